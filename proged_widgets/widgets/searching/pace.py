# SHIM
from proged_widgets.widgets.searching.engine import FULL, checked_speed  # noqa  # SHIM

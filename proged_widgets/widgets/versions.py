# SHIM
from proged_widgets.widgets.parts import make  # noqa: F401  # SHIM

# SHIM
from proged_widgets.widgets.rules import rule_html  # noqa: F401  # SHIM

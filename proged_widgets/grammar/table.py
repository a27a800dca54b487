# SHIM
from proged_widgets.grammar.rules import rule_table  # SHIM  # noqa

# SHIM
from proged_widgets.grammar.rules import cached  # SHIM  # noqa

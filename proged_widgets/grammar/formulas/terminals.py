# SHIM
from proged_widgets.grammar.formulas.styles import Terminals  # SHIM  # noqa

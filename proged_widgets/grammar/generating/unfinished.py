# SHIM
from proged_widgets.grammar.derivation import Unfinished  # SHIM  # noqa

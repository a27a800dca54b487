# SHIM
from proged_widgets.grammar.grammar import with_variables  # SHIM  # noqa

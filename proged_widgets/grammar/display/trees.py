# SHIM
from proged_widgets.grammar.display.notebook import Position  # SHIM  # noqa
from proged_widgets.grammar.display.notebook import tree_svg  # SHIM  # noqa

# SHIM
from proged_widgets.grammar.measures.counting import Ranking  # SHIM  # noqa

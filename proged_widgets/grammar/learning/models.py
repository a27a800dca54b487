# SHIM
from proged_widgets.grammar.learning.treebank import Annotated  # SHIM  # noqa
from proged_widgets.grammar.learning.treebank import NAMES  # SHIM  # noqa
from proged_widgets.grammar.learning.treebank import all_rules  # SHIM  # noqa

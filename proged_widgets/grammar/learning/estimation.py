# SHIM
from proged_widgets.grammar.learning.training import learn_rules  # SHIM  # noqa
from proged_widgets.grammar.learning.training import learn_sliders  # SHIM  # noqa

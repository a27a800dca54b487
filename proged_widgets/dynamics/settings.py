# SHIM
from proged_widgets.search.settings import R_MUL_OF_RATES as R_MUL  # SHIM # noqa
from proged_widgets.search.settings import checked_system as checked_system  # SHIM
from proged_widgets.search.settings import usual_grammar as usual_grammar  # SHIM

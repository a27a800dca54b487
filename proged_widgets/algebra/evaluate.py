# SHIM
from proged_widgets.algebra.tree import UFUNCS, evaluate  # noqa: F401  # SHIM

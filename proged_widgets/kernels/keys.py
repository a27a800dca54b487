# SHIM
from proged_widgets.kernels.screen import KeySet, enter_all, key_set  # noqa: F401  # SHIM

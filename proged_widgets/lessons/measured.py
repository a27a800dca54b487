# SHIM
from proged_widgets.lessons.answers import CARS as _CARS  # noqa: F401  # SHIM

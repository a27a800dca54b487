# SHIM
from proged_widgets.kernels.derive import IN_HEIGHT, LARGEST, OVERALL, Blocks, unrank_samples  # noqa: F401  # SHIM

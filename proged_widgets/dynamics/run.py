# SHIM
from proged_widgets.search.run import Run as SystemRun  # SHIM # noqa

# SHIM
from proged_widgets.dynamics.fitting.record import units_of  # SHIM  # noqa

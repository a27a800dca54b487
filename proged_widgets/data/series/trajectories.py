# SHIM
from proged_widgets.data.trajectories import MIN_TIMES  # SHIM  # noqa
from proged_widgets.data.trajectories import Trajectories  # SHIM  # noqa
from proged_widgets.data.trajectories import is_held  # SHIM  # noqa

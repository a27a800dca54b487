# SHIM
from proged_widgets.data.trajectory_roles import MAX_STATES  # SHIM  # noqa
from proged_widgets.data.trajectory_roles import ROLES  # SHIM  # noqa
from proged_widgets.data.trajectory_roles import RUN  # SHIM  # noqa
from proged_widgets.data.trajectory_roles import TIME  # SHIM  # noqa
from proged_widgets.data.trajectory_roles import STATE  # SHIM  # noqa
from proged_widgets.data.trajectory_roles import Columns  # SHIM  # noqa
from proged_widgets.data.trajectory_roles import assign_columns  # SHIM  # noqa

# SHIM
# ruff: noqa
from proged_widgets.dynamics.fitter import LONGEST as LONGEST  # SHIM
from proged_widgets.dynamics.fitter import MOST_CONSTANTS as MOST_CONSTANTS  # SHIM
from proged_widgets.dynamics.fitting.score import key_of as key_of  # SHIM
from proged_widgets.search.archive import KEPT as KEPT  # SHIM

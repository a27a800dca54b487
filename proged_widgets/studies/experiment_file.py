# SHIM
from proged_widgets.studies.experiment_trials import load_outcomes as load_outcomes  # SHIM
from proged_widgets.studies.experiment_trials import outcomes_to_json as outcomes_to_json  # SHIM
from proged_widgets.studies.experiment_trials import shipped as shipped  # SHIM
# ruff: noqa

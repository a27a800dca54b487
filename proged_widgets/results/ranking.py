# SHIM
from proged_widgets.results.result import Result as Ranking  # SHIM # noqa

# SHIM
from proged_widgets.results.result import Result as SystemResult  # SHIM # noqa
from proged_widgets.results.result import discover_ode  # SHIM # noqa

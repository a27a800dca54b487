# SHIM
from proged_widgets.data.collections.examples import SERIES  # SHIM  # noqa
from proged_widgets.data.collections.examples import example_table as series_table  # SHIM  # noqa

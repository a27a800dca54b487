# SHIM
from proged_widgets.data.table import labels_of  # SHIM  # noqa

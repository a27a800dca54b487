# SHIM
from proged_widgets.units.buckingham import Frame  # SHIM  # noqa
from proged_widgets.units.buckingham import Powers  # SHIM  # noqa
from proged_widgets.units.buckingham import check_reachable  # SHIM  # noqa
from proged_widgets.units.buckingham import frames  # SHIM  # noqa
from proged_widgets.units.buckingham import in_terms_of  # SHIM  # noqa
from proged_widgets.units.buckingham import independent  # SHIM  # noqa
from proged_widgets.units.buckingham import product  # SHIM  # noqa
from proged_widgets.units.buckingham import plainest_products as plainest_groups  # SHIM  # noqa
from proged_widgets.units.buckingham import simple_products as simple_groups  # SHIM  # noqa

# SHIM
from proged_widgets.fitting.subsets import SubsetSearch as SubsetSearch  # SHIM
from proged_widgets.fitting.subsets import Sum as Sum  # SHIM

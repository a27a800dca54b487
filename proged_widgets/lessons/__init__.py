"""What the lessons import: the marking of exercises, the paper's algorithms, and an experiment."""

from proged_widgets.lessons.experiment import measure
from proged_widgets.lessons.listings import algorithm
from proged_widgets.lessons.marking import check

__all__ = ["algorithm", "check", "measure"]

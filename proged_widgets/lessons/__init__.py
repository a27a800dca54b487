"""What the lessons import: the marking of exercises, the paper's algorithms, and experiments."""

from proged_widgets.lessons.experiment import measure
from proged_widgets.lessons.listings import algorithm
from proged_widgets.lessons.marking import check
from proged_widgets.lessons.physics import pendulums
from proged_widgets.lessons.report import marks

__all__ = ["algorithm", "check", "marks", "measure", "pendulums"]

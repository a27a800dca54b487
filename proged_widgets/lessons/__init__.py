"""What the lessons import: the marking of exercises, the paper's algorithms, and experiments.

Read `marking.py` first.
"""

from proged_widgets.lessons.experiment import algorithm, measure, pendulums
from proged_widgets.lessons.marking import check, marks

__all__ = ["algorithm", "check", "marks", "measure", "pendulums"]

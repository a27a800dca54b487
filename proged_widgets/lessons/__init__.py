"""What the lessons import: `check` marks an exercise, and `algorithm` shows one of the paper's."""

from proged_widgets.lessons.listings import algorithm
from proged_widgets.lessons.marking import check

__all__ = ["algorithm", "check"]

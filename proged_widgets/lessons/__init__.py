"""What the lessons import: `check`, which marks the answer to an exercise."""

from proged_widgets.lessons.marking import check

__all__ = ["check"]

"""A search in three plots: every expression, the best so far, and error against size."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from proged_widgets.widgets.plots import Plot
from proged_widgets.widgets.searching.board import number
from proged_widgets.widgets.searching.engine import Summary
from proged_widgets.widgets.style import BLUE, GREY, ORANGE, RED

if TYPE_CHECKING:
    from proged_widgets.fitting.equation import Equation

HEIGHT = 150
_SUCCESS = -9  # log10 of the error that the paper counts as solved
_LEAST, _MOST = -16, 2  # log10 of the errors at the edges of a plot


def _log_error(error: ArrayLike) -> np.ndarray:
    return np.log10(np.clip(np.asarray(error, dtype=float), 10.0**_LEAST, 10.0**_MOST))


def _span_errors(plot: Plot, *log_errors: np.ndarray, threshold: bool = True) -> None:
    """Fit the vertical axis to these errors, with room for the threshold if it is drawn."""
    values = np.concatenate([[_SUCCESS if threshold else -1, 0], *log_errors])
    margin = 0.08 * np.ptp(values)  # so that no dot is cut by the frame
    plot.y.span(values.min() - margin, values.max() + margin)


class ErrorScatter(Plot):
    """The paper's scatter of probability against error."""

    def __init__(self) -> None:
        super().__init__(
            "Prior and error", "prior probability", "error", log_x=True, log_y=True, height=HEIGHT
        )
        self.x.most_steps = 3
        self.points = self.dots("expression", BLUE, size=10, opacities=[0.55])
        self.threshold = self.line("exact fit", RED, "dashed", stroke_width=1.5)
        self.best = self.dots("best", ORANGE, size=70)

    def update(self, summary: Summary | None) -> None:
        """Show a sample of the expressions fitted so far."""
        log_p, error = summary.scatter if summary else (np.empty(0), np.empty(0))
        best = [summary.result.best] if summary and summary.result.best else []
        best_x = [one.log_prior / math.log(10) for one in best]
        best_y = _log_error([one.error for one in best])
        shown = error <= 10.0**_MOST
        x = log_p[shown]
        y = _log_error(error[shown])
        low = math.floor(np.concatenate([x, best_x, [-6]]).min())
        self.x.span(low, 0)
        _span_errors(self, y, best_y)
        self.draw(self.points, x, y)
        self.draw(self.threshold, [low, 0], [_SUCCESS] * 2)
        self.draw(self.best, best_x, best_y)
        self.say(
            "A dot per expression: low and to the right is good. Noise keeps them off the line."
        )


class BestError(Plot):
    """The lowest error against the number of samples, for one run or for rivals."""

    def __init__(self, labels: Sequence[str] = ("lowest error",)) -> None:
        super().__init__(
            "Best error so far", "samples", "error", log_x=True, log_y=True, height=HEIGHT
        )
        looks = zip(labels, (BLUE, ORANGE), ("solid", "dotted"), strict=False)
        self.curves = [self.line(*look, interpolation="step-after") for look in looks]
        self.threshold = self.line("exact fit", RED, "dashed", stroke_width=1.5)

    def update(self, *summaries: Summary) -> None:
        """Draw each run's staircase up to its latest sample."""
        stairs = [_staircase(summary) for summary in summaries] or [((), ())] * len(self.curves)
        high = math.ceil(max([2, *(x[-1] for x, _ in stairs if len(x))]))
        self.x.span(0, high)
        _span_errors(self, *(np.asarray(y) for _, y in stairs))
        for curve, (x, y) in zip(self.curves, stairs, strict=True):
            self.draw(curve, x, y)
        self.draw(self.threshold, [0, high], [_SUCCESS] * 2)
        if len(summaries) == 1 and summaries[0].result.history:
            sample, error = summaries[0].result.history[-1]
            self.say(f"The error last fell at sample <b>{sample:,}</b>, to <b>{number(error)}</b>.")
        else:
            self.say("Each step down is a sample that beat all before it.")


def _staircase(summary: Summary) -> tuple[Sequence[float], Sequence[float]]:
    """log10 of the samples and of the error at each improvement, and at the end."""
    if not (history := summary.result.history):
        return (), ()
    samples, errors = np.transpose([*history, (summary.result.samples, history[-1][1])])
    return np.log10(np.maximum(samples, 1)).tolist(), _log_error(errors).tolist()


class ParetoFront(Plot):
    """The equations that no smaller one matches in error. A click on one calls `choose`."""

    def __init__(self, choose: Callable[[Equation], object]) -> None:
        super().__init__("Pareto front", "size", "error", log_y=True, height=HEIGHT)
        self._front: list[Equation] = []
        self.steps = self.line("", GREY, interpolation="step-after", stroke_width=1)
        self.best = self.dots("best", ORANGE, size=150)
        self.points = self.dots("lowest error for its size", BLUE, size=40)
        self.points.on_element_click(lambda _, event: choose(self._front[event["data"]["index"]]))

    def update(self, summary: Summary | None) -> None:
        """Show the front, with the most probable equation marked."""
        self._front = summary.pareto if summary else []
        best = [summary.result.best] if summary and summary.result.best else []
        for marks, equations in (([self.steps, self.points], self._front), ([self.best], best)):
            for mark in marks:
                self.draw(
                    mark, [e.size for e in equations], _log_error([e.error for e in equations])
                )
        self.x.span(0, max([9, *(e.size for e in [*self._front, *best])]) + 1, whole=True)
        _span_errors(self, self.points.y, self.best.y, threshold=False)
        self.say("A law tends to lie at the foot of the steepest drop. Click a dot to see it.")

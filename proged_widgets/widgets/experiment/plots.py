"""The experiment's figures: success against sample size, and solved against unsolved."""

from __future__ import annotations

from collections.abc import Mapping
from html import escape
from typing import Any

import numpy as np

from proged_widgets.studies import experiment
from proged_widgets.studies.experiment_trials import BASELINE, PRIORS, Outcomes
from proged_widgets.studies.theory import MEASURES, AnyPrior, predicted_success
from proged_widgets.widgets.plots import Plot
from proged_widgets.widgets.style import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY
from proged_widgets.widgets.theory.plots import MEASURE_NAMES

MINE = "my prior"
_COLOURS = {PRIORS[0]: BLUE, PRIORS[1]: ORANGE, BASELINE: SKY, MINE: GREEN}
_SPARE = (RED, BLUE, ORANGE, SKY)
_HEIGHT = 340
_HALF_BOX = 0.28


class _ArmPlot(Plot):
    """A plot with the same few marks for each arm of a study, in the arm's colour."""

    def __init__(self, title: str, x_label: str, y_label: str, log_x: bool = False) -> None:
        super().__init__(title, x_label, y_label, log_x=log_x, height=_HEIGHT)
        self.arms: dict[str, dict[str, Any]] = {}

    def _make_marks(self, arm: str, colour: str) -> dict[str, Any]:
        raise NotImplementedError

    def _marks_of(self, outcomes: Outcomes) -> dict[str, dict[str, Any]]:
        """The marks of each arm of these outcomes. Those of other arms leave the plot."""
        arms = list(dict.fromkeys(trial.arm for trial in outcomes))
        for arm in arms:
            if arm not in self.arms:
                colour = _COLOURS.get(arm, _SPARE[len(self.arms) % len(_SPARE)])
                self.arms[arm] = self._make_marks(arm, colour)
        for arm in self.arms.keys() - set(arms):
            for mark in self.arms[arm].values():
                self.draw(mark)
        return {arm: self.arms[arm] for arm in arms}


class SuccessCurves(_ArmPlot):
    """Each arm's band of resampled success, over what the theory predicts for it."""

    def __init__(self) -> None:
        title = "Success against sample size (the paper's Figure 5)"
        super().__init__(title, "Distinct expressions tried", "Problems solved (%)", log_x=True)
        self.sliders = self.line("predicted for the sliders", PURPLE, "dotted", stroke_width=3)
        # These two are only keys: each arm has such lines in its own colour.
        self.draw(self.line("predicted", GREY, stroke_width=0), [0], [0])
        self.draw(self.line("corrected for ambiguity", GREY, "dashed", stroke_width=0), [0], [0])
        self._sizes = np.ones(1)
        self._top = 0.0

    def update(self, outcomes: Outcomes, priors: Mapping[str, AnyPrior]) -> None:
        """Draw the arms of these outcomes, with predictions for those whose prior is known."""
        curves = {}
        for arm, marks in self._marks_of(outcomes).items():
            if arm in priors:
                curve = 100 * experiment.against_theory(outcomes, arm, priors[arm])
            else:
                curve = 100 * experiment.success_curve(outcomes, arm)
            curves[arm] = curve
            x = np.log10(curve.index.to_numpy())
            self.draw(marks["band"], [*x, *x[::-1]], [*curve["low"], *curve["high"][::-1]])
            for name in {"predicted", "corrected"} & set(curve):
                self.draw(marks[name], x, curve[name])
        self._sizes = max((curve.index.to_numpy() for curve in curves.values()), key=len)
        self._top = max(curve.to_numpy().max() for curve in curves.values())
        self.x.span(0, np.log10(self._sizes[-1]))
        self.say(_compare(curves))

    def predict(self, prior: AnyPrior) -> None:
        """Draw what the theory predicts for the prior of the sliders."""
        predicted = 100 * predicted_success(prior, self._sizes)
        self.draw(self.sliders, np.log10(self._sizes), predicted)
        self.y.span(0, 10 * np.ceil(max(self._top, predicted.max(), 1) / 10))

    def _make_marks(self, arm: str, colour: str) -> dict[str, Any]:
        fill: dict[str, Any] = {"fill": "inside", "fill_colors": [colour], "fill_opacities": [0.45]}
        return {
            "band": self.line(arm, colour, stroke_width=1.5, close_path=True, **fill),
            "predicted": self.line("", colour, stroke_width=1),
            "corrected": self.line("", colour, "dashed", stroke_width=1),
        }


def _compare(curves: Mapping[str, Any]) -> str:
    """What each arm solves at the greatest size that all of them reach."""
    size = min(curve.index[max(len(curve) - 2, 0)] for curve in curves.values())
    rates = [
        f"<b>{curve['mean'][size]:.0f}%</b> with {escape(arm)}" for arm, curve in curves.items()
    ]
    return (
        f"Trying {size:,} distinct expressions solves {', '.join(rates)}. A band spans the worst "
        "and the best run. The thin lines of its colour are the predictions. They lie lower, "
        "because they count one spelling of each formula and a search accepts any."
    )


class Boxes(_ArmPlot):
    """Box plots of the complexity of the formulas that each arm solved, and of the rest."""

    def __init__(self) -> None:
        super().__init__("Solved against unsolved (the paper's Figure 7)", "", "")
        self.measure = MEASURES[0]

    def update(self, outcomes: Outcomes, priors: Mapping[str, AnyPrior]) -> None:
        """Draw two boxes for each arm."""
        table = experiment.complexity_boxes(outcomes, self.measure)
        boxes = list(enumerate(table.itertuples()))
        for arm, marks in self._marks_of(outcomes).items():
            own: list[Any] = [(at, box) for at, box in boxes if table.index[at][0] == arm]
            self.draw(marks["boxes"], *np.concatenate([_outline(*one) for one in own]).T)
            self.draw(marks["medians"], *np.concatenate([_median(*one) for one in own]).T)
            outliers = [(at, value) for at, box in own for value in box.outliers]
            self.draw(marks["outliers"], *zip(*outliers, strict=True))
        counts = table["problems"].droplevel(0)
        self.x.name_ticks([f"{kind} ({n})" for kind, n in counts.items()])
        self.y.label = MEASURE_NAMES[self.measure]
        self.y.span(0, 1.05 * max(*table["high"], *sum(table["outliers"], ()), 1), whole=True)
        medians = table["median"][table.index[0][0]]
        told = " and ".join(f"<b>{median:g}</b> if {kind}" for kind, median in medians.items())
        self.say(
            f"With {escape(table.index[0][0])}, the median number of {self.measure} is {told}. "
            "A box holds the middle half of the formulas, which are counted under it. Solved "
            "means by at least one run."
        )

    def _make_marks(self, arm: str, colour: str) -> dict[str, Any]:
        return {
            "boxes": self.line(arm, colour, stroke_width=1.5),
            "medians": self.line("", colour, stroke_width=4),
            "outliers": self.dots("", colour),
        }


def _outline(at: int, box: Any) -> np.ndarray:
    """The points of a box and its whiskers as one stroke, which ends in a gap."""
    left = at - _HALF_BOX
    right = at + _HALF_BOX
    x = [at, at, left, left, at, at, at, right, right, at, at]
    q1 = box.q1
    q3 = box.q3
    return np.array([x, [box.low, q1, q1, q3, q3, box.high, q3, q3, q1, q1, np.nan]]).T


def _median(at: int, box: Any) -> np.ndarray:
    """The points of a box's median line, which ends in a gap."""
    return np.array([(at - _HALF_BOX, box.median), (at + _HALF_BOX, box.median), (at, np.nan)])

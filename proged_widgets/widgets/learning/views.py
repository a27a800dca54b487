"""A run as it stands: its rules, its likelihood and its cross-entropies."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from proged_widgets.grammar.learning.training import Score, Training
from proged_widgets.grammar.rules import RuleSet, reweighted
from proged_widgets.grammar.table import rule_table
from proged_widgets.widgets.explorer.rules import RuleList, share_text
from proged_widgets.widgets.learning.material import Material
from proged_widgets.widgets.plots import Plot
from proged_widgets.widgets.style import BLUE, GREEN, GREY, ORANGE

_MOST_RULES = 40
_ALIKE = 0.5  # bits, within which two runs have ended alike


class LearnedRules(RuleList):
    """Each rule with its count, its last move, and the hidden grammar's probability."""

    def __init__(self) -> None:
        super().__init__("The rules as they stand")

    def show(self, learned: RuleSet, run: Training, material: Material) -> None:
        """Of many rules, list those with the largest counts."""
        counts = run.counts
        moves = run.probabilities - run.earlier
        hidden = material.hidden
        digits = 0 if material.counts_trees else 1
        has_begun = len(run.scores) > 1
        columns: dict[str, Callable[[int], str]] = {
            "moved": lambda at: _move(moves[at]),
            "count" if material.counts_trees else "expected count": lambda at: (
                f"{counts[at]:,.{digits}f}" if has_begun else ""
            ),
        }
        if hidden is not None:
            columns["hidden"] = lambda at: share_text(hidden[at])
        first = None
        weights = counts if has_begun else run.probabilities
        if len(counts) > _MOST_RULES:
            busiest = np.argsort(-weights, kind="stable")[:_MOST_RULES]
            busiest = busiest[(weights[busiest] >= 0.05) | (not has_begun)]
            first = busiest[
                np.argsort(rule_table(run.grammar).lhs[busiest], kind="stable")
            ].tolist()
        plus = f" plus {run.smoothing:g}," * bool(run.smoothing)
        self.remark = (
            f"Each probability is the rule's count{plus} over the total for its symbol. "
            "A tick marks where it stood a step ago."
            if has_begun
            else "Nothing has been counted yet. Press <b>Step</b>."
        )
        self.update(learned, RuleSet(tuple(reweighted(learned, run.earlier))), columns, first)


def _move(change: float) -> str:
    return "" if abs(change) < 0.0005 else f"{'▲' if change > 0 else '▼'} {abs(change):.3f}"


class Likelihood(Plot):
    """The climb of this run, over those of the earlier starts."""

    def __init__(self) -> None:
        super().__init__("Likelihood of the corpus", "EM steps", "log₂ likelihood", height=140)
        self.earlier = self.line("earlier starts", GREY)
        self.curve = self.line("this start", BLUE)
        self.latest = self.dots("", BLUE)
        self.y.most_steps = 4

    def show(self, run: Training, others: Sequence[Training]) -> None:
        """Draw them all, and say whether those that have settled agree."""
        climbs = [[score.log_likelihood for score in one.scores] for one in (*others, run)]
        steps = max(map(len, climbs))
        table = np.array([climb + [math.nan] * (steps - len(climb)) for climb in climbs])
        table[np.isinf(table)] = math.nan
        self.x.span(0, max(steps - 1, 5), whole=True)
        _frame(self, table[:, 1:] if steps > 20 else table)  # a first leap would flatten the rest
        self.draw(self.earlier, *((np.arange(steps), table[:-1]) if others else ()))
        self.draw(self.curve, np.arange(steps), table[-1])
        self.draw(self.latest, [len(run.scores) - 1], [table[-1, len(run.scores) - 1]])
        self.say(_climbed(run) + _agreement([*others, run]))


def _climbed(run: Training) -> str:
    now = run.scores[-1]
    uses = " with smoothing's imagined uses" * bool(run.smoothing)
    if len(run.scores) == 1:
        return f"It starts at <b>{now.log_likelihood:,.1f}</b>{uses}. No step can lower it."
    gain = max(now.log_likelihood - run.scores[-2].log_likelihood, 0)
    state = "has settled" if getattr(run, "is_settled", False) else f"rose by {gain:,.4g}"
    state += ", but EM stops here" * (run.is_finished and "rose" in state)
    return f"<b>{now.log_likelihood:,.1f}</b>{uses} after step {now.place}: it {state}."


def _agreement(runs: Sequence[Training]) -> str:
    ends = [one.scores[-1].log_likelihood for one in runs if getattr(one, "is_settled", False)]
    if len(ends) < 2:
        return ""
    if not (stuck := sum(end < max(ends) - _ALIKE for end in ends)):
        return f" All {len(ends)} starts settled at this height."
    return f" <b>{stuck} of {len(ends)} starts</b> stuck below the best, {max(ends):,.1f}."


class CrossEntropy(Plot):
    """Bits a token on the examples that were learned from, and on those that were not."""

    def __init__(self) -> None:
        super().__init__("Cross-entropy: lower is better", "", "bits a word", height=140)
        self.training = self.line("training", BLUE)
        self.held_out = self.line("held out", ORANGE)
        self.best = self.line("hidden grammar, held out", GREEN, "dashed")
        self.y.most_steps = 4

    def show(self, run: Training, material: Material) -> None:
        """An infinite cross-entropy leaves a gap."""
        places, _, *both, _ = np.array(run.scores).T
        curves = np.where(np.isfinite(both), both, math.nan)
        last = max(material.training.used if material.counts_trees else places[-1], 5)
        self.x.label = "trees counted" if material.counts_trees else "EM steps"
        self.x.span(0, last, whole=True)
        _frame(self, np.append(curves[:, int(len(places) > 20) :], material.best))
        for mark, curve in zip((self.training, self.held_out), curves, strict=True):
            self.draw(mark, *((places, curve) if np.isfinite(curve).any() else ()))
        self.draw(self.best, *(([0, last], [material.best] * 2) * math.isfinite(material.best)))
        self.say(_costs(run.scores[-1], material))


def _costs(score: Score, material: Material) -> str:
    kind = "trees" if material.counts_trees else "sentences"
    held = material.held_out.used
    said = f"Training <b>{score.training:.3f}</b>. " * math.isfinite(score.training)
    if not held:
        return f"{said}No {kind} are held out, so overfitting would not show."
    if score.impossible:
        return (
            f"{said}Held out <b>∞</b>: {score.impossible:,} of {held:,} {kind} would need a "
            "rule of probability 0. Try smoothing."
        )
    best = f", against {material.best:.3f} for the hidden grammar" * math.isfinite(material.best)
    return f"{said}Held out <b>{score.held_out:.3f}</b>{best}."


def _frame(plot: Plot, values: np.ndarray) -> None:
    finite = values[np.isfinite(values)]
    low, high = (finite.min(), finite.max()) if finite.size else (0, 1)
    margin = 0.06 * (high - low) + 0.002 * abs(high) + 1e-3
    plot.y.span(low - margin, high + margin)

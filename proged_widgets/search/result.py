"""What a run has found, frozen at one moment."""

from __future__ import annotations

import html
import math
import os
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import islice
from numbers import Integral
from typing import TYPE_CHECKING

import numpy as np

from proged_widgets.algebra.latex import name_latex
from proged_widgets.errors import InputError
from proged_widgets.search.equation import Equation
from proged_widgets.search.evidence import EXACT, Evidence
from proged_widgets.search.finish import Finisher
from proged_widgets.search.pool import ORDERS, Finalist, front
from proged_widgets.search.record import Progress, Question
from proged_widgets.search.standings import Standings
from proged_widgets.search.verdict import verdict, wins

if TYPE_CHECKING:
    import pandas as pd

    from proged_widgets.grammar.grammar import Grammar


class Result:
    """The equations found, the counts of the paper's Table 2, and all that it takes to resume."""

    def __init__(
        self, question: Question, progress: Progress, finish: Finisher | None = None
    ) -> None:
        self._question, self._progress = question, progress
        self._finish = finish or Finisher(Evidence(question.data, question.seed), question.grammar)
        self.data, self.grammar = question.data, question.grammar
        self.strategy, self.seed = question.strategy, question.seed
        self.samples, self.seconds = progress.samples, progress.seconds
        self.unique, self.coverage = progress.tally.unique, progress.tally.coverage
        self.cut_off = progress.tally.cut_off / max(progress.samples, 1)
        self.history = progress.history

    @cached_property
    def best(self) -> Equation | None:
        """The equation of highest posterior; None if nothing fits better than a constant."""
        top = self.leaderboard(1)
        return top[0] if top and wins(top[0], self._finish.evidence) else None

    @cached_property
    def verdict(self) -> str:
        """In plain words, how far the best equation can be trusted."""
        return verdict(self.best, self._finish.evidence)

    @cached_property
    def solved(self) -> bool:
        """Whether there is a winner, and an error below 1e-9: the paper's test of success."""
        close = [one for one in self._standings.ranked("error")[:3] if one.fit.error < 1e-6]
        return any(e.error < EXACT for e in self._equations(close)) and self.best is not None

    def leaderboard(self, n: int = 10, by: str = "posterior") -> list[Equation]:
        """Up to n equations, best first by "posterior" or by "error"."""
        if not isinstance(by, str) or by not in ORDERS:
            raise InputError(f'by is {by!r}. Order the leaderboard by "posterior" or "error".')
        if not isinstance(n, Integral) or n < 0:
            raise InputError(f"n is {n!r}. Ask for a whole number of equations.")
        n = min(n, len(self._standings.finalists))
        equations = self._equations(self._standings.ranked(by))
        if by == "posterior":
            return list(islice(equations, n))
        # Polishing on every row can reorder close rivals, so a few more are polished than shown.
        return sorted(islice(equations, max(n, 10)), key=lambda equation: equation.error)[:n]

    def pareto(self) -> list[Equation]:
        """From small to large, the equations that no smaller one matches in error."""
        kept: list[Equation] = []
        near = self._equations(front(self._standings.finalists, lambda one: len(one.fit.code)))
        for equation in sorted([*near, *self.leaderboard(1)], key=lambda e: (e.size, e.error)):
            if not kept or max(equation.error, EXACT) < kept[-1].error:
                kept.append(equation)
        return kept

    def share(self, equation: Equation) -> float:
        """An equation's share of the posterior among the equations found."""
        if not isinstance(equation, Equation):
            raise InputError("Only an equation has a share. Give one from the leaderboard.")
        return self._standings.share(equation.log_posterior)

    def _scatter(self, limit: int) -> tuple[np.ndarray, np.ndarray]:
        """log10 of the probability, and the error, of the best forms and a sample of the rest."""
        tally = self._progress.tally
        best = self._standings.ranked("error")[: limit // 10]
        stride = 1 << (len(tally.error) // max(limit - len(best), 1)).bit_length()
        probability, error = tally.probability[::stride], tally.error[::stride].astype(float)
        shown = (probability > 0) & np.isfinite(error)
        log_p = [np.log10(probability[shown]), [one.log_prior / math.log(10) for one in best]]
        return np.concatenate(log_p), np.append(error[shown], [one.fit.error for one in best])

    def to_frame(self, n: int = 50, by: str = "posterior") -> pd.DataFrame:
        """The leaderboard as a table."""
        import pandas as pd

        columns = [
            "equation",
            "error",
            "held_out_error",
            "log_prior",
            "log_posterior",
            "share",
            "size",
        ]
        rows = [
            (str(e), e.error, e.held_out_error, e.log_prior, e.log_posterior, self.share(e), e.size)
            for e in self.leaderboard(n, by)
        ]
        return pd.DataFrame(rows, columns=columns)

    def resume(
        self, samples: int | None = None, seconds: float | None = None, workers: int = 1
    ) -> Result:
        """The result of going on from here with a further budget."""
        from proged_widgets.search.run import Run

        return Run.resume(self, workers).finish(samples, seconds)

    def rank(self, equation: Equation, by: str = "posterior") -> int:
        """The place, from 1, that an equation from `fit` would take on the leaderboard."""
        from proged_widgets.search.formula.fit import rank_of

        return rank_of(equation, self, by)

    @property
    def drift(self) -> pd.DataFrame | None:
        """An adaptive run's rule probabilities, with a row for each update."""
        from proged_widgets.search.strategies.adaptive import drift

        return drift(self)

    @property
    def learned_grammar(self) -> Grammar | None:
        """The grammar with the rule probabilities that an adaptive run has learned."""
        from proged_widgets.search.strategies.adaptive import learned_grammar

        return learned_grammar(self)

    def to_csv(self, n: int = 50, by: str = "posterior") -> str:
        """The leaderboard as CSV text, with no cell that a spreadsheet would execute."""
        from proged_widgets.search.export import leaderboard_csv

        return leaderboard_csv(self, n, by)

    def to_latex(self, n: int = 10, by: str = "posterior") -> str:
        """The leaderboard as a LaTeX table."""
        from proged_widgets.search.export import leaderboard_latex

        return leaderboard_latex(self, n, by)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the run, its data included, to a JSON file: whole or not at all."""
        from proged_widgets.search.saved.run import save_result

        save_result(self, path)

    @staticmethod
    def load(path: str | os.PathLike[str]) -> Result:
        """The run that `save` wrote to this file."""
        from proged_widgets.search.saved.run import load_result

        return load_result(path)

    @cached_property
    def _standings(self) -> Standings:
        return Standings(self._progress)

    def _equations(self, finalists: Iterable[Finalist]) -> Iterator[Equation]:
        """The equations of those finalists that are defined on every row, each printed once."""
        printed: set[str] = set()
        for equation in map(self._finish, finalists):
            text = "exact" if equation.error < EXACT else str(equation)
            if equation.error < math.inf and text not in printed:
                printed.add(text)
                yield equation

    def __repr__(self) -> str:
        return f"<Result of {self.samples:,} samples ({self.strategy}): {self.best or 'no winner'}>"

    def _repr_html_(self) -> str:
        target = name_latex(self.data.target)
        rows = "".join(
            f"<tr><td style='text-align:left'>\\({html.escape(f'{target} = {e.latex}')}\\)</td>"
            f"<td>{e.error:.3g}</td><td>{math.exp(e.log_prior):.2g}</td>"
            f"<td>{f'{self.share(e):.0%}' if self.best else '–'}</td></tr>"
            for e in self.leaderboard(5)
        )
        unique = "" if self.strategy == "guided" else f", {self.unique:,} unique"
        return (
            f"<p>{self.verdict}</p><table><tr><th style='text-align:left'>equation</th>"
            f"<th>error</th><th>prior</th><th>posterior share</th></tr>{rows}</table>"
            f"<p>{self.samples:,} samples{unique}, {self.seconds:.1f} s.</p>"
        )

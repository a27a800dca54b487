"""What the results of all searches have: a leaderboard with shares, its exports, and counts."""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from numbers import Integral
from typing import Any, Generic, Self, TypeVar

import pandas as pd

from proged_widgets import storage
from proged_widgets.dynamics.systems.system import System
from proged_widgets.errors import InputError
from proged_widgets.fitting.equation import Equation
from proged_widgets.fitting.noise.words import as_html
from proged_widgets.results import export
from proged_widgets.search.archive import ORDERS
from proged_widgets.search.state import Progress

Law = TypeVar("Law", Equation, System)


class Ranking(ABC, Generic[Law]):
    """A front to a `_leaderboard` of equations or of systems."""

    board: Any
    best: Any
    verdict: Any
    strategy: str

    def __init__(self, settings: Any, progress: Progress) -> None:
        self.settings = settings
        self.progress = progress
        self.data = settings.data
        self.grammar = settings.grammar
        self.seed = settings.seed
        self.samples = progress.samples
        self.seconds = progress.seconds
        self.unique = progress.seen.unique
        self.history = progress.history

    def leaderboard(self, n: int = 10, by: str = "posterior") -> list[Law]:
        """Up to n equations or systems, best first by "posterior" or by "error"."""
        if not isinstance(n, Integral) or n < 0:
            raise InputError(f"n is {n!r}. Ask for a whole number of equations.")
        return self.board.top(n, _order(by))

    def pareto(self) -> list[Law]:
        """From small to large, those that no smaller one matches in error."""
        return self.board.pareto()

    def share(self, equation: Law) -> float:
        """An equation's or a system's share of the posterior: the chance that it is the law."""
        if not self._is_of_the_data(equation):
            raise InputError(
                "Only an equation for the run's data has a share. Give one from the leaderboard."
            )
        return self.board.share(equation)

    def rank(self, equation: Law, by: str = "posterior") -> int:
        """The place, from 1, that an equation or a system from `fit` would take."""
        if not self._is_of_the_data(equation):
            raise InputError(
                "Only an equation for the run's data has a rank. Fit it to result.data."
            )
        return self.board.rank(equation, _order(by))

    def to_frame(self, n: int = 50, by: str = "posterior") -> pd.DataFrame:
        """The leaderboard as a table."""
        return export.to_frame(self.with_shares(n, by))

    def to_csv(self, n: int = 50, by: str = "posterior") -> str:
        """The leaderboard as CSV text, with no cell that a spreadsheet would execute."""
        return export.to_csv(self.with_shares(n, by))

    def to_latex(self, n: int = 10, by: str = "posterior") -> str:
        """The leaderboard as a LaTeX table."""
        return export.to_latex(self.with_shares(n, by))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the run, its data included, to a JSON file: whole or not at all."""
        storage.write_atomically(path, self.to_json())

    @abstractmethod
    def to_json(self) -> str: ...

    @abstractmethod
    def _is_of_the_data(self, law: Any) -> bool: ...

    def with_shares(self, n: int, by: str = "posterior") -> list[tuple[Law, float]]:
        return [(law, self.board.share(law)) for law in self.leaderboard(n, by)]

    @property
    def internal(self) -> Self:  # SHIM
        return self

    def __repr__(self) -> str:
        return f"<Result of {self.samples:,} samples ({self.strategy}): {self.best or 'no winner'}>"

    def _repr_html_(self) -> str:
        unique = "" if self.strategy == "guided" else f", {self.unique:,} unique"
        return (
            f"{as_html(self.verdict)}{export.to_html(self.with_shares(5), self.best is not None)}"
            f"<p>{self.samples:,} samples{unique}, {self.seconds:.1f} s.</p>"
        )


def _order(by: str) -> str:
    """The name of an order, if it is one."""
    if not isinstance(by, str) or by not in ORDERS:
        raise InputError(f'by is {by!r}. Order the leaderboard by "posterior" or "error".')
    return by


def is_same(data: Any, other: Any) -> bool:
    """Whether two tables have the same columns, rows and error bars."""
    if data is other:
        return True
    bars = (pd.DataFrame(one.sigma) for one in (data, other))
    return pd.DataFrame.equals(*bars) and data.to_frame().equals(other.to_frame())

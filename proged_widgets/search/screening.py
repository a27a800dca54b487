"""What all strategies that propose derivations share: screen each form once, promote the best."""

from __future__ import annotations

from bisect import insort
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from proged_widgets.algebra.postfix import MAX_NODES, Code
from proged_widgets.fitting.evolution import evolve
from proged_widgets.fitting.programs import has_variable
from proged_widgets.fitting.rermse import EXACT
from proged_widgets.grammar.table import rule_table
from proged_widgets.kernels.derive import MAX_RULES, Derivations, Tables, draw_samples
from proged_widgets.kernels.keys import key_set
from proged_widgets.kernels.screen import FORM, NO_FORM, SCREENED, Known, Screening, screen_samples
from proged_widgets.kernels.tables import part, rule_tables
from proged_widgets.kernels.workspace import workspace
from proged_widgets.search.mc_gbed import MAX_CONSTANTS
from proged_widgets.search.parallel import Workers
from proged_widgets.search.state import Draw, RunState

SCREENED_ROWS = 24
SHORTLIST = 15  # a form is promoted if it screens among this many best so far
RESTARTS = 3
_NONE = key_set(1)


Source = Callable[[np.ndarray, Derivations], int]
"""A kernel that is given room to work in, writes derivations, and says how many fitted."""


def derived(source: Source, n: int) -> Derivations:
    """The n derivations that a source writes."""
    room = 48 * n
    while True:
        out = Derivations(np.empty(room + MAX_RULES, "i4"), np.zeros(n + 1, "i8"))
        if source(workspace().scratch.marks, out) == n:
            return out
        room *= 3


def draw(tables: Tables, seed: int, first: int, n: int) -> Derivations:
    """The independent samples numbered first..first+n-1, which no other samples affect."""
    return derived(partial(draw_samples, tables, seed, first), n)


def screen(screening: Screening, samples: Derivations, known: Known | None = None) -> Any:
    """A SCREENED entry for each sample. What is `known` is not worked out again."""
    screened = np.zeros(len(samples.bounds) - 1, SCREENED)
    known = known or Known(_NONE, _NONE)
    screen_samples(screening, samples, known, key_set(len(screened)), workspace(), screened)
    return screened


class Screener:
    """Takes screened samples in order, and gives the promising ones all rows and restarts."""

    def __init__(self, state: RunState, memory: dict[str, Any]) -> None:
        self.state = state
        settings = state.settings
        with np.errstate(divide="ignore"):
            log_p = np.log(rule_table(settings.grammar).probability)
        self.screening = Screening(
            tables=rule_tables(settings.grammar, settings.data.inputs),
            log_p=log_p,
            rows=state.likelihood.screening(SCREENED_ROWS),
            max_constants=MAX_CONSTANTS,
            seed=settings.seed,
        )
        # What a form must beat: the shortlists by error and posterior, or the least error by size.
        self._lists = [
            list(values) for values in memory.get("shortlists", [[1e300] * SHORTLIST] * 2)
        ]
        self._least = np.array(memory.get("least", [1e300] * (MAX_NODES + 1)))

    def memory(self) -> dict[str, Any]:
        """What it takes to go on from here."""
        return {"shortlists": [list(v) for v in self._lists], "least": self._least.tolist()}

    def screen_and_take(self, samples: Derivations, workers: Workers) -> Any:
        """Screen and take a batch; its entries, with `squares` filled in for known forms too."""
        n = len(samples.bounds) - 1
        known = Known(self.state.seen.forms, _NONE)
        size = -(-n // workers.count)
        calls = [(self.screening, part(samples, at, at + size), known) for at in range(0, n, size)]
        screened = np.concatenate(list(workers.map(screen, calls))).astype(SCREENED)
        numbers = self.take(samples, screened)
        kept = numbers >= 0
        screened["squares"][kept] = self.state.seen.error[numbers[kept]].astype(float) ** 2
        screened["squares"][np.isnan(screened["squares"])] = np.inf
        return screened

    def take(self, samples: Derivations, screened: Any) -> np.ndarray:
        """Enter the next samples of the run; the number of each one's form among those seen."""
        state = self.state
        numbers, new = state.seen.enter(screened)
        state.draws += [self._draw(samples, at, new) for at in state.noted(len(new))]
        new &= screened["has_variable"] & (screened["constants"] <= self.screening.max_constants)
        evolved = self._evolve(samples, screened, np.flatnonzero(new), numbers)
        marks = self._marks(screened)
        for at in np.flatnonzero(new & self._promising(marks, screened["length"])).tolist():
            if self._promising(marks[:, at], screened["length"][at]):
                code = evolved[at] if evolved else self.program(samples, at)
                fit = state.likelihood.best_fit(code, 0 if evolved else RESTARTS, *state.to_beat())
                if fit is not None and has_variable(fit.code) and state.is_consistent(fit.code):
                    self._raise_bar(marks[:, at], screened["length"][at])
                    log_p = float(screened["log_p"][at])
                    number = int(numbers[at])
                    state.admit(fit, log_p, state.samples + int(at) + 1, number)
                    state.seen.error[number : number + 1] = min(fit.error, 1e38)
        state.samples += len(screened)
        return numbers

    def program(self, samples: Derivations, at: int) -> Code:
        """One sample's canonical program, with the constants that screening gave it."""
        size = screen(self.screening, part(samples, at, at + 1))["length"][0]
        return workspace().codes[FORM, :size].copy()

    def _draw(self, samples: Derivations, at: int, new: np.ndarray) -> Draw:
        entry = screen(self.screening, part(samples, at, at + 1))[0]  # it may have been skipped
        key = int(entry["form"])
        is_cut_off = bool(entry["cut_off"])
        steps = () if is_cut_off else samples.rules[samples.bounds[at] : samples.bounds[at + 1]]
        number = self.state.samples + at + 1
        is_repeat = key != NO_FORM and not new[at]
        code = workspace().codes[FORM, : entry["length"]].copy()
        return Draw(number, key, code, is_repeat, tuple(map(int, steps)), is_cut_off)

    def _evolve(
        self, samples: Derivations, screened: Any, new: Any, numbers: Any
    ) -> dict[int, Code]:
        """Under the paper's fitter, refit the new forms by it alone; their programs by sample."""
        programs = {}
        for at in new if self.state.settings.fitter == "de" else ():
            code = self.program(samples, at)
            programs[at], squares = evolve(code, self.screening.rows, self.screening.seed)
            screened["squares"][at] = squares
            self.state.seen.error[numbers[at] : numbers[at] + 1] = min(squares**0.5, 1e38)
        return programs

    def _marks(self, screened: Any) -> np.ndarray:
        """Each sample's log error and minus its log posterior, as screening estimates them."""
        n = self.state.likelihood.n
        k = screened["constants"]
        log_error = 0.5 * np.log(np.maximum(screened["squares"], EXACT**2))
        charges = k * (0.5 * np.log(n) - np.minimum(log_error, 0)) - screened["log_p"]
        return np.array([log_error, n * log_error + charges])

    def _promising(self, marks: np.ndarray, size: Any) -> Any:
        """Whether these marks earn a promotion."""
        by_error, by_posterior = self._lists
        shortlisted = (marks[0] < by_error[-1]) | (marks[1] < by_posterior[-1])
        return shortlisted | (marks[0] < self._least[size])

    def _raise_bar(self, marks: np.ndarray, size: int) -> None:
        """Count a promoted form among those to beat."""
        for shortlist, mark in zip(self._lists, marks.tolist(), strict=True):
            insort(shortlist, mark)
            shortlist.pop()
        np.minimum(self._least[size:], marks[0], out=self._least[size:])

"""What all strategies share that propose derivations of the grammar.

Each new form is *screened*: fitted quickly to a few rows. The best are *promoted* to a full fit on
the ranked rows, and so become candidates. A tree with named constants is fitted as it is written:
if it is promoted, and also if it is one of the grammar's likely trees.
"""

from __future__ import annotations

import math
from bisect import insort
from collections.abc import Callable
from functools import partial

import numpy as np

from proged_widgets.algebra.postfix import MAX_NODES, Code
from proged_widgets.fitting.evolution import evolve
from proged_widgets.fitting.likelihood import Fit
from proged_widgets.fitting.programs import has_variable
from proged_widgets.fitting.rermse import EXACT
from proged_widgets.grammar.derivation import Derivation
from proged_widgets.grammar.naming import has_names, named_rules, written_form
from proged_widgets.grammar.parts import basic_parts, has_plain_part
from proged_widgets.grammar.rules import Steps, rule_table
from proged_widgets.kernels.derive import MAX_RULES, Derivations, Tables, draw_samples
from proged_widgets.kernels.screen import (
    NO_FORM,
    SCREENED,
    Known,
    Screening,
    key_set,
    screen_samples,
)
from proged_widgets.kernels.tables import part, rule_tables
from proged_widgets.kernels.workspace import last_form, workspace
from proged_widgets.search.mc_gbed import MAX_CONSTANTS
from proged_widgets.search.named import fit_tree, is_imitation, is_in_reach, tie_breaker
from proged_widgets.search.parallel import Workers
from proged_widgets.search.state import Draw, Memory, RunState

# These three are choices that trade speed against the chance of passing over a good form.
SCREENED_ROWS = 24
SHORTLIST = 15  # a form is promoted if it screens among this many best so far
RESTARTS = 3  # further starts for the constants of a promoted form
LIKELY = 0.002  # of the weight of the parts with named constants: a likely tree has more. A choice
USUAL_RULES = 48  # the room for each derivation at first
UNSET = 1e300  # a mark that any form beats. JSON has no infinity
_NONE = key_set(1)


Source = Callable[[np.ndarray, Derivations], int]
"""A kernel that is given room to work in, writes derivations, and says how many fitted."""


def derived(source: Source, n: int) -> Derivations:
    """Call a source to write n derivations, with more room each time until they all fit."""
    room = USUAL_RULES * n
    while True:
        out = Derivations(np.empty(room + MAX_RULES, "i4"), np.zeros(n + 1, "i8"))
        if source(workspace().scratch.marks, out) == n:
            return out
        room *= 3


def draw(tables: Tables, seed: int, first: int, n: int) -> Derivations:
    """Draw the n derivations that are numbered from `first`. Each depends on the seed and its own
    number alone.
    """
    return derived(partial(draw_samples, tables, seed, first), n)


def screen(screening: Screening, samples: Derivations, known: Known | None = None) -> np.ndarray:
    """Bring each derivation to canonical form and fit it to a few rows. Returns a SCREENED record
    for each. Trees and forms that are `known` are not fitted again.
    """
    screened = np.zeros(len(samples.bounds) - 1, SCREENED)
    known = known or Known(_NONE, _NONE)
    screen_samples(screening, samples, known, key_set(len(screened)), workspace(), screened)
    return screened


def steps_of(samples: Derivations, at: int) -> np.ndarray:
    """The rules of the derivation at this position."""
    return samples.rules[samples.bounds[at] : samples.bounds[at + 1]]


def log_errors(screened: np.ndarray) -> np.ndarray:
    """The log of each screened sample's error. No error counts as less than EXACT."""
    return 0.5 * np.log(np.maximum(screened["squares"], EXACT**2))


class Screener:
    """Takes screened samples in order, and gives the promising ones all rows and restarts."""

    def __init__(self, state: RunState, memory: Memory) -> None:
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
            list(values) for values in memory.get("shortlists", [[UNSET] * SHORTLIST] * 2)
        ]
        self._least = np.array(memory.get("least", [UNSET] * (MAX_NODES + 1)))
        self._is_named = named_rules(settings.grammar)
        weight = sum(one.weight for one in basic_parts(settings.grammar) if has_names(one.grammar))
        self._least_likely = math.log(LIKELY * weight) if weight else math.inf
        self._tried = set[int]()  # the likely trees that have been met

    def memory(self) -> Memory:
        """The marks that a form must beat to be promoted, as JSON values for a saved run."""
        return {"shortlists": [list(v) for v in self._lists], "least": self._least.tolist()}

    def screen_and_take(self, samples: Derivations, workers: Workers) -> np.ndarray:
        """Screen a batch of derivations on the workers, and enter them in the run. Returns their
        SCREENED records, with `squares` filled in for forms that were known before too.
        """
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

    def take(self, samples: Derivations, screened: np.ndarray) -> np.ndarray:
        """Enter the run's next screened samples: count them, and promote the promising ones.
        Returns the number of each one's form among the forms seen.
        """
        state = self.state
        numbers, new = state.seen.enter(screened)
        state.draws += [self._draw(samples, at, new) for at in state.noted(len(new))]
        new &= screened["has_variable"] & (screened["constants"] <= self.screening.max_constants)
        evolved = self._evolve(samples, screened, np.flatnonzero(new), numbers)
        marks = self._marks(screened)
        likely = self._new_likely_trees(screened)
        for at in np.flatnonzero(
            likely | (new & self._promising(marks, screened["length"]))
        ).tolist():
            fit = None
            if new[at] and self._promising(marks[:, at], screened["length"][at]):
                code = evolved[at] if evolved else self.program(samples, at)
                fit = state.likelihood.best_fit(code, 0 if evolved else RESTARTS, *state.to_beat())
                if fit is not None and has_variable(fit.code) and state.is_consistent(fit.code):
                    self._raise_bar(marks[:, at], screened["length"][at])
                    state.seen.error[numbers[at] : numbers[at] + 1] = min(fit.error, 1e38)
                else:
                    fit = None
            steps = steps_of(samples, at)
            log_p = float(screened["log_p"][at])
            sample = state.samples + at + 1
            if self._is_named[steps].any():
                self._enter_named(tuple(steps.tolist()), fit, log_p, sample, likely[at])
            elif fit:
                state.admit(fit, log_p, sample, int(numbers[at]))
        state.samples += len(screened)
        return numbers

    def _new_likely_trees(self, screened: np.ndarray) -> np.ndarray:
        """Which samples are the first of a likely tree, if the grammar has named constants."""
        is_first = np.zeros(len(screened), bool)
        for at in np.flatnonzero((screened["log_p"] > self._least_likely) & ~screened["cut_off"]):
            tree = int(screened["tree"][at])
            is_first[at] = tree not in self._tried
            self._tried.add(tree)
        return is_first

    def _enter_named(
        self, steps: Steps, free: Fit | None, log_p: float, sample: int, is_likely: bool
    ) -> None:
        """Fit a tree with named constants as it is written, and enter it in the run.

        `free` is the fit of its form without signs or shared constants, if it was promoted. That
        form will not be new again, so the fit enters too if other rules can derive it.
        """
        state = self.state
        grammar = state.settings.grammar
        if is_likely or (free and is_in_reach(state, free, log_p)):
            written = written_form(Derivation(grammar, steps), state.likelihood.probes.taken)
            fit = fit_tree(state, written, log_p, {})
            if fit and not is_imitation(state, fit):
                state.admit(fit, log_p - tie_breaker(fit), sample, distinct=True)
            is_other = free and not (fit and state.likelihood.same_function(fit, free))
            if free and is_other and has_plain_part(grammar):
                log_prior = state.log_prior(free.code)
                if log_prior > -math.inf:
                    state.admit(free, log_prior, sample)

    def program(self, samples: Derivations, at: int) -> Code:
        """One sample's canonical program, with the constants that screening gave it."""
        size = screen(self.screening, part(samples, at, at + 1))["length"][0]
        return last_form()[:size]

    def _draw(self, samples: Derivations, at: int, new: np.ndarray) -> Draw:
        """The Draw that shows one sample of a batch to someone who watches. `new` says which
        samples have a form that was not seen before.
        """
        entry = screen(self.screening, part(samples, at, at + 1))[0]  # it may have been skipped
        key = int(entry["form"])
        is_cut_off = bool(entry["cut_off"])
        steps = () if is_cut_off else steps_of(samples, at)
        number = self.state.samples + at + 1
        is_repeat = key != NO_FORM and not new[at]
        code = last_form()[: entry["length"]]
        return Draw(number, key, code, is_repeat, tuple(map(int, steps)), is_cut_off)

    def _evolve(
        self, samples: Derivations, screened: np.ndarray, new: np.ndarray, numbers: np.ndarray
    ) -> dict[int, Code]:
        """If the run uses the paper's fitter, refit the samples at the positions `new` by it, and
        return their programs by position. Otherwise return no programs.
        """
        programs = {}
        for at in new if self.state.settings.fitter == "de" else ():
            code = self.program(samples, at)
            programs[at], squares = evolve(code, self.screening.rows, self.screening.seed)
            screened["squares"][at] = squares
            self.state.seen.error[numbers[at] : numbers[at] + 1] = min(squares**0.5, 1e38)
        return programs

    def _marks(self, screened: np.ndarray) -> np.ndarray:
        """Two marks for each screened sample, as rows: the log of its error, and minus its
        estimated log posterior. Lower is better.
        """
        n = self.state.likelihood.n
        k = screened["constants"]
        log_error = log_errors(screened)
        charges = k * (0.5 * np.log(n) - np.minimum(log_error, 0)) - screened["log_p"]
        return np.array([log_error, n * log_error + charges])

    def _promising(self, marks: np.ndarray, size: np.ndarray | int) -> np.ndarray:
        """Whether samples with these marks and sizes earn a promotion: by a place on either
        shortlist, or by the least error for their size.
        """
        by_error, by_posterior = self._lists
        shortlisted = (marks[0] < by_error[-1]) | (marks[1] < by_posterior[-1])
        return shortlisted | (marks[0] < self._least[size])

    def _raise_bar(self, marks: np.ndarray, size: int) -> None:
        """Put the marks of a promoted form on the shortlists, for later forms to beat."""
        for shortlist, mark in zip(self._lists, marks.tolist(), strict=True):
            insort(shortlist, mark)
            shortlist.pop()
        np.minimum(self._least[size:], marks[0], out=self._least[size:])

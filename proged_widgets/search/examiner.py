"""What all strategies that propose derivations share: screen each form once, promote the best."""

from __future__ import annotations

from bisect import insort
from typing import Any

import numpy as np

from proged_widgets.algebra.postfix import MAX_NODES, VAR, Code
from proged_widgets.search.evidence import EXACT
from proged_widgets.search.evolution import evolve
from proged_widgets.search.kernels.derive import MAX_RULES, Derivations, Tables, draw_samples
from proged_widgets.search.kernels.examine import FINDING, FORM, Exam, examine
from proged_widgets.search.kernels.keys import KeySet, key_set
from proged_widgets.search.kernels.workspace import desk
from proged_widgets.search.parallel import Workers
from proged_widgets.search.record import Record
from proged_widgets.search.tables import part, rule_tables

MAX_CONSTANTS = 5  # the paper's limit
SCREENED_ROWS = 24
SHORTLIST = 15  # a form is promoted if it screens among this many best so far
RESTARTS = 3


def draw(tables: Tables, seed: int, first: int, n: int) -> Derivations:
    """The independent samples numbered first..first+n-1, which no other samples affect."""
    room = 48 * n
    while True:
        out = Derivations(np.empty(room + MAX_RULES, "i4"), np.zeros(n + 1, "i8"))
        if draw_samples(tables, seed, first, desk().work.marks, out) == n:
            return out
        room *= 3


def screen(exam: Exam, samples: Derivations, known: KeySet | None = None) -> Any:
    """A FINDING for each sample. Forms that are `known` are not fitted again."""
    findings = np.zeros(len(samples.bounds) - 1, FINDING)
    examine(exam, samples, (known or key_set(1), key_set(len(findings))), desk(), findings)
    return findings


class Examiner:
    """Takes screened samples in order, and gives the promising ones all rows and restarts."""

    def __init__(self, record: Record, memory: dict[str, Any]) -> None:
        self.record, question = record, record.question
        rules = question.grammar.rules
        with np.errstate(divide="ignore"):
            log_p = np.log([rule.probability for rule in rules])
        self.exam = Exam(
            tables=rule_tables(rules, question.grammar.start, question.data.inputs),
            log_p=log_p,
            rows=record.evidence.screening(SCREENED_ROWS),
            max_constants=MAX_CONSTANTS,
            seed=question.seed,
        )
        # What a form must beat: the shortlists by error and posterior, or the least error by size.
        self._lists = [
            list(values) for values in memory.get("shortlists", [[1e300] * SHORTLIST] * 2)
        ]
        self._least = np.array(memory.get("least", [1e300] * (MAX_NODES + 1)))

    def memory(self) -> dict[str, Any]:
        """What it takes to go on from here."""
        return {"shortlists": [list(v) for v in self._lists], "least": self._least.tolist()}

    def examine(self, samples: Derivations, workers: Workers) -> Any:
        """Screen and take a batch; its findings, with `squares` filled in for known forms too."""
        n, known = len(samples.bounds) - 1, self.record.ledger.forms
        size = -(-n // workers.count)
        calls = [(self.exam, part(samples, at, at + size), known) for at in range(0, n, size)]
        findings = np.concatenate(list(workers.map(screen, calls))).astype(FINDING)
        numbers = self.take(samples, findings)
        kept = numbers >= 0
        findings["squares"][kept] = self.record.ledger.error[numbers[kept]].astype(float) ** 2
        findings["squares"][np.isnan(findings["squares"])] = np.inf
        return findings

    def take(self, samples: Derivations, findings: Any) -> np.ndarray:
        """Enter the next samples of the run; the ledger's number for each one's form."""
        record = self.record
        numbers, new = record.ledger.record(findings)
        new &= findings["has_variable"] & (findings["constants"] <= self.exam.max_constants)
        evolved = self._evolve(samples, findings, np.flatnonzero(new), numbers)
        marks = self._marks(findings)
        for at in np.flatnonzero(new & self._promising(marks, findings["size"])).tolist():
            if self._promising(marks[:, at], findings["size"][at]):
                code = evolved[at] if evolved else self.program(samples, at)
                fit = record.evidence.judge(code, 0 if evolved else RESTARTS)
                if fit is not None and (fit.code["op"] == VAR).any():
                    self._raise_bar(marks[:, at], findings["size"][at])
                    log_p, number = float(findings["log_p"][at]), int(numbers[at])
                    record.admit(fit, log_p, record.samples + int(at) + 1, number)
                    record.ledger.error[number : number + 1] = min(fit.error, 1e38)
        record.samples += len(findings)
        return numbers

    def program(self, samples: Derivations, at: int) -> Code:
        """One sample's canonical program, with the constants that screening gave it."""
        size = screen(self.exam, part(samples, at, at + 1))["size"][0]
        return desk().codes[FORM, :size].copy()

    def _evolve(
        self, samples: Derivations, findings: Any, new: Any, numbers: Any
    ) -> dict[int, Code]:
        """Under the paper's fitter, refit the new forms by it alone; their programs by sample."""
        programs = {}
        for at in new if self.record.question.fitter == "de" else ():
            code = self.program(samples, at)
            programs[at], squares = evolve(code, self.exam.rows, self.exam.seed)
            findings["squares"][at] = squares
            self.record.ledger.error[numbers[at] : numbers[at] + 1] = min(squares**0.5, 1e38)
        return programs

    def _marks(self, findings: Any) -> np.ndarray:
        """Each sample's log error and minus its log posterior, as screening estimates them."""
        n, k = self.record.evidence.n, findings["constants"]
        log_error = 0.5 * np.log(np.maximum(findings["squares"], EXACT**2))
        charges = k * (0.5 * np.log(n) - np.minimum(log_error, 0)) - findings["log_p"]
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

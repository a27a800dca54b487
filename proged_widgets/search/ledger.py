"""Every distinct tree and canonical form that a run has met, in bounded memory."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from proged_widgets.search.kernels.examine import FINDING, NO_FORM
from proged_widgets.search.kernels.keys import KeySet, enter_all, key_set

# Past this many, further trees and forms are not remembered and count as new each time. By then
# they are so improbable that they hardly ever repeat. Full tables take about 100 MB.
CAPACITY = 1 << 21


class Tally(NamedTuple):
    """A ledger at one moment. The last three arrays have an entry for each remembered form."""

    unique: int
    coverage: float
    cut_off: int
    trees: np.ndarray
    forms: np.ndarray
    probability: np.ndarray
    error: np.ndarray


EMPTY = Tally(0, 0.0, 0, np.zeros(0, "i8"), np.zeros(0, "i8"), np.zeros(0), np.zeros(0, "f4"))


def _enter(table: KeySet, keys: np.ndarray) -> tuple[KeySet, np.ndarray, np.ndarray]:
    """The set, enlarged if need be, with the keys entered; their numbers; and which were new."""
    used = int(table.used[0])
    if len(table.keys) < min(used + len(keys), CAPACITY):
        table = _enter(key_set(min(used + len(keys), CAPACITY)), table.keys[:used])[0]
    numbers, new = np.empty(len(keys), "i8"), np.empty(len(keys), bool)
    enter_all(table, np.ascontiguousarray(keys), numbers, new)
    return table, numbers, new


class Ledger:
    """Sums each form's probability over its distinct trees, as the paper's Table 2 counts them."""

    def __init__(self, tally: Tally = EMPTY) -> None:
        self.unique, self.coverage, self.cut_off = tally[:3]
        self.trees = _enter(key_set(1 << 12), tally.trees)[0]
        self.forms = _enter(key_set(1 << 12), tally.forms)[0]
        self.probability, self.error = tally.probability.copy(), tally.error.copy()

    def record(self, findings: Any) -> tuple[np.ndarray, np.ndarray]:
        """Enter samples in order; the number of each one's form (or -1), and whether it is new."""
        whole = np.flatnonzero(~findings["cut_off"])
        self.cut_off += len(findings) - len(whole)
        self.trees, _, new_tree = _enter(self.trees, findings["tree"][whole])
        mass = np.zeros(len(findings))
        mass[whole] = np.exp(findings["log_p"][whole]) * new_tree
        # Added one by one, so that the sum does not depend on how the samples were batched.
        self.coverage = float(
            np.cumsum(np.append(self.coverage, mass * findings["has_variable"]))[-1]
        )
        numbers, new = np.full(len(findings), -1), np.zeros(len(findings), bool)
        formed = np.flatnonzero(findings["form"] != NO_FORM)
        self.forms, numbers[formed], new[formed] = _enter(self.forms, findings["form"][formed])
        self.unique += int(new.sum())
        if more := len(self.forms.keys) - len(self.error):
            self.probability, self.error = (
                np.pad(a, (0, more)) for a in (self.probability, self.error)
            )
        kept = numbers >= 0
        np.add.at(self.probability, numbers[kept], mass[kept])
        with np.errstate(over="ignore"):
            self.error[numbers[kept & new]] = np.sqrt(findings["squares"][kept & new])
        return numbers, new

    def note(self, key: int, log_p: float, error: float) -> None:
        """Enter a form that was built rather than drawn, as one tree."""
        finding = np.zeros(1, FINDING)
        finding["tree"] = finding["form"] = key
        finding["log_p"], finding["squares"], finding["has_variable"] = log_p, error * error, True
        self.record(finding)

    def tally(self) -> Tally:
        """The ledger as it stands. Keys and errors are shared, since later entries only follow."""
        trees, n = self.trees.keys[: self.trees.used[0]], self.forms.used[0]
        forms = self.forms.keys[:n], self.probability[:n].copy(), self.error[:n]
        return Tally(self.unique, self.coverage, self.cut_off, trees, *forms)

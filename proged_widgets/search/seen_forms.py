"""Every distinct tree and canonical form that a run has met, in bounded memory."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from proged_widgets.kernels.screen import NO_FORM, SCREENED, KeySet, enter_all, key_set

# Past this many, further trees and forms are not remembered and count as new each time. By then
# they are so improbable that they hardly ever repeat. Full tables take about 100 MB.
CAPACITY = 1 << 21


class SeenCounts(NamedTuple):
    """What a run had seen at one moment. The last three arrays go by the number of a form."""

    unique: int
    coverage: float
    cut_off: int
    trees: np.ndarray
    forms: np.ndarray
    probability: np.ndarray
    error: np.ndarray


EMPTY = SeenCounts(0, 0.0, 0, np.zeros(0, "i8"), np.zeros(0, "i8"), np.zeros(0), np.zeros(0, "f4"))


def _enter(table: KeySet, keys: np.ndarray) -> tuple[KeySet, np.ndarray, np.ndarray]:
    """Add keys to a set, which is enlarged if need be. Returns the set, the number of each key in
    it, and which keys were new.
    """
    used = int(table.used[0])
    if len(table.keys) < min(used + len(keys), CAPACITY):
        table = _enter(key_set(min(used + len(keys), CAPACITY)), table.keys[:used])[0]
    numbers = np.empty(len(keys), "i8")
    new = np.empty(len(keys), bool)
    enter_all(table, np.ascontiguousarray(keys), numbers, new)
    return table, numbers, new


class SeenForms:
    """Sums each form's probability over its distinct trees, as the paper's Table 2 counts them."""

    def __init__(self, counts: SeenCounts = EMPTY) -> None:
        self.unique, self.coverage, self.cut_off = counts[:3]
        self.trees = _enter(key_set(1 << 12), counts.trees)[0]
        self.forms = _enter(key_set(1 << 12), counts.forms)[0]
        self.probability = counts.probability.copy()
        self.error = counts.error.copy()

    def enter(self, screened: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Enter samples in order; the number of each one's form (or -1), and whether it is new."""
        whole = np.flatnonzero(~screened["cut_off"])
        self.cut_off += len(screened) - len(whole)
        self.trees, _, new_tree = _enter(self.trees, screened["tree"][whole])
        mass = np.zeros(len(screened))
        mass[whole] = np.where(new_tree, np.exp(screened["log_p"][whole]), 0)
        # Added one by one, so that the sum does not depend on how the samples were batched.
        self.coverage = float(
            np.cumsum(np.append(self.coverage, mass * screened["has_variable"]))[-1]
        )
        numbers = np.full(len(screened), -1)
        new = np.zeros(len(screened), bool)
        formed = np.flatnonzero(screened["form"] != NO_FORM)
        self.forms, numbers[formed], new[formed] = _enter(self.forms, screened["form"][formed])
        self.unique += int(new.sum())
        if more := len(self.forms.keys) - len(self.error):
            self.probability, self.error = (
                np.pad(a, (0, more)) for a in (self.probability, self.error)
            )
        kept = numbers >= 0
        np.add.at(self.probability, numbers[kept], mass[kept])
        with np.errstate(over="ignore"):
            self.error[numbers[kept & new]] = np.sqrt(screened["squares"][kept & new])
        return numbers, new

    def note(self, key: int, log_p: float, error: float) -> bool:
        """Count a form that was built and not drawn, as if it were one tree. Returns whether the
        form is new.
        """
        entry = np.zeros(1, SCREENED)
        entry["tree"] = entry["form"] = key
        entry["log_p"] = log_p
        entry["squares"] = error * error
        entry["has_variable"] = True
        return bool(self.enter(entry)[1][0])

    def counts(self) -> SeenCounts:
        """A snapshot of the counts. It shares the arrays of keys and errors, which later entries
        only extend.
        """
        trees = self.trees.keys[: self.trees.used[0]]
        n = self.forms.used[0]
        forms = self.forms.keys[:n], self.probability[:n].copy(), self.error[:n]
        return SeenCounts(self.unique, self.coverage, self.cut_off, trees, *forms)

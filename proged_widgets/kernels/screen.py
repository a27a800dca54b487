"""The body of `mc_gbed`, compiled: a derivation's canonical form, its constants and its error."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from proged_widgets.algebra.canonical import build, mix, write
from proged_widgets.algebra.postfix import VAR, Code, Integer, copy, record
from proged_widgets.kernels.compiling.jit import inner, kernel
from proged_widgets.kernels.derive import CUT_OFF, Derivations, Tables, translate
from proged_widgets.kernels.evaluate import link
from proged_widgets.kernels.least_squares import Effort, descend, fit, linear_constants
from proged_widgets.kernels.starts import guess
from proged_widgets.kernels.workspace import MAX_CONSTANTS, Rows, Scratch, Workspace

NO_FORM = 0  # the key of a tree that is cut off, undefined or not arithmetic
# These numbers are choices.
ATTEMPTS = 3  # random starts, until the program is defined at one
SCREENING = Effort(4, 0.02, np.inf)
RESTARTING = Effort(6, 0.01, np.inf)
RESTARTING_ROWS = 64
EXACT_SQUARES = 1e-24  # a fit that is this good needs no other start

# What is learned of a sample. `squares` is NaN where its form had been met before.
SCREENED = record(
    tree="i8",
    form="i8",
    log_p="f8",
    squares="f8",
    constants="i2",
    length="i2",
    has_variable="?",
    cut_off="?",
)


class KeySet(NamedTuple):
    """`keys` in order of arrival, and an open-addressed table of their numbers plus one."""

    keys: np.ndarray
    slots: np.ndarray
    used: np.ndarray


def key_set(capacity: int) -> KeySet:
    """An empty set with room for at least this many keys."""
    capacity = 1 << max(capacity - 1, 1).bit_length()
    return KeySet(np.zeros(capacity, "i8"), np.zeros(2 * capacity, "i4"), np.zeros(1, "i8"))


@inner
def _slot(table: KeySet, key: Integer) -> int:
    """The position in `table.slots` that holds a key, or the empty one where it belongs."""
    mask = len(table.slots) - 1
    slot = int(key & mask)
    while table.slots[slot] and table.keys[table.slots[slot] - 1] != key:
        slot = (slot + 1) & mask
    return slot


@inner
def contains(table: KeySet, key: Integer) -> bool:
    """Whether a key is in the set. Safe while another thread adds keys."""
    number = table.slots[_slot(table, key)] - 1
    return number >= 0 and table.keys[number] == key


@inner
def enter(table: KeySet, key: int) -> tuple[int, bool]:
    """Add a key to the set. Returns its number in order of arrival (-1 if the set is full), and
    whether it is new.
    """
    slot = _slot(table, key)
    number = table.used[0]
    if table.slots[slot]:
        return table.slots[slot] - 1, False
    if number == len(table.keys):
        return -1, True
    table.keys[number] = key
    table.slots[slot] = table.used[0] = number + 1
    return number, True


@kernel
def enter_all(table: KeySet, keys: np.ndarray, numbers: np.ndarray, new: np.ndarray) -> None:
    """Add keys to the set in order. Each one's number goes to `numbers`, and whether it was new to
    `new`.
    """
    for at in range(len(keys)):
        numbers[at], new[at] = enter(table, keys[at])


class Known(NamedTuple):
    """The keys of the forms and derivation trees that a run has already met. Such a form is not
    fitted again, and such a tree is skipped.
    """

    forms: KeySet
    trees: KeySet


class Screening(NamedTuple):
    """All that is needed to screen samples, that is, to fit each quickly to a few rows."""

    tables: Tables
    log_p: np.ndarray  # of each rule
    rows: Rows
    max_constants: int
    seed: int


@inner
def _fit_afresh(code: Code, k: int, rows: Rows, scratch: Scratch, effort: Effort) -> float:
    """Fit a linked program's k constants from a random start, and return the sum of squares. If the
    program is undefined at that start, a few others are tried.
    """
    linear = linear_constants(code, scratch)
    squares = np.inf
    for _ in range(ATTEMPTS if linear < k else 1):
        if linear < k:  # linear constants need no start
            for slot in scratch.slots[:k]:
                code[slot].value = np.nan
            guess(code, rows, scratch)
        squares = descend(code, rows, scratch, effort, linear, k)
        if squares < np.inf:
            break
    return squares


@kernel
def screen_samples(
    screening: Screening,
    samples: Derivations,
    known: Known,
    met: KeySet,
    space: Workspace,
    out: np.ndarray,
) -> None:
    """Write a SCREENED entry for each sample, fitting the forms that are neither known nor `met`.

    New forms are added to those met. The form of the last sample, if it was fitted, is left in
    `space.result`.
    """
    scratch = space.scratch
    raw = scratch.raw[:]
    form = scratch.form[:]
    for index, found in enumerate(out):
        rules = samples.rules[samples.bounds[index] : samples.bounds[index + 1]]
        tree = 0
        log_p = 0.0
        for rule in rules:
            tree = mix(tree, rule)
            log_p += screening.log_p[rule]
        found.tree = tree
        found.log_p = log_p
        if contains(known.trees, tree):
            continue
        length = translate(screening.tables, rules, scratch.marks, raw)
        found.cut_off = length == CUT_OFF
        for at in range(length):
            if raw[at].op == VAR:
                found.has_variable = True
                break
        root = build(space.forms, raw[:length]) if length > 0 else -1
        key = space.forms.nodes[root].key if root >= 0 else NO_FORM
        found.form = key
        found.squares = np.nan
        if root < 0 or contains(known.forms, key) or not enter(met, key)[1]:
            continue
        code = form[: write(space.forms, root, form)]
        k = link(code)
        found.length = len(code)
        found.constants = k
        found.squares = np.inf
        if len(code) and k <= screening.max_constants:
            scratch.random[0] = mix(screening.seed, key)  # nothing else affects the fit
            found.squares = _fit_afresh(code, k, screening.rows, scratch, SCREENING)
        if index == len(out) - 1:
            _hand_over(code, space)


@inner
def _hand_over(code: Code, space: Workspace) -> None:
    """Copy a program to `space.result`, where the kernel's caller finds it."""
    result = space.result[0]
    result.length = copy(code, result.code)


@inner
def canonicalise(code: Code, space: Workspace) -> tuple[int, int]:
    """Write a program's canonical form to `scratch.form`, with the constants that it has. Returns
    its length, which is 0 if it has none, and its key."""
    root = build(space.forms, code)
    if root < 0:
        return 0, NO_FORM
    return write(space.forms, root, space.scratch.form[:]), space.forms.nodes[root].key


@kernel
def write_form(code: Code, space: Workspace) -> int:
    """Write a program's canonical form to `space.result`, and return its key."""
    length, key = canonicalise(code, space)
    _hand_over(space.scratch.form[:length], space)
    return key


@kernel
def fit_form(
    code: Code, rows: Rows, space: Workspace, starts: int, effort: Effort
) -> tuple[int, float]:
    """Fit a program's canonical form, and write it to `space.result`. Returns its key and its sum
    of squares.

    The best is kept of a fit from the program's own constants and fits from `starts` random ones.
    """
    length, key = canonicalise(code, space)
    scratch = space.scratch
    form = scratch.form[:length]
    other = scratch.raw[:length]
    trial = scratch.trial[:length]
    if not length:
        _hand_over(form, space)
        return NO_FORM, np.inf
    k = link(form)
    scratch.random[0] = key
    guess(form, rows, scratch)
    squares = fit(form, rows, scratch, effort)
    best = np.inf
    if (
        starts
        and squares > EXACT_SQUARES
        and k <= MAX_CONSTANTS
        and linear_constants(form, scratch) < k
    ):
        few = Rows(rows.x, rows.y, rows.weight, rows.first, min(rows.n, RESTARTING_ROWS))
        copy(form, trial)
        link(trial)
        for _ in range(starts):
            found = _fit_afresh(trial, k, few, scratch, RESTARTING)
            if found < best:
                best = found
                copy(trial, other)
            if best < EXACT_SQUARES:
                break
    if best < np.inf:
        rival = fit(other, rows, scratch, Effort(effort.steps, effort.gain, squares))
        if rival < squares:
            squares = rival
            copy(other, form)
    _hand_over(form, space)
    return key, squares

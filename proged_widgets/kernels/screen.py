"""The body of `mc_gbed`, compiled: a derivation's canonical form, its constants and its error."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from proged_widgets.algebra.canonical import build, mix, write
from proged_widgets.algebra.postfix import MAX_NODES, VAR, Code, put, record
from proged_widgets.kernels.compiling.jit import inner, kernel
from proged_widgets.kernels.derive import CUT_OFF, Derivations, Tables, translate
from proged_widgets.kernels.evaluate import link
from proged_widgets.kernels.keys import KeySet, contains, enter
from proged_widgets.kernels.least_squares import SLOTS, Effort, descend, fit, linear_constants
from proged_widgets.kernels.starts import guess
from proged_widgets.kernels.workspace import MAX_CONSTANTS, Rows, Scratch, Workspace

NO_FORM = 0  # the key of a tree that is cut off, undefined or not arithmetic
ATTEMPTS = 3
SCREENING, RESTARTING = Effort(4, 0.02, np.inf), Effort(6, 0.01, np.inf)
RAW, FORM, TRIAL = 0, 1, 2  # rows of `Workspace.codes`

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


class Known(NamedTuple):
    """What a run has met. Such a form is not fitted again, and such a tree is given NO_FORM."""

    forms: KeySet
    trees: KeySet


class Screening(NamedTuple):
    """What a sample is screened against."""

    tables: Tables
    log_p: np.ndarray  # of each rule
    rows: Rows
    max_constants: int
    seed: int


@inner
def copy(source: Code, target: Code, at: int) -> int:
    """Copy instructions into `target` from `at` on; the position after them."""
    for node in range(len(source)):
        at = put(target, at, int(source[node].op), source[node].value)
    return at


@inner
def _fit_afresh(code: Code, k: Any, rows: Rows, scratch: Scratch, effort: Effort) -> float:
    """Fit a linked program's k constants from a random start; their sum of squares. A start at
    which it is undefined is not counted, up to a point."""
    linear = linear_constants(code, scratch)
    squares = np.inf
    for _ in range(ATTEMPTS if linear < k else 1):
        if linear < k:  # linear constants need no start
            for slot in scratch.marks[SLOTS, :k]:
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
    out: Any,
) -> None:
    """Write a SCREENED entry for each sample, fitting the forms that are neither known nor `met`.

    New forms are added to those met. The last form fitted stays in `space.codes[FORM]`.
    """
    raw = space.codes[RAW]
    form = space.codes[FORM]
    scratch = space.scratch
    for index in range(len(out)):
        rules = samples.rules[samples.bounds[index] : samples.bounds[index + 1]]
        found = out[index]
        tree = np.int64(0)
        log_p = 0.0
        for rule in rules:
            tree = mix(tree, rule)
            log_p = log_p + screening.log_p[rule]
        found.tree = tree
        found.log_p = log_p
        if contains(known.trees, tree):
            continue
        length = translate(screening.tables, rules, scratch.marks, raw)
        found.cut_off = length == CUT_OFF
        for at in range(length):
            found.has_variable |= raw[at].op == VAR
        root = build(space.forms, raw[:length]) if length > 0 else -1
        found.form = space.forms.nodes[root].key if root >= 0 else NO_FORM
        found.squares = np.nan
        if root < 0 or contains(known.forms, found.form) or not enter(met, found.form)[1]:
            continue
        found.length = write(space.forms, root, form[:MAX_NODES])
        found.constants = link(form[: found.length])
        found.squares = np.inf
        if found.length and found.constants <= screening.max_constants:
            scratch.random[0] = mix(screening.seed, found.form)  # nothing else affects the fit
            code = form[: found.length]
            k = np.int64(found.constants)
            found.squares = _fit_afresh(code, k, screening.rows, scratch, SCREENING)


@inner
def canonicalise(code: Code, space: Workspace, out: Code) -> tuple[int, int]:
    """Write a program's canonical form; its length (0 if it has none) and its key."""
    root = build(space.forms, code)
    if root < 0:
        return 0, NO_FORM
    return write(space.forms, root, out[:MAX_NODES]), space.forms.nodes[root].key


@kernel
def write_form(code: Code, space: Workspace) -> tuple[int, int]:
    """Leave a program's canonical form in `space.codes[FORM]`, unfitted: its length and key."""
    return canonicalise(code, space, space.codes[FORM])


@kernel
def fit_form(
    code: Code, rows: Rows, space: Workspace, starts: int, effort: Effort
) -> tuple[int, int, float]:
    """Leave a program's canonical form, fitted, in `space.codes[FORM]`: length, key and squares.

    The fit goes on from the program's own constants, and from `starts` random ones.
    """
    length, key = canonicalise(code, space, space.codes[FORM])
    form = space.codes[FORM, :length]
    other = space.codes[RAW, :length]
    if not length:
        return 0, NO_FORM, np.inf
    scratch = space.scratch
    trial = space.codes[TRIAL, :length]
    k = link(form)
    scratch.random[0] = key
    guess(form, rows, scratch)
    squares = fit(form, rows, scratch, effort)
    best = np.inf
    if starts and squares > 1e-24 and k <= MAX_CONSTANTS and linear_constants(form, scratch) < k:
        few = Rows(rows.x, rows.y, rows.weight, rows.first, min(rows.n, 64))
        copy(form, trial, 0)
        link(trial)
        for _ in range(starts):
            found = _fit_afresh(trial, k, few, scratch, RESTARTING)
            if found < best:
                best = found
                copy(trial, other, 0)
            if best < 1e-24:
                break
    if best < np.inf:
        rival = fit(other, rows, scratch, Effort(effort.steps, effort.gain, squares))
        if rival < squares:
            squares = rival
            copy(other, form, 0)
    return length, key, squares

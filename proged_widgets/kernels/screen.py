"""The body of `mc_gbed`, compiled: a derivation's canonical form, its constants and its error."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from proged_widgets.algebra.canonical import build, mix, write
from proged_widgets.algebra.postfix import CONST, MAX_NODES, VAR, Code, put, record
from proged_widgets.kernels.compiling.jit import inner, kernel
from proged_widgets.kernels.derive import CUT_OFF, Derivations, Tables, translate
from proged_widgets.kernels.evaluate import link
from proged_widgets.kernels.keys import KeySet, contains, enter
from proged_widgets.kernels.least_squares import Effort, fit
from proged_widgets.kernels.starts import guess
from proged_widgets.kernels.workspace import Rows, Workspace

NO_FORM = 0  # the key of a tree that is cut off, undefined or not arithmetic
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
def fit_afresh(code: Code, rows: Rows, space: Workspace, starts: int, effort: Effort) -> float:
    """Fit from several random starts, keeping the best constants; their sum of squares."""
    best, trial, failures = np.inf, space.codes[TRIAL, : len(code)], 0
    constants = link(code)
    while starts > 0:
        copy(code, trial, 0)
        for at in range(len(trial)):
            trial[at].value = np.nan if trial[at].op == CONST else trial[at].value
        if constants:
            guess(trial, rows, space.scratch)
        squares = fit(trial, rows, space.scratch, effort)
        if squares < best:
            best = squares
            copy(trial, code, 0)
        failures += squares == np.inf
        starts -= squares < np.inf or failures > 1
        if best < 1e-24 or not constants:
            break
    return best


@inner
def _squares(screening: Screening, code: Code, key: int, space: Workspace) -> float:
    """A form's sum of squares, which depends on the form and the seed alone."""
    space.scratch.random[0] = mix(screening.seed, key)
    return fit_afresh(code, screening.rows, space, 1, Effort(4, 0.02, np.inf))


@kernel
def screen_samples(
    screening: Screening,
    samples: Derivations,
    known: tuple[KeySet, KeySet],
    space: Workspace,
    out: Any,
) -> None:
    """Write a SCREENED entry for each sample, fitting the forms that are in neither known set.

    New forms are added to the second set. The last form fitted stays in `space.codes[FORM]`.
    """
    raw, form = space.codes[RAW], space.codes[FORM]
    for index in range(len(out)):
        rules, found = samples.rules[samples.bounds[index] : samples.bounds[index + 1]], out[index]
        tree, log_p = np.int64(0), 0.0
        for rule in rules:
            tree, log_p = mix(tree, rule), log_p + screening.log_p[rule]
        length = translate(screening.tables, rules, space.scratch.marks, raw)
        found.tree, found.log_p, found.cut_off = tree, log_p, length == CUT_OFF
        for at in range(length):
            found.has_variable |= raw[at].op == VAR
        root = build(space.forms, raw[:length]) if length > 0 else -1
        found.form, found.squares = space.forms.nodes[root].key if root >= 0 else NO_FORM, np.nan
        if root < 0 or contains(known[0], found.form) or not enter(known[1], found.form)[1]:
            continue
        found.length = write(space.forms, root, form[:MAX_NODES])
        found.constants, found.squares = link(form[: found.length]), np.inf
        if found.length and found.constants <= screening.max_constants:
            found.squares = _squares(screening, form[: found.length], found.form, space)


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
    form, other = space.codes[FORM, :length], space.codes[RAW, :length]
    if not length:
        return 0, NO_FORM, np.inf
    space.scratch.random[0] = key
    guess(form, rows, space.scratch)
    squares = fit(form, rows, space.scratch, effort)
    if starts and squares > 1e-24:
        copy(form, other, 0)
        few = Rows(rows.x, rows.y, rows.weight, rows.first, min(rows.n, 64))
        if fit_afresh(other, few, space, starts, Effort(6, 0.01, np.inf)) < np.inf:
            rival = fit(other, rows, space.scratch, Effort(effort.steps, effort.gain, squares))
            if rival < squares:
                squares = rival
                copy(other, form, 0)
    return length, key, squares

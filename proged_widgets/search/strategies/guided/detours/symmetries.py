"""Inputs that act only together, found from the slopes of a surrogate (after AI Feynman).

Each symmetry takes one input out of the table. It is believed only if a surrogate of what is left
predicts as well as before.
"""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from itertools import combinations
from typing import NamedTuple

import numpy as np

from proged_widgets.algebra.arrange import monomial
from proged_widgets.algebra.evaluate import evaluate
from proged_widgets.algebra.tree import Expr, apply, constant, number, substitute, variable
from proged_widgets.fitting.noise.surrogate import Surrogate
from proged_widgets.search.strategies.guided.detours.inner import (
    FEWEST_ROWS,
    MOST_INPUTS,
    Columns,
    Inner,
    Outer,
    Steps,
)
from proged_widgets.search.strategies.guided.detours.slices import by_slices
from proged_widgets.search.strategies.guided.groups.reduction import from_groups
from proged_widgets.units.groups import Frame

DOUBT = 0.06  # how far the slopes may be from showing a symmetry that is put to the test
USELESS = 0.5  # the error of a surrogate that has not found the law
TESTED = 3  # of those at each step
LARGEST_SET = 4  # of inputs that scale together, unless all of them do
SETS_OF_A_SIZE, ROWS = 5, 300  # that are looked at


class Symmetry(NamedTuple):
    """Without the input `gone`, others stand for their `groups`, and y is divided by `scale`."""

    doubt: float
    gone: str
    groups: dict[str, Expr]
    scale: Expr = number(1)
    frame: Frame | None = None  # the same, if it is made of simple powers

    def out_of(self, expr: Expr) -> Expr:
        """A formula of the smaller table as one of the larger."""
        if self.frame:
            return from_groups(self.frame, expr)
        return apply("*", self.scale, substitute(expr, self.groups))


def by_symmetries(outer: Outer) -> Steps[None]:
    """Search the table that is left when no symmetry remains, if it is a smaller one."""
    columns, y = outer.table()
    if len(y) < FEWEST_ROWS or not 1 < len(columns) <= MOST_INPUTS:
        return
    found = list[Symmetry]()
    surrogate = Surrogate(np.array([*columns.values()]), y)
    yield ()
    if surrogate.error > USELESS:
        return
    while len(columns) > 1 and (step := (yield from _reduced(columns, y, surrogate))):
        symmetry, columns, y, surrogate = step
        found.append(symmetry)
    if not found:
        return (yield from by_slices(outer, surrogate))
    inner = Inner(outer, columns, y, ("ratios", "curves", "slices", "pieces"))
    while not inner.has_ended:
        equations = inner.step()
        for symmetry in reversed(found):
            equations = [*map(symmetry.out_of, equations)]
        yield equations


def _reduced(
    columns: Columns, y: np.ndarray, surrogate: Surrogate
) -> Steps[tuple[Symmetry, dict[str, np.ndarray], np.ndarray, Surrogate] | None]:
    """The first symmetry that stands the test, with the smaller table and its surrogate."""
    sharpness = dict(zip(columns, surrogate.sharpness, strict=True))
    before = np.median(np.abs(surrogate.misses))
    for symmetry in symmetries(columns, y, surrogate)[:TESTED]:
        names = [name for name in columns if name != symmetry.gone]
        x = np.array([evaluate(symmetry.groups.get(n, variable(n)), columns) for n in names])
        scale = evaluate(symmetry.scale, columns)
        if not (np.isfinite([*x, scale]).all() and scale.all() and np.ptp(x, axis=1).all()):
            continue
        start = np.array([max(sharpness[name], -2) for name in names])
        smaller = Surrogate(x, rest := y / scale, start)
        yield ()
        after = np.median(np.abs(smaller.misses * scale[-len(smaller.misses) :]))
        if after < 1.3 * before + 3e-6 * np.median(np.abs(surrogate.unit)):
            return symmetry, dict(zip(names, x, strict=True)), rest, smaller
    return None


@np.errstate(all="ignore")
def symmetries(columns: Columns, y: np.ndarray, surrogate: Surrogate) -> list[Symmetry]:
    """Those that the slopes suggest. Of equally sure ones, the plainest come first."""
    columns = {n: x[:ROWS] for n, x in columns.items()}
    y = y[:ROWS]
    unit = surrogate.unit[:ROWS]
    names = [*columns]
    x = np.array([*columns.values()])
    slopes = surrogate.slopes(ROWS) / unit
    effects = np.median(np.abs(slopes), axis=1) * np.ptp(x, axis=1)
    shares = dict(zip(names, effects / effects.max(), strict=True))
    found = [Symmetry(share / 10, name, {}) for name, share in shares.items() if share < DOUBT / 5]
    found += _scalings(names, np.vstack([x * slopes, -y / unit]))
    found += (
        one for pair in combinations(range(len(x)), 2) for one in _sums(columns, slopes, *pair)
    )
    most = max(DOUBT, min(3 * surrogate.error, 0.3))
    return sorted(
        (one for one in found if one.doubt < most * (1 + bool(one.frame))),
        key=lambda one: one.doubt,
    )


def _doubt(terms: np.ndarray) -> float:
    """How far from cancelling these terms are, on a usual row."""
    return float(np.median(np.abs(terms.sum(axis=0))) / np.median(np.abs(terms).max(axis=0)))


def _scalings(names: list[str], rates: np.ndarray) -> Iterator[Symmetry]:
    """Powers of λ by which inputs and y can be multiplied together. `rates` has the change in y
    for a relative change in each input, and last minus y."""
    sizes = np.linalg.norm(rates, axis=1)
    gram = (rates / sizes[:, None]) @ (rates / sizes[:, None]).T
    target = len(names)
    if not np.isfinite(gram).all():
        return
    found = []
    for n in sorted({*range(1, min(LARGEST_SET, target) + 1), target}):
        inputs = np.array([*combinations(range(target), n)])
        for sets in (np.insert(inputs, n, target, axis=1), inputs)[: 1 + (n > 1)]:
            least, vectors = np.linalg.eigh(gram[sets[:, :, None], sets[:, None]])
            best = np.argsort(least[:, 0])[:SETS_OF_A_SIZE]
            found += [
                (n, sets[at], vectors[at, :, 0]) for at in best if least[at, 0] < 9 * DOUBT**2
            ]
    for n, used, vector in found:
        yield from _scaling([names[at] for at in used[:n]], vector / sizes[used], rates[used])


def _scaling(names: list[str], powers: np.ndarray, rates: np.ndarray) -> Iterator[Symmetry]:
    """The symmetry of these powers, rounded if they allow it. Any after the names is that of y."""
    at = int(np.argmin(np.abs(powers[: len(names)])))
    gone = names[at]
    powers = powers / powers[at]
    halves = np.rint(2 * powers) / 2
    rough = _doubt(powers[:, None] * rates)
    doubt = _doubt(halves[:, None] * rates)
    if np.isfinite(halves).all() and halves.all() and max(abs(halves)) <= 6 and doubt < 3 * rough:
        own = [{gone: Fraction(n)} for n in halves]
        groups = {n: {gone: -own[i][gone]} for i, n in enumerate(names) if n != gone}
        frame = Frame((gone,), own[-1] if len(own) > len(names) else {}, groups)
        exprs = {n: apply("*", variable(n), monomial(rest)) for n, rest in groups.items()}
        yield Symmetry(doubt * 10 ** (len(powers) > 2), gone, exprs, monomial(frame.scale), frame)
    elif len(powers) == 2:
        power = apply("**", variable(gone), constant(float(powers[1 - at])))
        if len(names) == 1:
            yield Symmetry(5 * rough, gone, {}, power)
        else:
            other = names[1 - at]
            yield Symmetry(5 * rough, gone, {other: apply("/", variable(other), power)})


def _sums(columns: Columns, slopes: np.ndarray, i: int, j: int) -> Iterator[Symmetry]:
    """The sum that two inputs act through, such as a - b, a² + b² or x - v·t. The ratio of their
    slopes is then a product of powers."""
    names = [*columns]
    x = np.array([*columns.values()])
    (a, b) = slopes[[i, j]]
    weight = 1 / np.hypot(np.median(np.abs(a)) / a, np.median(np.abs(b)) / b)
    logs = np.vstack([np.log(np.abs(x)), np.ones(len(a)), np.log(np.abs(b / a))])
    logs = np.where(np.isfinite(logs).all(axis=0), logs * np.minimum(np.nan_to_num(weight), 1), 0)
    powers = np.rint(np.linalg.lstsq(logs[:-1].T, logs[-1], rcond=None)[0][:-1])
    ratio = np.prod(x ** powers[:, None], axis=0)
    if np.abs(powers).max() > 3 or powers[i] == 1 or powers[j] == -1:
        return
    factor = float(np.nanmedian(b / (a * ratio)))
    doubt = _doubt(np.array([b, -factor * ratio * a]))
    powers[i], powers[j] = 1 - powers[i], 1 + powers[j]
    factor *= powers[i] / powers[j]
    others = {name: Fraction(n) for name, n in zip(names, powers, strict=True)}
    first = monomial({names[i]: others.pop(names[i])})
    total = apply("+", first, apply("*", _rounded(factor, doubt), monomial(others)))
    if np.isfinite(factor):
        yield Symmetry(doubt * np.count_nonzero(powers) / 2, names[j], {names[i]: total})


def _rounded(value: float, doubt: float) -> Expr:
    """A small whole number or its reciprocal, if the value may be one; or else a constant."""
    simple = (Fraction(sign * n) ** k for n in (1, 2, 3, 4) for k in (1, -1) for sign in (1, -1))
    near = (number(one) for one in simple if abs(one - value) < (doubt + 1e-5) * abs(value))
    return next(near, constant(value))

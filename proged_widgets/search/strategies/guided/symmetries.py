"""Inputs that act only together, found from the slopes of a surrogate (after AI Feynman).

Each symmetry takes one input out of the table. It is believed only if a surrogate of what is left
predicts as well as before.
"""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from itertools import combinations
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from proged_widgets.algebra.arrange import ONE, monomial
from proged_widgets.algebra.tree import (
    Expr,
    apply,
    constant,
    evaluate,
    number,
    substitute,
    variable,
)
from proged_widgets.fitting.noise.surrogate import Surrogate
from proged_widgets.search.strategies.guided.context import Columns, Context, Inner, Steps
from proged_widgets.search.strategies.guided.slices import search_slices, surrogate_of
from proged_widgets.search.strategies.guided.views import out_of_frame
from proged_widgets.units.buckingham import Frame

DOUBT = 0.06  # how far the slopes may be from showing a symmetry that is put to the test
USELESS = 0.5  # the error of a surrogate that has not found the law
TESTED = 3  # of those at each step
LARGEST_SET = 4  # of inputs that scale together, unless all of them do
SETS_OF_A_SIZE = 5  # that are looked at
ROWS = 300  # whose slopes are looked at
WORSE = 1.3  # times its errors before: what a surrogate may miss by after a true symmetry
MOST_DOUBT = 0.3  # that is allowed, however poor the surrogate
IDLE = 0.012  # of the strongest input's effect on y: an input with less may have none
MOST_VARIANCE = 0.0324  # that a scaling may leave in the slopes: three times DOUBT, squared
HIGHEST_POWER = 6  # that is rounded
SIMPLER = 10  # the factor in doubt between an idle input, a scaling of two, and a scaling of more
FREE_POWER = 5  # and that for a power which is not rounded


class Symmetry(NamedTuple):
    """A way to take the input `gone` out of a table.

    Some other inputs then stand for their `combinations` with it, and y is divided by `scale`.
    `doubt` is 0 if the slopes show the symmetry exactly.
    """

    doubt: float
    gone: str
    combinations: dict[str, Expr]
    scale: Expr = ONE
    frame: Frame | None = None  # the same, if it is made of simple powers

    def out_of(self, expr: Expr) -> Expr:
        """Rewrite a formula of the smaller table as one of the larger table."""
        if self.frame:
            return out_of_frame(self.frame, expr)
        return apply("*", self.scale, substitute(expr, self.combinations))


def by_symmetries(context: Context) -> Steps[None]:
    """Take inputs out of the table while it has symmetries, and propose what a search of the
    smaller table finds. If it has none, go on with the slices.
    """
    columns, y = context.table()
    if not (surrogate := surrogate_of(columns, y)):
        return
    found = []
    yield ()
    if surrogate.error > USELESS:
        return
    while len(columns) > 1 and (step := (yield from _reduced(columns, y, surrogate))):
        symmetry, columns, y, surrogate = step
        found.append(symmetry)
    if not found:
        return (yield from search_slices(context, columns, surrogate))
    inner = Inner(context, columns, y, ("ratios", "curves", "slices", "pieces"))
    while not inner.has_ended:
        equations = inner.step()
        for symmetry in reversed(found):
            equations = [*map(symmetry.out_of, equations)]
        yield equations


def _reduced(
    columns: Columns, y: np.ndarray, surrogate: Surrogate
) -> Steps[tuple[Symmetry, dict[str, np.ndarray], np.ndarray, Surrogate] | None]:
    """Test the likeliest symmetries, and return the first that holds, with the smaller table's
    columns, target and surrogate. It returns None if none holds.
    """
    sharpness = dict(zip(columns, surrogate.sharpness, strict=True))
    before = np.median(abs(surrogate.misses))
    for symmetry in symmetries(columns, y, surrogate)[:TESTED]:
        names = [name for name in columns if name != symmetry.gone]
        x = np.array([evaluate(symmetry.combinations.get(n, variable(n)), columns) for n in names])
        scale = evaluate(symmetry.scale, columns)
        if not (np.isfinite([*x, scale]).all() and scale.all() and np.ptp(x, axis=1).all()):
            continue
        start = np.array([max(sharpness[name], -2) for name in names])
        smaller = Surrogate(x, rest := y / scale, start)
        yield ()
        after = np.median(abs(smaller.misses * scale[-len(smaller.misses) :]))
        if after < WORSE * before + 3e-6 * np.median(abs(surrogate.unit)):
            return symmetry, dict(zip(names, x, strict=True)), rest, smaller
    return None


@np.errstate(all="ignore")
def symmetries(columns: Columns, y: np.ndarray, surrogate: Surrogate) -> list[Symmetry]:
    """The symmetries that the slopes of a table's surrogate suggest, the least doubtful first."""
    unit = surrogate.unit[:ROWS]
    names = [*columns]
    x = np.array([*columns.values()])[:, :ROWS]
    slopes = surrogate.slopes(ROWS) / unit
    effects = np.median(abs(slopes), axis=1) * np.ptp(x, axis=1)
    shares = dict(zip(names, effects / effects.max(), strict=True))
    found = [Symmetry(share / SIMPLER, name, {}) for name, share in shares.items() if share < IDLE]
    found += _scalings(names, np.vstack([x * slopes, -y[:ROWS] / unit]))
    for pair in combinations(range(len(x)), 2):
        found += _sums(names, x, slopes, *pair)
    most = max(DOUBT, min(3 * surrogate.error, MOST_DOUBT))
    likely = (one for one in found if one.doubt < (2 * most if one.frame else most))
    return sorted(likely, key=attrgetter("doubt"))


def _doubt(terms: np.ndarray) -> float:
    """How far the terms [term, row] are from adding up to zero on a usual row, relative to the
    largest of them.
    """
    return np.median(abs(terms.sum(axis=0))) / np.median(abs(terms).max(axis=0))


def _scalings(names: list[str], rates: np.ndarray) -> Iterator[Symmetry]:
    """The symmetries in which some inputs, and perhaps y, can be multiplied by powers of one factor
    without breaking the law.

    `rates` has the change in y for a relative change in each input, and last minus y.
    """
    sizes = np.linalg.norm(rates, axis=1)
    gram = (rates / sizes[:, None]) @ (rates / sizes[:, None]).T
    target = len(names)
    if not np.isfinite(gram).all():
        return
    for n in sorted({*range(1, min(LARGEST_SET, target) + 1), target}):
        inputs = np.array([*combinations(range(target), n)])
        with_target = np.insert(inputs, n, target, axis=1)
        for sets in (with_target, inputs) if n > 1 else (with_target,):
            least, vectors = np.linalg.eigh(gram[sets[:, :, None], sets[:, None]])
            for at in np.argsort(least[:, 0])[:SETS_OF_A_SIZE]:
                if least[at, 0] < MOST_VARIANCE:
                    used = sets[at]
                    powers = vectors[at, :, 0] / sizes[used]
                    yield from _scaling([names[i] for i in used[:n]], powers, rates[used])


def _scaling(names: list[str], powers: np.ndarray, rates: np.ndarray) -> Iterator[Symmetry]:
    """Yield the symmetry that scales the named inputs by these `powers` of one factor, if it is a
    simple one.

    A further power is that of y. The powers are rounded to halves if the `rates` allow it.
    """
    at = int(np.argmin(abs(powers[: len(names)])))
    gone = names[at]
    powers = powers / powers[at]
    halves = np.rint(2 * powers) / 2
    rough = _doubt(powers[:, None] * rates)
    doubt = _doubt(halves[:, None] * rates)
    if (
        np.isfinite(halves).all()
        and halves.all()
        and max(abs(halves)) <= HIGHEST_POWER
        and doubt < 3 * rough
    ):
        own = [{gone: Fraction(n)} for n in halves]
        factors = {n: {gone: -own[i][gone]} for i, n in enumerate(names) if n != gone}
        frame = Frame((gone,), own[-1] if len(own) > len(names) else {}, factors)
        exprs = {n: apply("*", variable(n), monomial(rest)) for n, rest in factors.items()}
        doubt = SIMPLER * doubt if len(powers) > 2 else doubt
        yield Symmetry(doubt, gone, exprs, monomial(frame.scale), frame)
    elif len(powers) == 2:
        power = apply("**", variable(gone), constant(float(powers[1 - at])))
        if len(names) == 1:
            yield Symmetry(FREE_POWER * rough, gone, {}, power)
        else:
            other = names[1 - at]
            yield Symmetry(FREE_POWER * rough, gone, {other: apply("/", variable(other), power)})


def _sums(
    names: list[str], x: np.ndarray, slopes: np.ndarray, i: int, j: int
) -> Iterator[Symmetry]:
    """Yield the symmetry in which inputs i and j act only through a sum, if their slopes suggest
    one.

    Examples are a - b, a² + b² and x - v·t. The ratio of the two slopes is then a product of
    powers.
    """
    a, b = slopes[[i, j]]
    weight = 1 / np.hypot(np.median(abs(a)) / a, np.median(abs(b)) / b)
    logs = np.vstack([np.log(abs(x)), np.ones(len(a)), np.log(abs(b / a))])
    logs = np.where(np.isfinite(logs).all(axis=0), logs * np.minimum(np.nan_to_num(weight), 1), 0)
    powers = np.rint(np.linalg.lstsq(logs[:-1].T, logs[-1], rcond=None)[0][:-1])
    ratio = np.prod(x ** powers[:, None], axis=0)
    if abs(powers).max() > 3 or powers[i] == 1 or powers[j] == -1:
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
    """A small whole number or its reciprocal, if one is within the relative `doubt` of the value;
    or else a free constant with that value.
    """
    simple = (Fraction(sign * n) ** k for n in (1, 2, 3, 4) for k in (1, -1) for sign in (1, -1))
    near = (number(one) for one in simple if abs(one - value) < (doubt + 1e-5) * abs(value))
    return next(near, constant(value))

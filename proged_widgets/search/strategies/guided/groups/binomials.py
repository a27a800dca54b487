"""Products of plain powers of the groups, and of 1 ± a group or its square.

The pure numbers in a law are mostly 1, but a chain fits them, and under noise it settles for any
curve with a free constant. So these products are tried in turn, with nothing free but one factor.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product

import numpy as np

from proged_widgets.algebra.arrange import ONE, monomial, power_product
from proged_widgets.algebra.tree import Expr, apply, constant, variable
from proged_widgets.fitting.likelihood import Likelihood
from proged_widgets.fitting.noise.model import Noise
from proged_widgets.search.strategies.guided.groups.reduction import Reduction
from proged_widgets.search.strategies.guided.links import PRODUCT, linked, some_rows
from proged_widgets.units.groups import simple_groups

EXPONENTS = 0.5, -0.5, 1, -1, 1.5, -1.5, 2, -2
MOST_FACTORS, BEAM, REPORTED = 3, 30, 6  # the last two for each number of factors


def binomial_products(
    likelihood: Likelihood, frame: Reduction, noise: Noise, random: np.random.Generator
) -> Iterator[Expr]:
    """The products that fit best, by beam search on the logarithms."""
    x, *_ = subset = some_rows(likelihood, PRODUCT, likelihood.n, noise, random, frame)
    target, weight = linked(subset, PRODUCT, random)
    options = list(_factors(likelihood, frame, x))
    names = [name for name in frame.variables if x[likelihood.columns.index(name)].all()]
    plain = np.log(np.abs(x[[likelihood.columns.index(name) for name in names]]))
    logs = np.array([target, *plain, *(n * log for _, n, log in options)])
    logs = weight * (logs - (logs @ weight**2 / (weight @ weight))[:, None])
    if not (options and names and np.isfinite(logs).all()):
        return
    target = logs[0]
    plain = logs[1 : 1 + len(names)]
    logs = logs[1 + len(names) :]
    solver = np.linalg.pinv(plain)
    beam = [list[int]()]
    for _ in range(MOST_FACTORS):
        found = {}
        for chosen in beam:
            rest = target - logs[chosen].sum(axis=0) - logs
            powers = np.rint(2 * rest @ solver) / 2
            misses = ((rest - powers @ plain) ** 2).sum(axis=1)
            for at in np.argsort(misses)[:BEAM].tolist():
                found[tuple(sorted([*chosen, at]))] = misses[at], powers[at]
        ranked = sorted(found, key=lambda chosen: found[chosen][0])
        beam = [*map(list, ranked[:BEAM])]
        for best in ranked[:REPORTED]:
            own = zip(map(variable, names), found[best][1].tolist(), strict=True)
            body = power_product([*own, *(options[at][:2] for at in best)])
            yield frame.out_of(apply("*", constant(1.0), body))


def _factors(
    likelihood: Likelihood, frame: Reduction, x: np.ndarray
) -> Iterator[tuple[Expr, float, np.ndarray]]:
    """Each binomial with each exponent that it can take, and its logarithm on these rows."""
    known = {
        n: one for n, one in likelihood.data.internal.dimensions.items() if n in likelihood.columns
    }
    for group, power, sign in product(simple_groups(known), (1, 2), "+-"):
        term = frame.into(monomial({name: power * n for name, n in group.items()}))
        values = likelihood.values(base := apply(sign, ONE, term), x)
        if values.max() < 0:
            base = apply("*", apply("neg", ONE), base)
            values = -values
        if np.isfinite(log := np.log(np.abs(values))).all():
            yield from ((base, n, log) for n in EXPONENTS if values.min() > 0 or not n % 1)

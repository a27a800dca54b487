"""Products of powers of the dimensionless products, and of binomials: 1 ± a product or its square.

The pure numbers in a law are mostly 1, but a chain fits them, and under noise it settles for any
curve with a free constant. So these products are tried in turn, with nothing free but one factor.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product

import numpy as np

from proged_widgets.algebra.arrange import ONE, monomial, power_product
from proged_widgets.algebra.tree import Expr, apply, constant, variable
from proged_widgets.search.strategies.guided.context import Context, Steps
from proged_widgets.search.strategies.guided.sums import UNTIL_NOISE_IS_CLEAR
from proged_widgets.search.strategies.guided.views import PRODUCT, View
from proged_widgets.units.groups import simple_groups

EXPONENTS = 0.5, -0.5, 1, -1, 1.5, -1.5, 2, -2
MOST_BINOMIALS = 3  # in a product
BEAM = 30  # the products with each number of binomials that are extended
REPORTED = 6  # and that are proposed


def by_binomials(context: Context) -> Steps[None]:
    """If the table has a dimensionless view, propose the products of binomials that fit best."""
    for view in context.dimensionless[:1] * 2:  # early, and once the noise is clear
        yield map(view.out_of, _products(context, view))
        yield UNTIL_NOISE_IS_CLEAR


def _products(context: Context, view: View) -> Iterator[Expr]:
    """The products that fit best in this view, by a beam search on the logarithms."""
    sample = view.sample(PRODUCT, context.likelihood.n, context.draw_noise(), context.random)
    target, weight = sample.linked(context.random)
    options = list(_binomials(view, sample.x))
    columns = zip(context.likelihood.columns, sample.x, strict=True)
    own = {variable(name): x for name, x in columns if name in view.variables and x.all()}
    logs = np.array([target, *np.log(np.abs([*own.values()])), *(n * log for _, n, log in options)])
    logs = weight * (logs - (logs @ weight**2 / (weight @ weight))[:, None])
    if not (options and own and np.isfinite(logs).all()):
        return
    target, plain, logs = np.split(logs, [1, 1 + len(own)])
    solver = np.linalg.pinv(plain)
    beam: list[tuple[int, ...]] = [()]
    for _ in range(MOST_BINOMIALS):
        found = {}
        for chosen in beam:
            rest = target - logs[[*chosen]].sum(axis=0) - logs
            powers = np.rint(2 * rest @ solver) / 2
            misses = ((rest - powers @ plain) ** 2).sum(axis=1)
            for at in np.argsort(misses)[:BEAM].tolist():
                found[tuple(sorted([*chosen, at]))] = misses[at], powers[at].tolist()
        beam = sorted(found, key=found.__getitem__)[:BEAM]
        for best in beam[:REPORTED]:
            factors = [*zip(own, found[best][1], strict=True), *(options[at][:2] for at in best)]
            yield apply("*", constant(1.0), power_product(factors))


def _binomials(view: View, x: np.ndarray) -> Iterator[tuple[Expr, float, np.ndarray]]:
    """Each binomial with each exponent that it can take, and its logarithm on the rows x."""
    likelihood = view.likelihood
    known = likelihood.data.internal.dimensions
    known = {name: unit for name, unit in known.items() if name in likelihood.columns}
    for powers, power, sign in product(simple_groups(known), (1, 2), "+-"):
        term = view.into(monomial({name: power * n for name, n in powers.items()}))
        values = likelihood.values(base := apply(sign, ONE, term), x)
        if values.max() < 0:
            base = apply("neg", base)
            values = -values
        if np.isfinite(log := np.log(abs(values))).all():
            yield from ((base, n, log) for n in EXPONENTS if values.min() > 0 or not n % 1)

"""The quick proposers, which regress link(y) on a few terms: sums, lines and binomials."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import count, product

import numpy as np

from proged_widgets.algebra.arrange import ONE, add, factors, monomial, multiply, power_product
from proged_widgets.algebra.functions import FUNCTIONS, WAVES
from proged_widgets.algebra.postfix import SQRT, encode
from proged_widgets.algebra.tree import Expr, apply, variable, variables, walk
from proged_widgets.fitting.rermse import rms
from proged_widgets.search.strategies.guided.context import Context, Steps
from proged_widgets.search.strategies.guided.primitives import quick_log_prior
from proged_widgets.search.strategies.guided.stepwise import Regression
from proged_widgets.search.strategies.guided.views import PRODUCT, Sample, View, unlink
from proged_widgets.tidying.rewrites.parts import scaled
from proged_widgets.units.buckingham import simple_products
from proged_widgets.units.unit import Unit

# Sums
PLAIN_TURNS = 3  # regressions on the variables alone; as many again follow with a factor
PAUSE = 3000  # proposals after each of the first turns. Later pauses grow with the turn
LONGEST_PAUSE = 45_000
ROWS = 128, 128, 128, 400  # one of these is drawn
MOST_VARIABLES = 10
OWN_FUNCTIONS = 2  # of the draft, at most, are atoms
NEW_FUNCTIONS = 3  # atoms are new functions
# The shares of the regressions that do something
BEST_DRAFT_SHARE = 0.4  # build on the best draft, and not on any parent
FUNCTIONS_SHARE = 0.7  # have functions among their atoms
WAVE_SHARE = 0.5  # of those: apply them to the argument of the wave in the draft's residuals
OWN_FUNCTION_SHARE = 0.6  # of those: take a function from the draft, at each try
DRAWN_LINK_SHARE = 0.4  # draw their link, and do not take the next of the likeliest
FACTORED_SHARE = 0.6  # divide y by a factor of the draft
ANY_FACTOR_SHARE = 0.25  # of those: choose it from all the draft's factors,
FACTOR_SHARE = 0.6  # each with this chance
DISJOINT_SHARE = 0.8  # leave the variables of that factor out of the sum
# Lines
LADDER = -2, -1, -0.5, 0.5, 1, 2, 3  # Tukey's ladder of powers
STRAIGHTEST = 3  # of the lines under each link are proposed
UNTIL_NOISE_IS_CLEAR = 42_000  # proposals between the first try and the second
# Binomials
EXPONENTS = 0.5, -0.5, 1, -1, 1.5, -1.5, 2, -2
MOST_BINOMIALS = 3  # in a product
BEAM = 30  # the products with each number of binomials that are extended
REPORTED = 6  # and that are proposed


def by_sums(context: Context) -> Steps[None]:
    """Propose equations y = factor · unlink(a sum of products of atoms), by stepwise regression.

    The factor comes from a draft. The atoms are variables and, later on, functions.
    """
    random = context.random
    for turn in count():
        view = context.draw_view()
        noise = context.draw_noise()
        draft = context.formula(best=random.random() < BEST_DRAFT_SHARE)
        links = context.links(view, noise)[1:]
        link = links[turn % PLAIN_TURNS % len(links)]
        rows = ROWS[0]
        is_factored = turn >= PLAIN_TURNS
        functions = []
        if turn >= 2 * PLAIN_TURNS:
            link = context.draw_link(links) if random.random() < DRAWN_LINK_SHARE else link
            rows = random.choice(ROWS)
            is_factored = random.random() < FACTORED_SHARE
            if random.random() < FUNCTIONS_SHARE * context.primitives.calling:
                functions = [*map(view.into, _draw_functions(context, draft))]
        factor = _draw_factor(view.into(draft), random) if is_factored else ONE
        atoms = _draw_variables(context, view, factor) + functions
        yield map(view.out_of, _sum(context, view.sample(link, rows, noise, random), factor, atoms))
        yield PAUSE if turn + 1 < PLAIN_TURNS else min(PAUSE * (turn + 1), LONGEST_PAUSE)


def _sum(context: Context, sample: Sample, factor: Expr, atoms: list[Expr]) -> Iterator[Expr]:
    """The equation that stepwise regression finds with this factor and these atoms, if any."""
    likelihood = context.likelihood
    values = {atom: likelihood.values(atom, sample.x) for atom in atoms}
    values = {atom: row for atom, row in values.items() if 0 < np.ptp(row) < math.inf}
    target, weight = sample.linked(context.random, likelihood.values(factor, sample.x))
    if not values or not np.isfinite(target * weight).all():
        return
    codes = (encode(atom, likelihood.columns) for atom in values)
    costs = np.array([1 - quick_log_prior(code, context.primitives) for code in codes])
    table = np.array([*values.values()])
    found = Regression(table, costs, target, weight, context.primitives.cost[SQRT]).best()
    terms = [power_product(zip(values, powers, strict=True)) for powers in found.tolist()]
    for _, equation in _fitted(context, sample, terms, target, weight):
        yield apply("*", factor, equation)


def _draw_factor(draft: Expr, random: np.random.Generator) -> Expr:
    """A factor of a draft: mostly the powers of those variables that it has nowhere else."""
    powers = [(base, n) for base, n in factors(draft) if variables(base)]
    if random.random() < ANY_FACTOR_SHARE:
        return multiply([power for power in powers if random.random() < FACTOR_SHARE])
    nodes = [*walk(draft)]
    return multiply([(base, n) for base, n in powers if not base.args and nodes.count(base) == 1])


def _draw_variables(context: Context, view: View, factor: Expr) -> list[Expr]:
    """Some variables that the grammar and the view have, mostly without those of the factor."""
    usable = np.flatnonzero(context.primitives.variable_cost < math.inf)
    every = [variable(context.likelihood.columns[at]) for at in context.random.permutation(usable)]
    taken = dict(factors(factor)) if context.random.random() < DISJOINT_SHARE else {}
    return [one for one in every if one.name in view.variables and one not in taken][
        :MOST_VARIABLES
    ]


def _draw_functions(context: Context, draft: Expr) -> list[Expr]:
    """A few of a draft's own functions, and new ones of its variables, motifs or wave."""
    random = context.random
    arguments = [*context.motifs(draft), *map(variable, variables(draft))]
    if random.random() < WAVE_SHARE and (wave := context.wave_in(draft)):
        arguments = [wave.argument]
    own = [node for node in walk(draft) if node.op in FUNCTIONS and variables(node)]
    atoms = [
        own[random.integers(len(own))]
        for _ in range(OWN_FUNCTIONS)
        if own and random.random() < OWN_FUNCTION_SHARE
    ]
    if arguments and (names := context.functions((*WAVES, "log", "exp"))):
        for name in random.choice(names, NEW_FUNCTIONS).tolist():
            argument = arguments[random.integers(len(arguments))]
            atoms.append(apply(name, apply("neg", argument) if name == "exp" else argument))
    return atoms


def by_lines(context: Context) -> Steps[None]:
    """If the best draft has one variable, propose the straightest plots of link(y) against a power
    of that variable.

    They are fitted to all ranked rows. Under much noise, the few rows of a chain cannot tell such
    short laws from their imitations.
    """
    for _ in range(2):
        view = context.draw_view(origins_share=0)
        if len(names := variables(view.into(context.formula()))) == 1:
            yield map(view.out_of, _lines(context, view, variable(names[0])))
        yield UNTIL_NOISE_IS_CLEAR


def _lines(context: Context, view: View, x: Expr) -> Iterator[Expr]:
    """For each link, the straightest lines in a power of x, and waves if x may be an angle."""
    noise = context.draw_noise()
    is_angle = context.likelihood.data.internal.dimensions.get(x.name) == Unit()
    for link in context.links(view, noise)[1:]:
        sample = view.sample(link, context.likelihood.n, noise, context.random)
        linked = sample.linked(context.random)
        terms = ([power_product([(x, power)]), ONE] for power in LADDER)
        lines = [line for two in terms for line in _fitted(context, sample, two, *linked)]
        lines = sorted(lines, key=lambda line: line[0])[:STRAIGHTEST]
        for name in context.functions(WAVES) if is_angle else ():
            lines += _fitted(context, sample, [apply(name, x)], *linked)
        yield from (equation for _, equation in lines)


def _fitted(
    context: Context, sample: Sample, terms: list[Expr], target: np.ndarray, weight: np.ndarray
) -> Iterator[tuple[float, Expr]]:
    """Fit a sum of terms to the `target`, which is link(y) on the sample's rows.

    Yield its misfit and the equation for y, or nothing if a term is undefined on some row.
    """
    columns = np.array([weight * context.likelihood.values(term, sample.x) for term in terms])
    scale = abs(columns).max(axis=-1, initial=0)
    wanted = weight * target
    if terms and np.isfinite(scale).all() and scale.all() and np.isfinite(wanted).all():
        solved = np.linalg.lstsq(columns.T / scale, wanted, rcond=None)[0] / scale
        total = add(map(scaled, terms, solved))
        yield rms(solved @ columns - wanted), unlink(sample.link, total, sample.y)


def by_binomials(context: Context) -> Steps[None]:
    """Propose products of powers of the dimensionless products u, and of 1 ± u or 1 ± u².

    The pure numbers in a law are mostly 1, but a chain fits them, and under noise it settles for
    any curve with a free constant. So these products are tried with nothing free but one factor.
    """
    for view in context.dimensionless[:1] * 2:  # early, and once the noise is clear
        yield map(view.out_of, _products(context, view))
        yield UNTIL_NOISE_IS_CLEAR


def _products(context: Context, view: View) -> Iterator[Expr]:
    """Yield products of powers of variables and of binomials, such as x*(1 + v/c)**-2, that a beam
    search fits to log y.
    """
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
            yield scaled(power_product(factors))


def _binomials(view: View, x: np.ndarray) -> Iterator[tuple[Expr, float, np.ndarray]]:
    """Each binomial with each exponent that it can take, and its logarithm on the rows x."""
    likelihood = view.likelihood
    known = likelihood.data.internal.dimensions
    known = {name: unit for name, unit in known.items() if name in likelihood.columns}
    for powers, power, sign in product(simple_products(known), (1, 2), "+-"):
        term = view.into(monomial({name: power * n for name, n in powers.items()}))
        values = likelihood.values(base := apply(sign, ONE, term), x)
        if values.max() < 0:
            base = apply("neg", base)
            values = -values
        if np.isfinite(log := np.log(abs(values))).all():
            yield from ((base, n, log) for n in EXPONENTS if values.min() > 0 or not n % 1)

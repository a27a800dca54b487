"""Equations of the form factor · unlink(sum of products), built from a draft's parts."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from proged_widgets.algebra.arrange import ONE, add, factors, multiply, power_product
from proged_widgets.algebra.postfix import NAMES, SQRT, encode
from proged_widgets.algebra.tree import FUNCTIONS, Expr, apply, constant, variable, variables, walk
from proged_widgets.fitting.likelihood import Likelihood
from proged_widgets.fitting.noise.model import Noise
from proged_widgets.fitting.rermse import rms
from proged_widgets.fitting.scales import shifted
from proged_widgets.kernels.guided.prior import Primitives
from proged_widgets.search.strategies.guided.groups.reduction import Reduction
from proged_widgets.search.strategies.guided.links import Link, Subset, linked, some_rows, unlink
from proged_widgets.search.strategies.guided.primitives import quick_log_prior
from proged_widgets.search.strategies.guided.regression.stepwise import Regression, stepwise
from proged_widgets.units.unit import Unit

MOST_VARIABLES = 10
LADDER = np.array([-2, -1, -0.5, 0.5, 1, 2, 3])  # Tukey's, of powers
STRAIGHTEST = 3  # of its rungs are kept


class SumBuilder:
    """Chooses a factor and some atoms at random, and lets stepwise regression find the sum."""

    def __init__(
        self, likelihood: Likelihood, primitives: Primitives, random: np.random.Generator
    ) -> None:
        self.likelihood = likelihood
        self.primitives = primitives
        self.random = random
        self.reduction = Reduction(likelihood)

    def __call__(
        self, link: Link, rows: int, draft: Expr, inner: list[Expr], noise: Noise, factored: bool
    ) -> Iterator[Expr]:
        """The equation found, if any. Its atoms are variables, and functions of `inner`."""
        x, y, *_ = subset = self._rows(link, rows, noise)
        draft = self.reduction.into(draft)
        inner = [*map(self.reduction.into, inner)]
        factor = self._factor(draft) if factored else ONE
        atoms = self._variables(factor) + (self._functions(draft, inner) if inner else [])
        values = {atom: self.likelihood.values(atom, x) for atom in atoms}
        atoms = [a for a, row in values.items() if np.isfinite(row).all() and np.ptp(row) > 0]
        target, weight = linked(subset, link, self.random, self.likelihood.values(factor, x))
        if not atoms or not np.isfinite(target * weight).all():
            return
        codes = (encode(atom, self.likelihood.columns) for atom in atoms)
        costs = np.array([1 - quick_log_prior(code, self.primitives) for code in codes])
        table = np.array([values[atom] for atom in atoms])
        found = stepwise(Regression(table, costs, target, weight, self.primitives.cost[SQRT]))
        miss, total = self._solved([_product(atoms, row) for row in found], x, target, weight)
        if miss < math.inf:
            yield self.reduction.out_of(apply("*", factor, unlink(link, total, y)))

    def lines(self, link: Link, name: str, noise: Noise) -> list[Expr]:
        """The straightest plots of link(y) against a power of one variable, on all ranked rows.

        A chain's few rows cannot tell these short laws from their imitations if the noise is large.
        """
        x, y, *_ = subset = self._rows(link, self.likelihood.n, noise)
        target, weight = linked(subset, link, self.random)
        powers = [_product([variable(name)], rung) for rung in LADDER[:, None]]
        found = [self._solved([power, ONE], x, target, weight) for power in powers]
        straightest = sorted(found, key=lambda line: line[0])[:STRAIGHTEST]
        if self.likelihood.data.internal.dimensions.get(name) == Unit():  # it may be an angle
            waves = (apply(wave, variable(name)) for wave in ("sin", "cos") if self._has(wave))
            straightest += [self._solved([wave], x, target, weight) for wave in waves]
        lines = (unlink(link, total, y) for miss, total in straightest if miss < math.inf)
        return [*map(self.reduction.out_of, lines)]

    def _rows(self, link: Link, n: int, noise: Noise) -> Subset:
        return some_rows(self.likelihood, link, n, noise, self.random, self.reduction)

    def _solved(
        self, parts: list[Expr], x: np.ndarray, target: np.ndarray, weight: np.ndarray
    ) -> tuple[float, Expr]:
        """The misfit of the best sum of these parts, infinite if there is none, and that sum."""
        columns = np.array([weight * self.likelihood.values(part, x) for part in parts])
        scale = np.abs(columns).max(axis=-1, initial=0)
        wanted = weight * target
        if not (parts and np.isfinite(scale).all() and scale.all() and np.isfinite(wanted).all()):
            return math.inf, ONE
        solved = np.linalg.lstsq(columns.T / scale, wanted, rcond=None)[0] / scale
        total = add(apply("*", constant(c), part) for c, part in zip(solved, parts, strict=True))
        return rms(solved @ columns - wanted), total

    def _factor(self, draft: Expr) -> Expr:
        """The draft's powers of variables that it has nowhere else, or some of its factors."""
        powers = [(base, n) for base, n in factors(draft) if variables(base)]
        if self.random.random() < 0.25:
            return multiply([power for power in powers if self.random.random() < 0.6])
        mentions = [node for node in walk(draft) if node.op == "var"]
        return multiply([(base, n) for base, n in powers if mentions.count(base) == 1])

    def _variables(self, factor: Expr) -> list[Expr]:
        """The grammar's variables, as a rule without those that are in the factor."""
        usable = np.flatnonzero(self.primitives.variable_cost < math.inf)
        every = [variable(self.likelihood.columns[at]) for at in self.random.permutation(usable)]
        every = [one for one in every if one.name in self.reduction.variables]
        taken = dict(factors(factor)) if self.random.random() < 0.8 else {}
        origins = self.likelihood.scorer.origins if self.random.random() < 0.7 else {}
        origins = {} if self.reduction.frame.basis else origins
        return [shifted(one, origins) for one in every if one not in taken][:MOST_VARIABLES]

    def _functions(self, draft: Expr, inner: list[Expr]) -> list[Expr]:
        """A few atoms: the draft's own functions, and new ones of the `inner` expressions."""
        own = [node for node in walk(draft) if node.op in FUNCTIONS and variables(node)]
        offered = [name for name in ("sin", "cos", "log", "exp") if self._has(name)]
        atoms = [self._pick(own) for _ in range(2) if own and self.random.random() < 0.6]
        for _ in range(3 if offered else 0):
            name = offered[self.random.integers(len(offered))]
            argument = self._pick(inner)
            atoms.append(apply(name, apply("neg", argument) if name == "exp" else argument))
        return list(dict.fromkeys(atoms))

    def _has(self, function: str) -> bool:
        """Whether the grammar has this function."""
        return bool(self.primitives.cost[NAMES.index(function)] < math.inf)

    def _pick(self, options: Sequence[Expr]) -> Expr:
        """One of the options."""
        return options[int(self.random.integers(len(options)))]


def _product(atoms: Sequence[Expr], exponents: np.ndarray) -> Expr:
    return power_product(zip(atoms, exponents.tolist(), strict=True))

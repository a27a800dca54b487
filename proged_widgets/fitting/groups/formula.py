"""Formulas whose constants may differ between groups: a user's own, and those that are shown."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import product

import numpy as np

from proged_widgets.algebra.families import as_law, each, mean_curve, own_constants
from proged_widgets.algebra.tree import Expr, fold
from proged_widgets.data.dataset import Dataset
from proged_widgets.fitting.formula.descent import polish, squares_at
from proged_widgets.fitting.formula.global_search import best_constants
from proged_widgets.fitting.formula.model import Model, constants_of, differentiate, filled
from proged_widgets.fitting.groups.likelihood import POOR
from proged_widgets.fitting.groups.sharing import JointFit, most_probable_sharing
from proged_widgets.fitting.noise.inference import Trial
from proged_widgets.fitting.noise.model import BY_GROUP, GROWING, Measurements, Noise
from proged_widgets.fitting.uncertainty import values_of_constants


class Family:
    """A formula on some rows, as a law and its constants [group, constant]."""

    def __init__(self, formula: Expr, data: Dataset, rows: Measurements) -> None:
        self.law = as_law(formula)
        self.data = data
        self.rows = rows
        self.names = constants_of(self.law)
        own = own_constants(formula)
        shared = values_of_constants(mean_curve(formula))
        self.own = np.array([name in own for name in self.names], bool)
        self.constants = np.tile([shared[name] for name in self.names], (rows.group_count, 1))
        for name, leaves in own.items():
            self.constants[:, self.names.index(name)] = [leaf.value for leaf in leaves]

    def curves(self, constants: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The values on each row, and their derivatives by the constants of its group."""
        rows = self.rows
        leaves = dict(zip(self.data.inputs, rows.x, strict=True))
        leaves |= dict(zip(self.names, constants[rows.groups].T, strict=True))
        values, by_name = differentiate(self.law, leaves, self.names)
        slopes = np.zeros((rows.n, len(self.names)))
        for at, name in enumerate(self.names):
            slopes[:, at] = by_name[name]
        return np.broadcast_to(values, rows.n), slopes

    def written(self, constants: np.ndarray, own: np.ndarray) -> Expr:
        """The formula with these constants."""
        formula = filled(self.law, dict(zip(self.names, constants[0], strict=True)))
        differing = {name: constants[:, at] for at, name in enumerate(self.names) if own[at]}

        def spread(node: Expr, args: list[Expr]) -> Expr:
            if node.op == "const" and node.name in differing:
                return each_group(self.data, node.name, differing[node.name])
            return node._replace(args=tuple(args))

        return fold(formula, spread)

    def shared_as_is_probable(self, noise: Noise, start: np.ndarray | None = None) -> Trial | None:
        """The formula fitted afresh, with each constant shared or not as the evidence decides."""
        start = self.constants if start is None else start
        return most_probable_sharing(
            self.curves, start, self.rows, noise, lambda at: self.written(at.constants, at.own)
        )

    @np.errstate(all="ignore")
    def polished(self, noise: Noise) -> Expr:
        """The formula with the last digits of its constants settled."""
        constants = self.constants
        for _ in range(3 if noise.kind in GROWING else 1):
            fit = JointFit(self.curves, self.rows, noise, self.curves(constants)[0])
            constants = fit.descend(fit.at(constants, self.own), 60, 1e-14).constants
        return self.written(constants, self.own)

    def fitted(self, noise: Noise, given: Mapping[str, float]) -> tuple[Expr, Noise]:
        """The most probable family, from separate fits or from the one curve that it has, and its
        noise: as given, or each group's own."""
        starts = self._fitted_apart(noise, given), self.constants
        noises = [noise, *[noise._replace(kind=BY_GROUP)] * (BY_GROUP in self.rows.kinds)]
        trials = (self.shared_as_is_probable(*pair) for pair in product(noises, starts))
        if not (best := max(filter(None, trials), key=lambda t: t.log_likelihood, default=None)):
            return self.written(self.constants, self.own), noise
        return Family(best.formula, self.data, self.rows).polished(best.noise), best.noise

    def _fitted_apart(self, noise: Noise, given: Mapping[str, float]) -> np.ndarray:
        """Each group's constants: those of the largest, moved or else sought afresh."""
        rows = self.rows
        constants = self.constants.copy()
        y, weight = rows.weighted(noise)
        columns = dict(zip(self.data.inputs, rows.x, strict=True))
        whole = Model(self.law, self.names, columns, y, weight * np.sqrt(rows.n))
        places = [np.flatnonzero((rows.groups == g) & (weight > 0)) for g in range(len(constants))]
        lead, least = None, 0.0
        for g in sorted(range(len(places)), key=lambda g: -len(places[g])):
            model = whole.on(places[g])
            n = len(places[g])
            if n <= len(self.names):
                constants[g] = constants[g] if lead is None else lead
                continue
            constants[g] = polish(model, constants[g] if lead is None else lead, 60)
            squares = squares_at(model, constants[g])
            if not squares <= POOR * least * n + 1e-24:
                again = best_constants(model, given)
                constants[g] = again if not squares_at(model, again) > squares / 2 else constants[g]
            if lead is None:
                lead = constants[g]
                least = squares_at(model, constants[g]) / n
        return constants


def each_group(data: Dataset, name: str, values: np.ndarray) -> Expr:
    """The constant that has these values in the data's groups."""
    assert data.internal.groups and data.group
    return each(name, values, data.group, data.internal.groups.names)


def share_of_rows(formula: Expr, data: Dataset, sample: np.ndarray) -> np.ndarray:
    """For each constant, the share of the rows that bear on it which are in this sample."""
    shares = dict.fromkeys(values_of_constants(formula), len(sample) / len(data))
    for leaves in own_constants(formula).values():
        codes = data.internal.leaves[str(data.group)]
        own = np.bincount(codes[sample], minlength=len(leaves)) / np.bincount(codes)
        shares |= {leaf.name: share for leaf, share in zip(leaves, own, strict=True)}
    return np.array(list(shares.values()))

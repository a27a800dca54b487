"""A draft's parts in one variable each, searched apart from the rest.

An imitation often has a law's outline right, such as f(x)·g(y) + h(x), and its parts wrong. If
polynomials added to the parts take away nearly all the error, they show what each part should be.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from proged_widgets.algebra.arrange import add, factors, multiply, terms
from proged_widgets.algebra.evaluate import evaluate
from proged_widgets.algebra.postfix import decode
from proged_widgets.algebra.tree import Expr, apply, constant, size, substitute, variable, variables
from proged_widgets.fitting.formula.model import differentiate
from proged_widgets.fitting.noise.smooth import polynomials
from proged_widgets.fitting.rermse import rms
from proged_widgets.search.strategies.guided.detours.inner import (
    Columns,
    Inner,
    Outer,
    Steps,
    joined,
)

TERMS, ROWS_PER_TERM = 18, 4  # of each polynomial
GAIN = 30.0  # by which they must divide the error
PATIENCE = 30_000  # proposals without a new leader
PLAIN_SIZE = 9  # nodes of a part that is taken as it is, unless its polynomial bends it


class Outline(NamedTuple):
    """A formula whose `parts` stand in it as variables, the values that they should have, and the
    error that is left of each."""

    expr: Expr
    parts: dict[str, Expr]
    values: dict[str, np.ndarray]
    errors: dict[str, float]
    error: float


def by_parts(outer: Outer) -> Steps[None]:
    """Search the parts of the outline that promises the most, and so on as the drafts improve."""
    tried, least = set[int](), np.inf
    while True:
        (columns, y), drafts = outer.table(), outer.drafts
        fits = [one.fit for one in drafts.top[:2] + drafts.seeds[::-1] if one.fit.key not in tried]
        tried |= {fit.key for fit in fits[:4]}
        exprs = (decode(fit.code, outer.likelihood.columns) for fit in fits[:4])
        found = (outline for expr in exprs for outline in _outlines(expr, columns, y))
        best = min(found, key=lambda outline: outline.error, default=None)
        if best and best.error * GAIN < min(drafts.top[0].fit.error, 10 * least):
            least = best.error
            yield from _searched(outer, best, columns)
        yield None


def _searched(outer: Outer, outline: Outline, columns: Columns) -> Steps[None]:
    """The outline with the best that is found for each part."""
    plain, searches = {}, {}
    for key, part in outline.parts.items():
        values, error, (name,) = outline.values[key], outline.errors[key], variables(part)
        errors, own = np.full(len(values), error * values.std()), evaluate(part, columns)
        slope, level = np.polynomial.polynomial.polyfit(own, values, 1)[::-1]
        if size(part) <= PLAIN_SIZE and rms(slope * own + level - values) < 3 * errors[0]:
            plain[key] = apply("*", constant(slope), part)
            plain[key] = (
                apply("+", plain[key], constant(level))
                if abs(level) > 30 * errors[0]
                else plain[key]
            )
        else:
            searches[key] = Inner(outer, {name: columns[name]}, values, ("curves",), errors)
    yield from joined(substitute(outline.expr, plain), searches, PATIENCE)


@np.errstate(all="ignore")
def _outlines(draft: Expr, columns: Columns, y: np.ndarray) -> Iterator[Outline]:
    """The draft's outline, if it has one, with its parts fitted by Gauss-Newton steps."""
    parts: dict[str, Expr] = {}
    expr = _with_holes(draft, parts)
    if len(parts) < 2 or len(parts) * TERMS * ROWS_PER_TERM > len(y):
        return
    if not {*variables(draft)} <= columns.keys():
        return
    values = {key: evaluate(part, columns) for key, part in parts.items()}
    bases = {key: _basis(columns[variables(part)[0]], values[key]) for key, part in parts.items()}
    for _ in range(3):
        model, slopes = differentiate(expr, values, parts)
        slopes = {key: np.broadcast_to(slope, len(y)) for key, slope in slopes.items()}
        matrix = np.hstack([slopes[key][:, None] * bases[key] for key in parts])
        sizes = np.linalg.norm(matrix, axis=0) + 1e-300
        if not np.isfinite([*sizes, *model]).all():
            return
        steps = np.linalg.lstsq(matrix / sizes, y - model, rcond=1e-7)[0] / sizes
        for key, step in zip(parts, np.split(steps, len(parts)), strict=True):
            values[key] = values[key] + bases[key] @ step
    miss = rms(y - evaluate(expr, values))
    errors = {k: max(3 * miss / (rms(slopes[k]) * values[k].std()), 1e-8) for k in parts}
    if np.isfinite([miss, *errors.values()]).all():
        yield Outline(expr, parts, values, errors, miss / y.std())


def _basis(x: np.ndarray, own: np.ndarray) -> np.ndarray:
    """A part's own values, and polynomials in its variable or, if that is wide, its logarithm."""
    u = np.log(x) if 0 < 4 * x.min() < x.max() else x
    return np.column_stack([own, polynomials(u[None], u[None], TERMS - 1)])


def _with_holes(expr: Expr, parts: dict[str, Expr]) -> Expr:
    """The formula with a new variable for each largest part in one variable, noted in `parts`."""
    if not variables(expr):
        return expr
    if len(variables(expr)) == 1:
        parts[key := str(len(parts))] = expr
        return variable(key)
    if expr.op not in ("+", "-", "*", "/"):
        return expr._replace(args=tuple(_with_holes(arg, parts) for arg in expr.args))
    is_sum = expr.op in ("+", "-")
    members = terms(expr) if is_sum else [multiply([factor]) for factor in factors(expr)]
    join = add if is_sum else lambda some: multiply([(one, 1) for one in some])
    alike: dict[object, list[Expr]] = {}
    for at, member in enumerate(members):
        alike.setdefault(names if len(names := variables(member)) < 2 else at, []).append(member)
    if lone := [key for key in alike if isinstance(key, tuple) and key]:
        longest = max(lone, key=lambda key: sum(map(size, alike[key])))
        alike[longest] += alike.pop((), [])
    return join([_member(join(some), parts) for some in alike.values()])


def _member(expr: Expr, parts: dict[str, Expr]) -> Expr:
    """Like `_with_holes`, for a term or factor, which may be a mere reciprocal or negative."""
    if len(variables(expr)) > 1 and expr.op == "/" and not variables(expr.args[0]):
        return expr._replace(args=(expr.args[0], _with_holes(expr.args[1], parts)))
    return _with_holes(expr, parts)

"""Every short curve in one variable, each fitted from several starts.

A chain builds on what fits best so far, which in one variable is soon an imitation. So the short
forms are also gone through in turn: one or two basic curves, put together in the usual ways.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import cache
from itertools import combinations_with_replacement, product
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from proged_widgets.algebra.formula import parse_formula
from proged_widgets.algebra.postfix import POW, POWI, Code, decode, encode
from proged_widgets.algebra.tree import Expr, substitute, variables
from proged_widgets.fitting.programs import constants_in, fitted_form
from proged_widgets.kernels.least_squares import Effort
from proged_widgets.kernels.workspace import Rows
from proged_widgets.search.archive import front
from proged_widgets.search.strategies.guided.detours.inner import Outer, Steps
from proged_widgets.search.strategies.guided.groups.reduction import Reduction
from proged_widgets.search.strategies.guided.links import (
    PRODUCT,
    SUM,
    Link,
    linked,
    some_rows,
    unlink,
    usable_links,
)

# In these, each c is a constant of its own, and u and v are basic curves.
POWERS = "x", "x**2", "1/x", "sqrt(x)", "x**c"
COMMON = (
    *POWERS, "1/x**2", "log(x)", "sin(x)", "cos(x)", "exp(c*x)", "exp(c/x)", "exp(c*x**2)",
    "1/(x+c)", "log(c*x+1)", "sin(c*x)", "cos(c*x)",
)  # fmt: skip
RARE = (
    "x**3", "x**4", "x*log(x)", "log(x+c)", "sqrt(x+c)", "sin(x)**2", "sin(x)/cos(x)", "tanh(c*x)",
    "tanh(c/x)", "arctan(c*x)", "arcsin(c*x)", "sin(c*x+c)", "x*exp(c*x)", "exp(c*sqrt(x))",
)  # fmt: skip
ONE_LINKED = "c*u", "c*u+c", "c*u**2+c*u+c"  # these are tried under each link
TWO_LINKED = "c*u+c*v", "c*u+c*v+c"  # and these under the usual ones
ONE = "c/(u+c)+c", "c*(c*u+1)**c", "c*(c*u+1)**c+c", "sqrt(c*u+c)+c", "c*log(c*u+1)+c"
TWO = "c*u*v", "c*u*v+c", "u*(c*v+c)", "v*(c*u+c)", "u/(c*v+c)", "v/(c*u+c)", "c*u*(c*v+1)**c"

ROWS, USUAL_SHARE = 40, 0.8  # of a link
CHUNK, REFITTED, OFFERED = 400, 20, 4  # forms in a step
QUICK, PATIENT = Effort(6, 0.02, np.inf), Effort(30, 1e-3, np.inf)


class _Curve(NamedTuple):
    link: Link
    code: Code
    squares: float = np.inf

    @property
    def size(self) -> int:
        return len(self.code) + 2 * constants_in(self.code) + 2 * (self.link is not SUM)


def by_curves(outer: Outer) -> Steps[None]:
    """Go through the forms once the best draft has just one variable, and until it has nothing
    more to explain than the error bars."""
    likelihood, best = outer.likelihood, list[_Curve]()
    while len(names := variables(decode(outer.drafts.top[0].fit.code, likelihood.columns))) > 1:
        yield None
    rows, y = _linked_rows(outer, names[0])
    lacking = {op for op, cost in enumerate(outer.primitives.cost) if cost == np.inf} - {POWI}
    curves = [
        _Curve(link, code)
        for share, forms in _forms()
        for code, ops in forms
        for link in rows
        if link.share >= share and not ops & lacking
    ]

    def fitted(curve: _Curve, starts: int, effort: Effort) -> _Curve:
        code, _, squares = fitted_form(curve.code, rows[curve.link], starts, effort)
        return _Curve(curve.link, code, squares)

    for at in range(0, len(curves), CHUNK):
        found = [fitted(curve, 1, QUICK) for curve in curves[at : at + CHUNK]]
        outer.state.samples += len(found)
        found = sorted((one for one in found if one.squares < 1), key=attrgetter("squares"))
        found[:REFITTED] = (fitted(one, 4, PATIENT) for one in found[:REFITTED])
        best = front(best + found, attrgetter("size"), attrgetter("squares"))
        new = [one for one in best if any(one is other for other in found)]
        yield [unlink(one.link, decode(one.code, names), y) for one in new[-OFFERED:]]
        top, stated = outer.drafts.top[0].fit, getattr(likelihood.measurements, "bar_level", 0)
        if top.misfit < 1.5 * stated and constants_in(top.code) < 4:
            return


def _linked_rows(outer: Outer, name: str) -> tuple[dict[Link, Rows], np.ndarray]:
    """Some rows of one variable under each link, weighted alike, and the target."""
    likelihood, noise, seed = (
        outer.likelihood,
        outer.drafts.top[0].fit.noise,
        outer.random.integers(99),
    )
    found, y = {}, likelihood.y[likelihood.measurements.inliers(noise)]
    for link in usable_links(y, outer.primitives):
        random = np.random.default_rng(seed)
        subset = some_rows(likelihood, link, ROWS, noise, random, Reduction(likelihood))
        x = subset.x[[likelihood.columns.index(name)]]
        found |= (
            {link: Rows(x, *linked(subset, link, random), 0, x.size)} if link is not PRODUCT else {}
        )
    return found, y


@cache
def _forms() -> list[tuple[float, list[tuple[Code, set[int]]]]]:
    """Kinds of form, the likeliest first: the least share of a link that they are tried under, and
    their programs, each with its functions."""
    ones, pairs = [(u, u) for u in COMMON + RARE], [*combinations_with_replacement(COMMON, 2)]
    kinds = (
        (0, ONE_LINKED[:2], ones),
        (SUM.share, ONE, ones),
        (0, ONE_LINKED[2:], ones[: len(COMMON)]),
        (SUM.share, TWO, [*product((*POWERS, "exp(c*x)", "sin(x)"), COMMON)]),
        (USUAL_SHARE, TWO_LINKED, pairs),
    )
    codes = ((share, sorted(_composed(*rest), key=len)) for share, *rest in kinds)
    return [
        (share, [(code, {op for op in code["op"].tolist() if op >= POW}) for code in own])
        for share, own in codes
    ]


def _composed(ways: tuple[str, ...], pairs: list[tuple[str, str]]) -> Iterator[Code]:
    for way, (u, v) in product(ways, pairs):
        yield encode(substitute(_read(way), {"u": _read(u), "v": _read(v)}), ("x",))


@cache
def _read(text: str) -> Expr:
    return parse_formula(re.sub(r"\bc\b", "const", text), ("x", "u", "v"))

"""Every short curve in one variable, each fitted from several starts.

A chain builds on what fits best so far, which in one variable is soon an imitation. So the short
forms are also gone through in turn: one or two basic curves, put together in the usual ways.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import cache
from itertools import combinations_with_replacement, islice, product
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from proged_widgets.algebra.arrange import multiply
from proged_widgets.algebra.formula import parse_formula
from proged_widgets.algebra.postfix import POW, POWI, Code, decode, encode
from proged_widgets.algebra.tree import Expr, substitute, variable, variables
from proged_widgets.fitting.programs import constants_in, fitted_form
from proged_widgets.kernels.compiling.background import is_uncompiled
from proged_widgets.kernels.least_squares import Effort
from proged_widgets.kernels.workspace import Rows
from proged_widgets.search.archive import front
from proged_widgets.search.strategies.guided.context import Context, Steps
from proged_widgets.search.strategies.guided.views import SUM, Link, unlink, usable_links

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
ONE_LINKED = "c*u", "c*u+c", "c*u**2+c*u+c"
TWO_LINKED = "c*u+c*v", "c*u+c*v+c"
ONE = "c/(u+c)+c", "c*(c*u+1)**c", "c*(c*u+1)**c+c", "sqrt(c*u+c)+c", "c*log(c*u+1)+c"
TWO = "c*u*v", "c*u*v+c", "u*(c*v+c)", "v*(c*u+c)", "u/(c*v+c)", "v/(c*u+c)", "c*u*(c*v+1)**c"

ROWS = 40
USUAL_SHARE = 0.8  # the least share of a link that is tried with the rarer kinds of form
CHUNK = 300  # forms that are fitted in a step
REFITTED = 15  # of those: fitted again, with more patience
PLAIN_CHUNK, PLAIN_REFITTED = 20, 1  # the same two, with uncompiled kernels
PROPOSED = 4  # at most, in a step
QUICK = Effort(6, 0.02, np.inf)
PATIENT = Effort(30, 1e-3, np.inf)
STARTS = 2, 7  # for each fit, in the first pass and in the second
WITHIN_BARS = 1.5  # times the error bars: a short draft with less misfit leaves nothing to find


class _Kind(NamedTuple):
    """A family of forms for link(y / x^power).

    Each of the `ways` is filled with each of the `pairs` of basic curves. It is tried with each of
    the `powers`, and with each link that has at least this `share`.
    """

    ways: tuple[str, ...]
    pairs: tuple[tuple[str, str], ...]
    share: float = SUM.share
    powers: tuple[int, ...] = (0,)


_ONES = tuple((u, u) for u in COMMON + RARE)
_KINDS = (
    _Kind(ONE_LINKED[:2], _ONES, 0),
    _Kind(ONE, _ONES),
    _Kind(ONE_LINKED[1:2], _ONES[1 : len(COMMON)], USUAL_SHARE, (1, 2, 3, -1, -2)),
    _Kind(ONE_LINKED[2:], _ONES[: len(COMMON)], 0),
    _Kind(TWO, tuple(product(("x", "x**c", "exp(c*x)", "sin(x)"), COMMON))),
    _Kind(TWO_LINKED, tuple(combinations_with_replacement(COMMON, 2)), USUAL_SHARE),
)


class _Curve(NamedTuple):
    """A program for link(y / x^power), and the sum of squares that it leaves."""

    link: Link
    power: int
    code: Code
    squares: float = np.inf

    @property
    def size(self) -> int:
        """The nodes of the program, and two more for each constant, link and power."""
        extras = constants_in(self.code) + sum([self.link is not SUM, self.power != 0])
        return len(self.code) + 2 * extras


def by_curves(context: Context) -> Steps[None]:
    """Propose short curves in one variable, by fitting a list of forms in turn.

    It waits until the best draft has just one variable, and ends if that draft fits within the
    error bars.
    """
    best = list[_Curve]()
    while len(names := variables(context.formula())) > 1:
        yield context.long_rest
    fitter = _Fitter(context, names[0])
    size, refitted = (PLAIN_CHUNK, PLAIN_REFITTED) if is_uncompiled() else (CHUNK, REFITTED)
    for starts in STARTS:
        for chunk in fitter.chunks(size):
            found = [fitter.fitted(curve, starts, QUICK) for curve in chunk]
            context.state.samples += len(found)
            found = sorted((one for one in found if one.squares < 1), key=attrgetter("squares"))
            found[:refitted] = (fitter.fitted(one, 4, PATIENT) for one in found[:refitted])
            best = front(best + found, attrgetter("size"), attrgetter("squares"))
            new = [one for one in best if any(one is other for other in found)]
            yield [*map(fitter.equation, new[-PROPOSED:])]
            stated = context.likelihood.measurements.bar_level
            if context.best.misfit < WITHIN_BARS * stated and constants_in(context.best.code) < 4:
                return
        yield context.long_rest


class _Fitter:
    """Fits curves in one variable to a few rows. Every link gets the same rows and weights, so
    their sums of squares can be compared.
    """

    def __init__(self, context: Context, name: str) -> None:
        noise = context.best.noise
        self.x = variable(name)
        self.y = context.as_given.target(noise)
        self.lacking = {*np.flatnonzero(context.primitives.cost == np.inf).tolist()} - {POWI}
        self.rows = dict[tuple[Link, int], Rows]()
        seed = context.random.integers(1 << 32)
        for link in usable_links(self.y, context.primitives)[1:]:  # the first is PRODUCT
            sample = context.as_given.sample(link, ROWS, noise, np.random.default_rng(seed))
            x = sample.x[[context.likelihood.columns.index(name)]]
            for power in range(-2, 4):
                target, weight = sample.linked(np.random.default_rng(seed), x[0] ** power)
                if np.isfinite(target * weight).all():
                    self.rows[link, power] = Rows(x, target, weight, 0, x.size)

    def chunks(self, size: int) -> Iterator[list[_Curve]]:
        """The curves that the grammar can write, the likeliest first, in lists of this size."""
        curves = (
            _Curve(link, power, code)
            for kind in _KINDS
            for code, functions in _programs(kind)
            for link, power in (() if functions & self.lacking else self.rows)
            if link.share >= kind.share and power in kind.powers
        )
        while chunk := list(islice(curves, size)):
            yield chunk

    def fitted(self, curve: _Curve, starts: int, effort: Effort) -> _Curve:
        """The curve with its constants fitted, from their present values and from more `starts`."""
        code, _, squares = fitted_form(curve.code, self.rows[curve[:2]], starts, effort)
        return curve._replace(code=code, squares=squares)

    def equation(self, curve: _Curve) -> Expr:
        """The curve as a formula for y."""
        body = unlink(curve.link, decode(curve.code, [self.x.name]), self.y)
        return multiply([(body, 1), (self.x, curve.power)])


@cache
def _programs(kind: _Kind) -> list[tuple[Code, set[int]]]:
    """The programs of a family of forms, the shortest first, each with the opcodes of its
    functions.
    """
    formulas = (
        substitute(_read(way), {"u": _read(u), "v": _read(v)})
        for way, (u, v) in product(kind.ways, kind.pairs)
    )
    codes = sorted((encode(formula, ("x",)) for formula in formulas), key=len)
    return [(code, {op for op in code["op"].tolist() if op >= POW}) for code in codes]


@cache
def _read(text: str) -> Expr:
    """Parse one of the forms above, in which each c is a constant of its own."""
    return parse_formula(re.sub(r"\bc\b", "const", text), ("x", "u", "v"))

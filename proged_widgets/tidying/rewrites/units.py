"""Rewrites that free a formula from the luck of its units, and of where its inputs' zeros lie."""

from __future__ import annotations

from collections.abc import Iterator

from proged_widgets.algebra.arrange import add, terms
from proged_widgets.algebra.functions import FUNCTIONS, OPERATIONS
from proged_widgets.algebra.tree import Expr, apply, constant, fold, variables
from proged_widgets.fitting.scales import shifted
from proged_widgets.tidying.rewrites.parts import SUMS, everywhere


def rescalings(expr: Expr) -> Iterator[Expr]:
    """The formula with a constant in every place where a unit could need one, then in each."""

    def scale(node: Expr, args: list[Expr]) -> Expr:
        needs = node.op in SUMS or (node.op in FUNCTIONS and not OPERATIONS[node.op].unit_power)
        return node._replace(
            args=tuple(_scaled(a) if needs and a.op not in SUMS else a for a in args)
        )

    yield _scaled(fold(expr, scale))
    yield _scaled(expr)
    yield from everywhere(_one_scaled, expr)


def _scaled(expr: Expr) -> Expr:
    return apply("*", constant(1.0), expr) if variables(expr) else expr


def _one_scaled(expr: Expr) -> Iterator[Expr]:
    """The node with a constant before one of its terms, or before its function's argument."""
    if expr.op in SUMS:
        parts = terms(expr)
        yield from (add([*parts[:at], _scaled(p), *parts[at + 1 :]]) for at, p in enumerate(parts))
    elif expr.op in FUNCTIONS:
        yield apply(expr.op, _scaled(expr.args[0]))


def from_origins(expr: Expr, origins: dict[str, float]) -> Iterator[Expr]:
    """The formula with distant variables counted from their origins: c*exp(c*(year - 2015))."""

    def bare(node: Expr, args: list[Expr]) -> Expr:
        """Without what was added to such a variable. An exponential takes that as a factor."""
        if node.op in SUMS and not all(map(variables, args)):
            term = args[0] if variables(args[0]) else args[1]
            if term.op == "var" and term.name in origins:
                return apply("neg", term) if node.op == "-" and term is args[1] else term
        node = node._replace(args=tuple(args))
        return _scaled(node) if node.op == "exp" and origins.keys() & variables(node) else node

    if origins.keys() & variables(expr):
        yield (moved := shifted(fold(expr, bare), origins))
        yield apply("+", moved, constant(0.0))

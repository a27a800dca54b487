"""The way that a textbook would write a function: c·x/(K + x) rather than 1/(a/x + b)."""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Iterator
from itertools import chain, count, islice

import numpy as np

from proged_widgets.algebra.arrange import Factors, arrange, factors, terms
from proged_widgets.algebra.postfix import MAX_NODES, VAR, Code, decode, encode
from proged_widgets.algebra.tree import Expr, variables, walk
from proged_widgets.search.evidence import THOROUGH, Evidence, Fit, constants_in, values_of
from proged_widgets.search.kernels.workspace import Rows
from proged_widgets.search.rewrites.parts import everywhere
from proged_widgets.search.rewrites.prune import prunings
from proged_widgets.search.rewrites.reshape import reshapings
from proged_widgets.search.snap import loosened, snap

ROWS = 48
SAME = 1e-22  # a sum of squares between two ways to write one function
DETOUR = 4.0  # how much clumsier than the best a form may be on the way to a better one
TRIALS = 160
USUAL_LENGTH = 14  # an inexact fit that is longer than this gets fewer trials


def restyle(fit: Fit, evidence: Evidence, allowed: Callable[[Fit], bool]) -> Fit:
    """The least clumsy of the allowed ways found to write the same function."""
    before = clumsiness(decode(fit.code, evidence.columns), evidence)
    for _, _, code in sorted(_equivalents(fit, evidence))[:4]:
        new = evidence.fit(code, fit.relative)
        if new is None or new.key == fit.key and _is_close(new.code, fit.code):
            return fit
        new = snap(new, evidence, lambda one: one.score) if evidence.is_exact(new) else new
        after = clumsiness(decode(new.code, evidence.columns), evidence)
        if after < before and new.misfit < max(1.001 * fit.misfit, 1e-11) and allowed(new):
            return new._replace(error=min(new.error, fit.error) if new.relative else new.error)
    return fit


def _is_close(a: Code, b: Code) -> bool:
    """Whether two programs of one form have the same constants."""
    return np.allclose(a["value"], b["value"], rtol=1e-3, atol=0)


def _equivalents(fit: Fit, evidence: Evidence) -> Iterator[tuple[float, int, Code]]:
    """Programs with the fit's values, best first from one rewrite to the next, with clumsiness."""
    rows, columns, order = _own_rows(fit, evidence), evidence.columns, count()
    effort, constants = THOROUGH._replace(steps=3, goal=SAME), constants_in(fit.code)
    least, spare = clumsiness(decode(fit.code, columns), evidence), evidence.is_exact(fit)
    queue, seen = [(least, next(order), fit.code)], {(fit.key, round(least, 2))}
    trials = TRIALS if spare else min(TRIALS, int(TRIALS * (USUAL_LENGTH / len(fit.code)) ** 2))
    yield queue[0]
    while queue and trials > 0 and queue[0][0] < least + DETOUR:
        expr = decode(heapq.heappop(queue)[2], columns)
        for variant in islice(
            chain(*(everywhere(r, expr) for r in (reshapings, prunings))), trials
        ):
            trials -= 1
            code = encode(variant, columns)
            if len(code) >= MAX_NODES:
                continue
            code, key, squares = loosened(code, rows, effort)
            if not squares < SAME or constants_in(code) > constants + 1:
                continue
            cost = clumsiness(decode(code, columns), evidence)
            if (key, round(cost, 2)) not in seen:
                seen.add((key, round(cost, 2)))
                least, entry = min(least, cost), (cost, next(order), code)
                heapq.heappush(queue, entry)
                if constants_in(code) <= constants + spare and (code["op"] == VAR).any():
                    yield entry


def _own_rows(fit: Fit, evidence: Evidence) -> Rows:
    """The fit's own values at some rows and, in a small table, between them too."""
    x = evidence.x[:, :ROWS]
    if x.shape[1] < ROWS:
        x = np.hstack([x, *(x + share * (np.roll(x, 1, 1) - x) for share in (0.23, 0.5, 0.81))])
    y = values_of(fit.code, np.ascontiguousarray(x))[0]
    x, y = x[:, np.isfinite(y)][:, :ROWS], y[np.isfinite(y)][:ROWS]
    weight = 1 / (np.abs(y) + np.median(np.abs(y)) + 1e-300) / math.sqrt(len(y))
    return Rows(np.ascontiguousarray(x), y, weight, 0, len(y))


def clumsiness(expr: Expr, evidence: Evidence) -> float:
    """What a reader has to take in: symbols, digits, minus signs and fractions within fractions."""
    return _weigh(arrange(expr, evidence.columns), below=False)


def _weigh(expr: Expr, below: bool) -> float:
    """The clumsiness of a sum, which may stand `below` a fraction bar."""
    if expr.op == "neg":
        return 0.5 + _weigh(expr.args[0], below)
    total = 0.0
    for term in terms(expr):
        powers = [
            (base, n) for base, n in factors(term) if base.op != "number" or abs(base.value) != 1
        ]
        total += 0.5 + 2.0 * (below and any(n < 0 and variables(base) for base, n in powers))
        total += 0.7 * all(n < 0 for _, n in powers) + 4.0 * _splits_an_exponential(powers)
        total += sum(_weigh_factor(base, n, below) for base, n in powers)
    return total - 0.5


def _splits_an_exponential(powers: Factors) -> bool:
    """Whether an exponential stands beside a bracket that holds another of the same variables."""
    outside = [variables(base) for base, _ in powers if base.op == "exp"]
    brackets = (base for base, n in powers if base.op in ("+", "-") and abs(n) == 1)
    inside = (node for bracket in brackets for node in walk(bracket) if node.op == "exp")
    return bool(outside) and any(variables(node) in outside for node in inside)


def _weigh_factor(base: Expr, n: int, below: bool) -> float:
    """The clumsiness of base^n."""
    power = 0.5 * (abs(n) > 1)
    if base.op == "const":
        return 3.0 + 0.2 * _digits(float(base.value))
    if not base.args:
        return power + (1.0 if base.op == "var" else 0.7 + 0.5 * (abs(float(base.value)) > 9))
    if base.op in ("+", "-", "neg"):
        return power + 0.5 + _weigh(base, below or n < 0)
    inside = _weigh(base.args[0], base.op == "sqrt" and (below or n < 0))
    if base.op == "**":
        sign = (1 + 2 * below) * (base.args[1].op == "neg")
        return 2 * power + 1.0 + inside + _weigh(base.args[1], False) + sign
    if base.op in ("sin", "cos"):
        phases = (term for term in terms(base.args[0]) if not variables(term))
        inside += sum(
            0.1 * abs(float(b.value)) for t in phases for b, _ in factors(t) if not b.args
        )
    return power + 1.5 + inside + 0.7 * (n < 0 and base.op == "exp")


def _digits(value: float) -> float:
    """The significant digits of a number, 6 at most, and more for an extreme magnitude."""
    exact = (n for n in range(1, 6) if abs(float(f"{value:.{n - 1}e}") - value) < 1e-9 * abs(value))
    return next(exact, 6) + (0.05 * abs(math.log10(abs(value))) if 0 < abs(value) < math.inf else 0)

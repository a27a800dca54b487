"""The way that a textbook would write a function: c·x/(K + x) rather than 1/(a/x + b)."""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, islice

import numpy as np

from proged_widgets.algebra.arrange import Factors, arrange, factors, terms
from proged_widgets.algebra.functions import EXTREMA, WAVES
from proged_widgets.algebra.postfix import MAX_NODES, Code, decode, encode
from proged_widgets.algebra.tree import Expr, variables, walk
from proged_widgets.fitting.likelihood import PLAIN, Fit, Likelihood
from proged_widgets.fitting.programs import THOROUGH, constants_in, has_variable, values_of
from proged_widgets.fitting.rermse import EXACT
from proged_widgets.kernels.workspace import Rows
from proged_widgets.tidying.rewrites.parts import SUMS, everywhere
from proged_widgets.tidying.rewrites.prune import from_origins, prunings
from proged_widgets.tidying.rewrites.reshape import reshapings
from proged_widgets.tidying.snap import loosened, snap

# The search for spellings. These numbers are choices.
ROWS = 48  # on which two spellings are compared
BETWEEN_ROWS = (0.23, 0.5, 0.81)  # where points are put between the rows of a smaller table
SAME = 1e-22  # the largest sum of squares between two spellings of one function
SLACK = 4.0  # how much clumsier than the best a spelling may be on the way to a better one
TRIALS = 160
USUAL_LENGTH = 14  # instructions. A longer program gets fewer trials
BRIEF_SHARE = 0.2  # of the trials
FINALISTS = 4  # spellings that are fitted to the data
MISFIT_RATIO = 1.001  # by which a finalist may fit worse

# What each thing adds to the clumsiness, in units of one variable. These are choices of taste.
MARK = 0.5  # a sign, a pair of brackets, or a whole exponent
SMALL_NUMBER, SMALL_FRACTION = 0.7, 1.7  # π and whole numbers up to LARGEST_SMALL; other ones
LARGEST_SMALL = 4
LARGE_NUMBER, NUMBER_DIGIT = 1.2, 0.4
CONSTANT, CONSTANT_DIGIT = 1.6, 0.35
MOST_DIGITS, DECADE = 6, 0.05  # each power of ten counts as this share of a digit
FUNCTION, POWER = 1.5, 1.0
RECIPROCAL = 0.7  # a term that has only divisors, or an exponential as a divisor
NESTED_FRACTION = 2.0  # a fraction below a fraction bar
NEGATIVE_EXPONENT, NEGATIVE_EXPONENT_BELOW = 1.0, 3.0
EXTREMUM_BELOW = 3.0  # as a divisor, an upper limit reads as a lower one
SCALED_BRACKET, SCALED_BASE = 1.2, 0.6  # these have a coefficient that could come out
SPLIT_EXPONENTIAL, SPLIT_POWER = 4.0, 1.0
PHASE = 0.1  # for each radian


def restyle(
    fit: Fit, likelihood: Likelihood, allowed: Callable[[Fit], bool], brief: bool = False
) -> Fit:
    """The fit in its least clumsy spelling that `allowed` accepts. The function stays the same.

    Unless the fit is exact, fewer spellings are tried for a long formula, and fewer again if
    `brief` is set.
    """
    effort = min(1, (USUAL_LENGTH / len(fit.code)) ** 2) * (BRIEF_SHARE if brief else 1)
    trials = TRIALS if likelihood.is_exact(fit) else int(TRIALS * effort)
    scorer = likelihood.scorer
    likelihood = likelihood.around(fit.by_group)
    before = clumsiness(fit.code, likelihood.columns)
    for _, _, code in sorted(_equivalents(fit, likelihood, trials))[:FINALISTS]:
        new = likelihood.fit(code, fit.noise)
        if new is None or (
            new.key == fit.key and np.allclose(new.code["value"], fit.code["value"], 1e-3, 0)
        ):
            return fit
        if likelihood.is_exact(new):
            new = snap(new, likelihood, lambda one: one.score)
        if (
            clumsiness(new.code, likelihood.columns) < before
            and new.misfit < max(MISFIT_RATIO * fit.misfit, 1e-11)
            and (
                fit.error < EXACT
                or scorer.missing_constants(new.code) <= scorer.missing_constants(fit.code)
            )
            and scorer.conflicts(new.code) <= scorer.conflicts(fit.code)
            and new.own <= fit.own
            and allowed(new)
        ):
            return new if new.noise == PLAIN else new._replace(error=min(new.error, fit.error))
    return fit


def _equivalents(
    fit: Fit, likelihood: Likelihood, trials: int
) -> Iterator[tuple[float, int, Code]]:
    """Programs that have the same values as the fit, found by up to `trials` rewrites that always
    start from the least clumsy so far. Each comes as (clumsiness, order of finding, program).
    """
    rows = _own_rows(fit, likelihood)
    columns = likelihood.columns
    effort = THOROUGH._replace(steps=3, goal=SAME)
    constants = constants_in(fit.code)
    least = clumsiness(fit.code, columns)
    most = constants + 1 if likelihood.is_exact(fit) else constants
    queue = [(least, 0, fit.code)]
    seen = {(fit.key, round(least, 2))}
    yield queue[0]
    while queue and trials > 0 and queue[0][0] < least + SLACK:
        expr = decode(heapq.heappop(queue)[2], columns)
        variants = chain(everywhere(prunings, expr), everywhere(reshapings, expr))
        for variant in islice(variants, trials):
            trials -= 1
            code = encode(variant, columns)
            if len(code) >= MAX_NODES:
                continue
            code, key, squares = loosened(code, rows, likelihood, effort)
            if not squares < SAME or constants_in(code) > constants + 1:
                continue
            cost = clumsiness(code, columns)
            if (spelling := (key, round(cost, 2))) not in seen:
                seen.add(spelling)
                least = min(least, cost)
                entry = (cost, len(seen), code)
                heapq.heappush(queue, entry)
                if constants_in(code) <= most and has_variable(code):
                    yield entry


def _own_rows(fit: Fit, likelihood: Likelihood) -> Rows:
    """Rows whose targets are the fit's own values, so that another spelling can be fitted to them
    exactly. A small table gets extra points between its rows.
    """
    x = likelihood.x[:, :ROWS]
    if x.shape[1] < ROWS:
        x = np.hstack([x, *(x + share * (np.roll(x, 1, 1) - x) for share in BETWEEN_ROWS)])
    y = values_of(fit.code, np.ascontiguousarray(x))[0]
    defined = np.flatnonzero(np.isfinite(y))[:ROWS]
    y = y[defined]
    weight = 1 / (abs(y) + np.median(abs(y)) + 1e-300) / math.sqrt(len(y))
    return Rows(x.take(defined, axis=1), y, weight, 0, len(y))


def near_the_data(fit: Fit, likelihood: Likelihood, allowed: Callable[[Fit], bool]) -> Fit:
    """The same function with variables counted from an origin near the data, as in exp(c*(year -
    2015)), if that takes no more constants. Otherwise the fit itself.
    """
    expr = decode(fit.code, likelihood.columns)
    for variant in from_origins(expr, likelihood.scorer.origins):
        code = encode(variant, likelihood.columns)
        new = likelihood.fit(code, fit.noise) if len(code) < MAX_NODES else None
        if (
            new
            and constants_in(new.code) <= constants_in(fit.code)
            and new.own <= fit.own
            and likelihood.same_function(fit, new)
            and allowed(new)
        ):
            return new
    return fit


def clumsiness(code: Code, columns: Sequence[str]) -> float:
    """How hard a program is to read when printed: a weighted count of its symbols, digits, signs
    and nested fractions.
    """
    return _weigh(arrange(decode(code, columns), columns))


def _weigh(expr: Expr, is_below: bool = False) -> float:
    """The clumsiness of an arranged sum. `is_below` says that it stands below a fraction bar."""
    if expr.op == "neg":
        return MARK + _weigh(expr.argument, is_below)
    total = 0.0
    for term in terms(expr):
        powers = [(u, n) for u, n in factors(term) if u.op != "number" or abs(u.value) != 1]
        has_divisor = any(n < 0 and variables(base) for base, n in powers)
        total += MARK + NESTED_FRACTION if is_below and has_divisor else MARK
        if all(n < 0 for _, n in powers):
            total += RECIPROCAL
        if _splits_an_exponential(powers):
            total += SPLIT_EXPONENTIAL
        if _splits_a_power(powers):
            total += SPLIT_POWER
        total += sum(_weigh_factor(base, n, is_below) for base, n in powers)
    return total - MARK  # the first term has no sign


def _splits_a_power(powers: Factors) -> bool:
    """Whether a variable is a factor both outside a root and, with others, under it."""
    outside = {base for base, _ in powers if base.op == "var"}
    roots = (factors(base.argument) for base, _ in powers if base.op == "sqrt")
    return any(len(under) > 1 and outside.intersection(dict(under)) for under in roots)


def _splits_an_exponential(powers: Factors) -> bool:
    """Whether an exponential stands beside a bracket that holds another of the same variables."""
    outside = [variables(base) for base, _ in powers if base.op == "exp"]
    inside = (node for base, n in powers if base.op in SUMS and abs(n) == 1 for node in walk(base))
    return bool(outside) and any(node.op == "exp" and variables(node) in outside for node in inside)


def _weigh_factor(base: Expr, n: int, is_below: bool) -> float:
    """The clumsiness of base^n, in a term that may stand below a fraction bar."""
    exponent = MARK if abs(n) > 1 else 0.0
    size = abs(float(base.value))
    if base.op == "const":
        return CONSTANT + CONSTANT_DIGIT * _digits(size)
    if base.op == "number" and size > LARGEST_SMALL:
        return exponent + LARGE_NUMBER + NUMBER_DIGIT * _digits(size)
    if base.op == "number" and size % 1:
        return exponent + SMALL_FRACTION
    if not base.args:
        return exponent + (1.0 if base.op == "var" else SMALL_NUMBER)
    if base.op in (*SUMS, "neg"):
        total = exponent + MARK + _weigh(base, is_below or n < 0)
        return total + SCALED_BRACKET if all(map(_is_scaled, terms(base))) else total
    inside = _weigh(base.argument, base.op == "sqrt" and (is_below or n < 0))
    if base.op == "**":
        if _is_scaled(base.left):
            inside += SCALED_BASE
        total = 2 * exponent + POWER + inside + _weigh(base.right)
        if base.right.op == "neg":
            total += NEGATIVE_EXPONENT_BELOW if is_below else NEGATIVE_EXPONENT
        return total
    if base.op in EXTREMA:
        inside += _weigh(base.right) + (EXTREMUM_BELOW if n < 0 else 0.0)
    if base.op in WAVES:
        phases = (
            u for term in terms(base.argument) if not variables(term) for u, _ in factors(term)
        )
        inside += sum(PHASE * abs(float(leaf.value)) for leaf in phases)
    return exponent + FUNCTION + inside + (RECIPROCAL if n < 0 and base.op == "exp" else 0.0)


def _is_scaled(term: Expr) -> bool:
    """Whether a term has a coefficient other than ±1."""
    return any(base.op in ("const", "number") and abs(base.value) != 1 for base, _ in factors(term))


def _digits(size: float) -> float:
    """The significant digits of a positive number, plus a little for each power of ten."""
    counts = range(1, MOST_DIGITS)
    enough = (n for n in counts if abs(float(f"{size:.{n - 1}e}") - size) < 1e-9 * size)
    decades = abs(math.log10(size)) if 0 < size < math.inf else 0
    return next(enough, MOST_DIGITS) + DECADE * decades

"""Constants replaced by simple numbers, such as 3/2 or 1/(2π), where the data support it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from fractions import Fraction

import numpy as np

from proged_widgets.algebra.numbers import Simple, recognise, simple_numbers
from proged_widgets.algebra.postfix import CONST, NUM, POW, Code, put
from proged_widgets.fitting.likelihood import Fit, Likelihood
from proged_widgets.fitting.programs import THOROUGH, fitted_form, has_variable, standard_errors
from proged_widgets.kernels.least_squares import Effort
from proged_widgets.kernels.workspace import Rows

# These numbers are choices.
REACH = 3.5  # standard errors between a constant and a number that may replace it
LARGEST_SHIFT = 0.3  # the same limit, as a share of the constant
# A number must be this many nats shorter than the digits that it replaces, or it may be chance.
# The number 1 and a simple exponent need no such margin: laws are full of them.
MARGIN = 4.0
EXPONENT_BONUS = 5  # nats, so that exponents are tried first
NUMBERS_PER_CONSTANT, MOST_TRIALS = 4, 8


def near_numbers(code: Code, errors: np.ndarray) -> Iterator[tuple[float, int, float]]:
    """The simple numbers that could replace a program's constants, whose standard errors are
    `errors`. Each comes as (its cost in nats, the constant's position, the number).
    """
    for at, error in zip(np.flatnonzero(code["op"] == CONST), errors, strict=True):
        value = float(code["value"][at])
        size = abs(value)
        if not error < size:
            continue
        error = max(error, 1e-11 * size)
        is_exponent = POW in code["op"][at + 1 : at + 2]
        margin, bonus = (0, EXPONENT_BONUS) if is_exponent else (MARGIN, 0)
        tolerance = min(REACH * error, LARGEST_SHIFT * size)
        for simple in simple_numbers(value, tolerance)[:NUMBERS_PER_CONSTANT]:
            cost = simple.cost + 0.5 * ((size - simple.value) / error) ** 2
            is_common = simple.value == 1 or (is_exponent and simple.ratio.denominator <= 2)
            if _is_apt(simple, is_exponent) and (
                is_common or cost + margin < math.log(size / error)
            ):
                yield cost - bonus, int(at), math.copysign(simple.value, value)


def _is_apt(simple: Simple, is_exponent: bool = False) -> bool:
    """Whether a textbook would print this number as it is: 3/2 and 3/(20π) pass, and 17/5 does not.
    An exponent may not hold π or a root.
    """
    top, bottom = simple.ratio.as_integer_ratio()
    if simple.pi or simple.root:
        return not is_exponent
    if bottom == 1:
        return top <= 64
    return bottom % 5 > 0 and top <= 8 and top * bottom <= 24


def loosened(
    code: Code, rows: Rows, likelihood: Likelihood, effort: Effort = THOROUGH
) -> tuple[Code, int, float]:
    """The program's canonical form fitted to the rows, with its key and sum of squares. Fixed
    numbers that have combined into one that no textbook would print become a free constant.
    """
    form, key, squares = fitted_form(code, rows, 0, effort)

    def is_awkward(value: float) -> bool:
        simple = recognise(value)
        return not (likelihood.scorer.is_origin(value) or (simple and _is_apt(simple)))

    if squares < 2 * effort.goal:
        numbers = np.flatnonzero(form["op"] == NUM)
        if awkward := [at for at in numbers if is_awkward(float(form["value"][at]))]:
            form["op"][awkward] = CONST
            return fitted_form(form, rows, 0, effort)
    return form, key, squares


def rounded(fit: Fit, likelihood: Likelihood) -> Fit | None:
    """The fit with each constant replaced by the nearest fraction whose denominator is at most 4,
    however badly that fits. None if no formula in the variables is left.
    """
    code = fit.code.copy()
    for at in np.flatnonzero(code["op"] == CONST):
        put(code, int(at), NUM, float(Fraction(code[at].value).limit_denominator(4)))
    found = likelihood.fit(code, fit.noise)
    return found if found and has_variable(found.code) else None


def snap(fit: Fit, likelihood: Likelihood, log_posterior: Callable[[Fit], float]) -> Fit:
    """The fit with its constants replaced by simple numbers one at a time, and the others fitted
    again, for as long as that raises `log_posterior`.
    """
    rows = likelihood.lead_rows(fit.noise) if fit.own else likelihood.rows(fit.noise)
    errors = standard_errors(fit.code, rows)
    for _, at, number in sorted(near_numbers(fit.code, errors))[:MOST_TRIALS]:
        code = fit.code.copy()
        put(code, at, NUM, number)
        snapped = likelihood.around(fit.by_group).fit(code, fit.noise)
        if snapped and log_posterior(snapped) > log_posterior(fit):
            return snap(snapped, likelihood, log_posterior)
    return fit

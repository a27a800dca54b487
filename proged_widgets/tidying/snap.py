"""Constants replaced by simple numbers, such as 3/2 or 1/(2π), where the data support it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from fractions import Fraction

import numpy as np

from proged_widgets.algebra.numbers import Simple, recognise, simple_numbers
from proged_widgets.algebra.postfix import CONST, NUM, POW, Code
from proged_widgets.fitting.likelihood import Fit, Likelihood
from proged_widgets.fitting.polish import linearise, standard_errors
from proged_widgets.fitting.programs import THOROUGH, fitted_form, has_variable
from proged_widgets.kernels.least_squares import Effort
from proged_widgets.kernels.workspace import Rows

REACH = 3.5  # standard errors
# A number must be this many nats shorter than the digits that it replaces, or it may be chance.
# The number 1 and a simple exponent need no such margin: laws are full of them.
MARGIN = 4.0


def _proposals(fit: Fit, likelihood: Likelihood) -> Iterator[tuple[float, int, float]]:
    rows = likelihood.lead_rows(fit.noise) if fit.own else likelihood.rows(fit.noise)
    return near_numbers(fit.code, standard_errors(*linearise(fit.code, rows)))


def near_numbers(code: Code, errors: np.ndarray) -> Iterator[tuple[float, int, float]]:
    """For each constant that is close to a simple number: a cost, its position, and the number."""
    for at, error in zip(np.flatnonzero(code["op"] == CONST), errors, strict=True):
        value = float(code["value"][at])
        if not value or not error < abs(value):
            continue
        error = max(error, 1e-11 * abs(value))
        is_exponent = bool(at + 1 < len(code) and code["op"][at + 1] == POW)
        for simple in simple_numbers(value, min(REACH * error, 0.3 * abs(value)))[:4]:
            if not _is_apt(simple, is_exponent):
                continue
            cost = simple.cost + 0.5 * ((abs(value) - simple.value) / error) ** 2
            plain = not simple.pi and not simple.root and simple.ratio.denominator <= 2
            common = simple.value == 1 or (is_exponent and plain)
            if common or cost + (0 if is_exponent else MARGIN) < math.log(abs(value) / error):
                yield cost - 5 * is_exponent, int(at), math.copysign(simple.value, value)


def _is_apt(simple: Simple, is_exponent: bool) -> bool:
    """Whether a textbook would print this number: 3/2 or 3/(20π), but 3.4 rather than 17/5."""
    top = simple.ratio.numerator
    bottom = simple.ratio.denominator
    if simple.pi or simple.root:
        return not is_exponent
    if bottom == 1:
        return top <= 64
    return bottom % 5 > 0 and top <= 8 and top * bottom <= 24


def loosened(
    code: Code, rows: Rows, likelihood: Likelihood, effort: Effort = THOROUGH
) -> tuple[Code, int, float]:
    """Like `fitted_form`, but fixed numbers that combine into an awkward one become a constant."""
    form, key, squares = fitted_form(code, rows, 0, effort)
    if squares < 2 * effort.goal:
        numbers = {at: float(form["value"][at]) for at in np.flatnonzero(form["op"] == NUM)}
        simple = {
            at: recognise(n) for at, n in numbers.items() if not likelihood.scorer.is_origin(n)
        }
        if awkward := [at for at, one in simple.items() if not (one and _is_apt(one, False))]:
            form["op"][awkward] = CONST
            return fitted_form(form, rows, 0, effort)
    return form, key, squares


def rounded(fit: Fit, likelihood: Likelihood) -> Fit | None:
    """The fit with every constant made the nearest fraction of small numbers, at any cost."""
    code = fit.code.copy()
    for at in np.flatnonzero(code["op"] == CONST):
        code["op"][at], code["value"][at] = NUM, Fraction(code["value"][at]).limit_denominator(4)
    found = likelihood.fit(code, fit.noise)
    return found if found and has_variable(found.code) else None


def snap(fit: Fit, likelihood: Likelihood, log_posterior: Callable[[Fit], float]) -> Fit:
    """The fit with constants snapped one by one, the rest refitted, while its posterior grows."""
    for _, at, number in sorted(_proposals(fit, likelihood))[:8]:
        code = fit.code.copy()
        code["op"][at] = NUM
        code["value"][at] = number
        snapped = likelihood.around(fit.by_group).fit(code, fit.noise)
        if snapped is not None and log_posterior(snapped) > log_posterior(fit):
            return snap(snapped, likelihood, log_posterior)
    return fit

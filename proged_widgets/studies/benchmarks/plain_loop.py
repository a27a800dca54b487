"""Algorithm 2 as one would first write it, in NLTK, SymPy and SciPy: the yardstick for speed."""

from __future__ import annotations

import random
import time
import warnings
from collections.abc import Iterator
from itertools import count

import nltk
import numpy as np
import sympy
from scipy.optimize import differential_evolution

from proged_widgets.algebra.formula import parse_formula
from proged_widgets.algebra.sentence import CONSTANT
from proged_widgets.algebra.symbolic import to_sympy
from proged_widgets.algebra.tree import variable
from proged_widgets.data.dataset import Dataset
from proged_widgets.errors import InputError
from proged_widgets.grammar.grammar import Grammar
from proged_widgets.search.examiner import MAX_CONSTANTS

MOST_TOKENS = 120


def plain_rate(data: Dataset, seconds: float, seed: int) -> float:
    """The samples a second of the plain loop, which fits each distinct expression once."""
    names = [f"x{at}" for at in range(len(data.inputs))]
    pcfg, chance = Grammar.preset("biased", names).to_nltk(), random.Random(seed)
    errors: dict[sympy.Expr, float] = {}
    samples, clock = 0, time.perf_counter()
    while time.perf_counter() - clock < seconds:
        samples += 1
        expr = _expression(list(_derive(pcfg, chance)), names)
        if expr is not None and expr not in errors:
            errors[expr] = _error(expr, names, data, seed)
    return samples / (time.perf_counter() - clock)


def _derive(pcfg: nltk.PCFG, chance: random.Random) -> Iterator[str]:
    """The tokens of one random sentence, cut off if it grows too long."""
    stack = [pcfg.start()]
    for _ in range(MOST_TOKENS):
        while stack and not isinstance(stack[-1], str):
            options = pcfg.productions(lhs=stack.pop())
            stack += chance.choices(options, [one.prob() for one in options])[0].rhs()[::-1]
        if stack:
            yield stack.pop()


def _expression(tokens: list[str], names: list[str]) -> sympy.Expr | None:
    """A sentence in SymPy, with a symbol for each constant; None if it was cut off."""
    numbers = count()
    words = [f"c{next(numbers)}" if token == CONSTANT else token for token in tokens]
    try:
        return to_sympy(parse_formula(" ".join(words), [*names, *map("c{}".format, range(99))]))
    except InputError:
        return None


def _error(expr: sympy.Expr, names: list[str], data: Dataset, seed: int) -> float:
    """An expression's ReRMSE, with its constants found by differential evolution."""
    inputs = [to_sympy(variable(name)) for name in names]
    constants = sorted(expr.free_symbols - set(inputs), key=str)
    if len(constants) > MAX_CONSTANTS or expr.has(sympy.zoo, sympy.nan):
        return np.inf
    model, spread = sympy.lambdify([*inputs, *constants], expr), data.y.std()

    def error(values: np.ndarray) -> float:
        miss = np.sqrt(np.mean(np.abs(model(*data.X.T, *values) - data.y) ** 2)) / spread
        return float(miss) if miss < 1e9 else 1e9

    with warnings.catch_warnings(action="ignore"):
        if not constants:
            return error(np.zeros(0))
        bounds = [(-10, 10)] * len(constants)
        return differential_evolution(error, bounds, maxiter=60, popsize=10, seed=seed).fun

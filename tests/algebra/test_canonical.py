"""Canonical forms merge spellings of one function, and never two different functions."""

import random
from collections import defaultdict

import numpy as np
import pytest
import sympy

from proged_widgets.algebra.arrange import arrange
from proged_widgets.algebra.display.symbolic import to_sympy
from proged_widgets.algebra.formula import parse_formula
from proged_widgets.algebra.functions import FUNCTIONS
from proged_widgets.algebra.postfix import decode, encode
from proged_widgets.algebra.tree import apply, constant, evaluate, number, variable, walk
from proged_widgets.fitting.programs import constants_in, values_of
from proged_widgets.kernels.screen import canonicalise
from proged_widgets.kernels.workspace import workspace

NAMES = ("x", "y")
X = np.random.default_rng(0).uniform(-2, 3, (2, 40))
COLUMNS = dict(zip(NAMES, X, strict=True))


def random_tree(chance, depth, constants=True, functions=FUNCTIONS):
    roll = chance.random()
    if depth == 0 or roll < 0.2:
        leaves = [*map(variable, NAMES * 2), number(chance.choice([1, 2, 3]))]
        return chance.choice(leaves + [constant(chance.uniform(-2, 2))] * 2 * constants)
    left, right = (random_tree(chance, depth - 1, constants, functions) for _ in range(2))
    if roll < 0.35:
        return apply(chance.choice(functions), left)
    if roll < 0.42:
        return apply("**", left, number(chance.choice([2, 3, -1])))
    return apply(chance.choice("+-*/"), left, right)


def trees(n, depth, **settings):
    chance = random.Random(1)
    return [random_tree(chance, depth, **settings) for _ in range(n)]


def canonical(expr):
    out = workspace().scratch.form
    with np.errstate(all="ignore"):
        length, key = canonicalise(encode(expr, NAMES), workspace())
    return key, out[:length].copy()


def steady(expr):
    """The rows on which every part of a tree is defined, and not so large that rounding rules."""
    parts = np.array([evaluate(node, COLUMNS) for node in walk(expr)])
    sums = [evaluate(node, COLUMNS) for node in walk(expr) if node.op in ("+", "-")]
    cancelling = [(np.abs(values) < 1e-9) for values in sums] or [np.zeros(X.shape[1], bool)]
    return (np.abs(parts) < 1e4).all(axis=0) & ~np.any(cancelling, axis=0)


def agree(a, b, rows):
    return np.allclose(a[rows], b[rows], rtol=1e-6, atol=1e-7)


def test_a_canonical_form_keeps_its_values():
    compared = 0
    for expr in trees(500, 4):
        code, rows = canonical(expr)[1], steady(expr)
        if len(code) and rows.any():
            compared += 1
            assert agree(values_of(code, X)[0], evaluate(expr, COLUMNS), rows), expr
    assert compared > 330


def test_forms_of_one_key_are_one_function():
    by_key = defaultdict(list)
    for expr in trees(1000, 3, constants=False, functions=("sin", "sqrt", "exp", "log")):
        if steady(expr).any():
            by_key[canonical(expr)[0]].append(expr)
    merged = [group for group in by_key.values() if len(set(group)) > 1]
    assert len(merged) > 10
    for first, *others in merged:
        for other in others:
            rows = steady(first) & steady(other)
            assert agree(evaluate(first, COLUMNS), evaluate(other, COLUMNS), rows), (first, other)


def test_forms_of_one_key_differ_only_in_their_constants():
    shapes = defaultdict(set)
    for expr in trees(1000, 3):
        key, code = canonical(expr)
        shapes[key].add(tuple((op, 0 if op == 1 else value) for op, _, _, value in code.tolist()))
    assert len(shapes) > 300
    assert all(len(found) == 1 for found in shapes.values())


def form_of(text):
    def fill(expr):
        return constant(1.3) if expr.op == "const" else expr._replace(args=(*map(fill, expr.args),))

    return canonical(fill(parse_formula(text, NAMES)))


@pytest.mark.parametrize(
    ("a", "b", "constants"),
    [
        ("x*y", "y*x", 0),
        ("x + y - x", "y", 0),
        ("c*x*d", "c*x", 1),
        ("c + x - d", "x + c", 1),
        ("c*x + d*x", "c*x", 1),
        ("sin(c)*x/d", "x*c", 1),
    ],
)
def test_spellings_merge(a, b, constants):
    assert form_of(a)[0] == form_of(b)[0]
    assert constants_in(form_of(a)[1]) == constants


@pytest.mark.parametrize(
    ("a", "b"),
    [
        ("x - y", "y - x"),
        ("x/y", "y/x"),
        ("sqrt(x*x)", "x"),
        ("c*(x + y)", "c*x + d*y"),
        ("c*x", "x"),
        ("sin(x + c)", "sin(x) + c"),
    ],
)
def test_different_functions_stay_apart(a, b):
    assert form_of(a)[0] != form_of(b)[0]


def test_compiled_evaluation_agrees_with_sympy():
    compared = 0
    for expr in trees(250, 3):
        symbolic, compiled = to_sympy(expr), values_of(encode(expr, NAMES), X)[0]
        for row in np.flatnonzero(steady(expr))[:2]:
            point = {s: COLUMNS[s.name][row] for s in symbolic.free_symbols}
            exact = complex(sympy.N(symbolic, 20, subs=point))
            assert compiled[row] == pytest.approx(exact, rel=1e-8, abs=1e-9), expr
            compared += 1
    assert compared > 350


def test_compiled_slopes_agree_with_differences():
    compared = 0
    for expr in trees(300, 3):
        code, rows = encode(expr, NAMES), steady(expr)
        for at, slope in zip(
            np.flatnonzero(code["op"] == 1), values_of(code, X, True)[1:], strict=True
        ):
            above, below = code.copy(), code.copy()
            above["value"][at] += 1e-7
            below["value"][at] -= 1e-7
            with np.errstate(all="ignore"):
                difference = (values_of(above, X)[0] - values_of(below, X)[0]) / 2e-7
            gentle = rows & (np.abs(difference) < 100)
            assert np.allclose(slope[gentle], difference[gentle], rtol=1e-3, atol=1e-4), expr
            compared += gentle.any()
    assert compared > 200


def test_programs_and_textbook_order_keep_the_values():
    for expr in trees(600, 4):
        values, rows = evaluate(expr, COLUMNS), steady(expr)
        assert agree(evaluate(decode(encode(expr, NAMES), NAMES), COLUMNS), values, rows), expr
        assert agree(evaluate(arrange(expr, NAMES), COLUMNS), values, rows), expr

"""Kernels as plain Python, on lists and objects, beside the same kernels compiled."""

import numpy as np
import pytest

import proged_widgets as pw
from proged_widgets.algebra.canonical import mix
from proged_widgets.algebra.formula import parse_formula
from proged_widgets.algebra.postfix import CONST, DIV, MUL, POW, POWI, VAR, blank, encode
from proged_widgets.fitting.programs import fitted_form, form_of, values_of
from proged_widgets.kernels.compiling import background
from proged_widgets.kernels.rng import uniform
from proged_widgets.kernels.workspace import Rows
from proged_widgets.search.run import Run
from proged_widgets.search.settings import checked

X = (VAR, 0)


@pytest.fixture
def both(monkeypatch):
    """Gives what a function returns with compiled kernels, and then with plain ones."""
    background.compile_kernels()

    def both(function, *arguments):
        fast = function(*arguments)
        with monkeypatch.context() as patch:
            patch.setattr(background, "_never", True)
            return fast, function(*arguments)

    return both


def test_the_random_numbers_are_those_of_splitmix64():
    state = [0]
    published = 0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4, 0x06C45D188009454F
    assert [uniform(state) for _ in published] == [(z >> 11) / 2**53 for z in published]


def test_a_hash_stays_within_64_bits():
    extremes = -(2**63), -1, 0, 2**63 - 1
    assert all(-(2**63) <= mix(a, b) < 2**63 for a in extremes for b in extremes)


@pytest.mark.parametrize(
    "instructions",
    [
        [X, (CONST, 0), (DIV, 0)],
        [X, (CONST, 1e200), (MUL, 0), (POWI, 3)],
        [X, (CONST, 1e-320), (DIV, 0)],
        [(CONST, -2), (CONST, 0.5), (POW, 0), X, (MUL, 0)],
    ],
)
def test_numbers_at_which_pythons_own_arithmetic_raises_give_the_same_form(both, instructions):
    code = blank(len(instructions))
    code["op"], code["value"] = zip(*instructions, strict=True)
    (fast, fast_key), (slow, slow_key) = both(form_of, code)
    assert fast_key == slow_key and fast["op"].tolist() == slow["op"].tolist()
    np.testing.assert_array_equal(fast["value"], slow["value"])


@pytest.mark.parametrize("n", [5, 100, 3000])
def test_a_table_of_any_number_of_blocks_gets_the_same_values_and_fit(both, n):
    x = np.linspace(1, 3, n)[None]
    code = encode(parse_formula("const*x**const + sqrt(x + const)", ["x"]), ["x"])
    code["value"][code["op"] == CONST] = 1.0
    np.testing.assert_allclose(*both(values_of, code, x, True))
    rows = Rows(x, 2 * x[0] ** 1.5 + np.sqrt(x[0] + 0.5), np.ones(n), 0, n)
    for form, _, _ in both(fitted_form, code, rows):
        assert sorted(form["value"][form["op"] == CONST]) == pytest.approx([0.5, 1.5, 2])


@pytest.mark.parametrize("strategy", ["monte-carlo", "guided", "adaptive", "enumerate"])
def test_uncompiled_rounds_are_small_and_a_seed_repeats(uncompiled, strategy):
    def counts():
        run = Run(checked(pw.Dataset.example("planets"), strategy=strategy))
        return [run.state.samples for _ in run.strategy.rounds(1200)], run.state.history

    samples, history = counts()
    assert samples[-1] == 1200 and np.diff(samples).max() <= 32
    assert counts() == (samples, history)

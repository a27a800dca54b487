"""`function_probability` against counted draws, and as one number for all spellings."""

import math
from collections import Counter
from itertools import count

import numpy as np
import pytest

from proged_widgets import Grammar, InputError

DRAWS = 20_000
POINTS = dict(zip("xy", np.random.default_rng(0).uniform(0.5, 2, (2, 9)), strict=True))
CONSTANTS = np.random.default_rng(1).uniform(0.1, 0.9, (40, 5, 1))
CALLS = {name: getattr(np, name) for name in Grammar.extended().functions if name != "pow"}
FUNCTIONS = [
    "x", "const", "x + y", "x - y", "x / y", "x * x", "x + x", "sin ( x )", "const * x",
    "x + const", "const / x", "const * x * x", "const * x * y", "const * x + const",
    "const * x + y", "const * x + const * y", "const * x + const * x * x", "x * ( x + y )",
]  # fmt: skip
WRITTEN = {
    "ambiguous": """
        E -> E '+' E [0.12] | E '*' E [0.12] | E '-' E [0.06] | E '/' E [0.05] | '(' E ')' [0.05]
        E -> 'sin' '(' E ')' [0.05] | 'x' [0.25] | 'y' [0.1] | 'const' [0.2]""",
    "with a nonterminal for signs": """
        E -> E Sign E [0.35] | '-' E [0.03] | 'x' [0.3] | 'y' [0.1] | 'const' [0.22]
        Sign -> '+' [0.5] | '*' [0.4] | '/' [0.1]""",
    "all in brackets": """
        E -> '[' E '+' E ']' [0.2] | '[' E '*' E ']' [0.2]
        E -> 'x' [0.3] | 'y' [0.1] | 'const' [0.2]""",
    "without left recursion": """
        E -> T Terms
        Terms -> '+' T Terms [0.3] | '-' T Terms [0.1] | [0.6]
        T -> F Factors
        Factors -> '*' F Factors [0.3] | [0.7]
        F -> '(' E ')' [0.1] | 'x' [0.5] | 'const' [0.4]""",
    "against precedence": """
        E -> V '*' E [0.25] | V '+' E [0.25] | V '-' E [0.1] | V [0.4]
        V -> 'x' [0.4] | 'y' [0.2] | 'const' [0.4]""",
    "polynomials": """
        P -> P '+' M [0.5] | M [0.5]
        M -> 'const' '*' W [0.7] | 'const' [0.3]
        W -> W '*' V [0.4] | V [0.6]
        V -> 'x' | 'y'""",
    "sums that cancel": "E -> E '+' V [0.3] | E '-' V [0.3] | V [0.4]\nV -> 'x' | 'y'",
}


def random_sliders(seed):
    random = np.random.default_rng(seed)
    ratios = 10 ** random.uniform(-1, 1, 4)
    make = Grammar.extended if seed % 2 else Grammar.universal
    return make(["x", "y"][: 1 + seed % 3], random.uniform(0.2, 0.55), *ratios)


GRAMMARS = {
    **{name: Grammar.preset(name) for name in ("default", "biased")},
    **{f"random sliders {seed}": random_sliders(seed) for seed in range(4)},
    **{name: Grammar.from_text(text) for name, text in WRITTEN.items()},
}


@np.errstate(all="ignore")
def family(tokens):
    """A key for the curves that a sentence gives as its constants vary: their affine hull.

    This knows nothing of the package's forms. It evaluates the sentence, with Python's own parser.
    """
    numbers = count()
    words = (f"c[{next(numbers)}]" if token == "const" else token for token in tokens)
    code = " ".join({"[": "(", "]": ")"}.get(word, word) for word in words)
    values = np.broadcast_to(eval(code, {"c": CONSTANTS, **POINTS, **CALLS}), (5, 9))
    if not (np.abs(values) < 1e9).all():
        return None
    _, strengths, directions = np.linalg.svd(values[1:] - values[0], full_matrices=False)
    span = directions[strengths > 1e-9]
    projection = span.T @ span
    rest = values[0] - projection @ values[0]
    return tuple(np.round([*projection[0], *rest], 5) + 0.0)


@pytest.mark.parametrize("name", GRAMMARS)
def test_it_is_the_frequency_in_real_draws(name):
    grammar = GRAMMARS[name]
    sample = grammar.sample(DRAWS, seed=5, max_size=80)
    drawn = Counter()
    for tokens, n in Counter(tuple(one.tokens) for one in sample).items():
        drawn[family(tokens) if len(tokens) < 40 else None] += n
    ratios = {}
    for text in FUNCTIONS:
        if (n := drawn[family(text.split())]) >= 150:  # so that chance moves it by under a tenth
            frequency = n / DRAWS * (1 - sample.cut_off)
            ratios[text] = grammar.function_probability(text) / frequency
    assert len(ratios) >= 4
    assert all(1 / 1.5 < ratio < 1.5 for ratio in ratios.values()), ratios


def test_a_dimensional_grammar_gives_the_frequency_of_what_has_the_right_units():
    grammar = Grammar.dimensional({"x": "m", "y": "s", "v": "m/s"})
    drawn = Counter(family(one.tokens) for one in grammar.sample(2000, seed=5, max_size=60))
    for text in ("x / y", "const * x / y"):
        frequency = drawn[family(text.split())] / 2000
        assert 1 / 1.5 < grammar.function_probability(text) / frequency < 1.5
    assert grammar.function_probability("x") == 0


def test_a_dimensional_grammar_draws_a_dimensionless_product_as_it_does_a_variable():
    grammar = Grammar.dimensional({"x": "m", "y": "m", "t": "s", "v": "m/s"})
    one_tree = grammar.sentence_probability("( x / y ) * x / t")
    assert grammar.function_probability("x*x/(y*t)") > 2 * one_tree > 0.005


@pytest.mark.parametrize(
    "spellings",
    [
        ("a*x + b", "b + x*a", "k*(x - x0)", "y0 - (x)/tau", "2.5*x + 0.1", "const + const*x"),
        ("V*x/(K + x)", "x/(a*x + b)", "1/(a + b/x)"),
        ("a*x + b*x**2", "x*(a + b*x)", "x*x*b - a*x"),
        ("a*exp(-x/tau)", "a/exp(k*x)", "exp(k*x)*a"),
        ("c*x**1.5", "c*x*sqrt(x)", "c*sqrt(x**3)"),
        ("y - x", "-x + y", "-(x - y)"),
        ("x*y + x*x", "x*(x + y)"),
        ("c*sin(x - y)", "c*sin(y - x)"),
    ],
)
def test_all_spellings_have_one_probability(spellings):
    first, *others = map(Grammar.extended().function_probability, spellings)
    assert first > 0 and others == pytest.approx([first] * len(others), rel=1e-6)


def test_sums_of_variables_follow_the_binomial_law():
    """With this many terms, one order stands for the rest."""
    formula = " + ".join(["x"] * 9 + ["y"] * 6)
    exact = 0.3 * 0.7**14 * math.comb(15, 6) * 0.6**9 * 0.4**6
    assert Grammar.linear(p=0.7, q=0.6).function_probability(formula) == pytest.approx(exact)


def test_a_long_product_counts_all_its_orders():
    grammar = Grammar.universal(list("stuvwxyz"), r_funct=100)
    gain = grammar.function_probability("s*t*u*v*w*x*y") / grammar.formula_probability(
        "s*t*u*v*w*x*y"
    )
    assert gain == pytest.approx(math.factorial(7), rel=0.05)


def test_a_field_s_own_spelling_is_found_in_any_order():
    grammar = Grammar.from_text("E -> 'S' '/' '(' 'const' '+' 'S' ')' [0.25] | 'const' '*' 'S'")
    for text in ("S/(const + S)", "S/(S + const)", "v = S/(S + 0.35)"):
        assert grammar.formula_probability(text) == pytest.approx(0.25)
        assert grammar.function_probability(text) == pytest.approx(0.25)
    assert grammar.function_probability("S*S") == 0


def test_a_mixture_keeps_the_probability_of_its_small_part():
    decays = """
        D -> D '+' X [0.4] | X [0.45] | X '+' 'const' [0.15]
        X -> 'const' '*' 'exp' '(' '-' 't' '/' 'const' ')'
    """
    mix = Grammar.from_text("Y -> D [0.5] | E [0.5]" + decays + Grammar.extended(["t"]).to_text())
    assert mix.formula_probability("const*exp(-t/const)+const*exp(-t/const)") == pytest.approx(0.09)
    assert mix.function_probability("a*exp(b*t) - c/exp(d*t)") == pytest.approx(0.09, rel=1e-3)


def test_a_number_is_the_grammar_s_numeral_or_a_constant():
    grammar = Grammar.from_text("E -> '2' '*' 'x' [0.5] | 'const' '*' 'x' [0.3] | 'x' [0.2]")
    expected = {"2*x": 0.8, "3*x": 0.3, "c*x": 0.3, "x": 0.2}
    assert {text: round(grammar.function_probability(text), 9) for text in expected} == expected


@pytest.mark.parametrize(
    "text", ["x/0", "0*x", "x**1e300", "(2*x**64)**64", "1e300*1e300*x", "2**x"]
)
def test_odd_formulas_have_a_probability(text):
    assert Grammar.extended().function_probability(text, log=True) <= 0


def test_a_grammar_of_words_is_refused():
    with pytest.raises(InputError, match="not arithmetic"):
        Grammar.from_text("S -> 'the' 'cat'").function_probability("x")


def test_a_probability_too_small_for_a_float_warns_and_has_a_logarithm():
    grammar = Grammar.linear(p=0.01)
    tokens = " + ".join(["x"] * 201)
    with pytest.warns(UserWarning, match="log=True"):
        assert grammar.sentence_probability(tokens) == 0
    exact = 200 * math.log(0.01) + math.log(0.99) + 201 * math.log(0.5)
    assert grammar.sentence_probability(tokens, log=True) == pytest.approx(exact)


@pytest.mark.parametrize("any_names", [False, True])
def test_names_beside_a_variable_are_learned_as_constants(any_names):
    grammar = Grammar.universal(["S"])
    learned = grammar.learn(["V*S/(K+S)"], any_names=any_names)
    assert learned == grammar.learn(["const*S/(const+S)"]) != grammar

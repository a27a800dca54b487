"""The paper's numbers, and closed forms."""

import math

import numpy as np
import pytest
from pytest import approx

from proged_widgets import Grammar
from proged_widgets.data.collections.problems import FEYNMAN
from proged_widgets.grammar.measures import counting
from proged_widgets.grammar.measures.branching import token_shares

# Each row has a Feynman problem, its probability under the uniform and the biased prior, and its
# sentence. The probabilities are printed in the appendix of Brence, Todorovski and Džeroski,
# "Probabilistic grammars for equation discovery", Knowledge-Based Systems 224 (2021) 107077. The
# paper prints no sentences: these are spellings of its formulas in the grammar's tokens.
APPENDIX = [
    ("I.8.14", 2.2e-24, 7.7e-21, "sqrt ( ( x2 - x1 ) * ( x2 - x1 ) + ( y2 - y1 ) * ( y2 - y1 ) )"),
    (
        "I.9.18",
        6.6e-46,
        2.5e-39,
        "G * m1 * m2 / ( ( x2 - x1 ) * ( x2 - x1 ) + ( y2 - y1 ) * ( y2 - y1 ) "
        "+ ( z2 - z1 ) * ( z2 - z1 ) )",
    ),
    ("I.10.7", 1.7e-11, 3.8e-11, "m_0 / sqrt ( const - v * v / c / c )"),
    ("I.11.19", 3.6e-12, 3.8e-11, "x1 * y1 + x2 * y2 + x3 * y3"),
    ("I.12.1", 0.0029, 0.0088, "mu * Nn"),
    ("I.12.2", 2.7e-15, 1.7e-13, "q1 * q2 * r / ( const * epsilon * r * r * r )"),
    ("I.12.4", 7.5e-13, 2.5e-11, "q1 * r / ( const * epsilon * r * r * r )"),
    ("I.12.5", 0.0029, 0.0088, "q2 * Ef"),
    ("I.12.11", 2.3e-13, 4e-12, "q * ( Ef + B * v * sin ( theta ) )"),
    ("I.13.4", 9.6e-16, 2.3e-14, "const * m * ( v * v + u * u + w * w )"),
    ("I.13.12", 1e-13, 6.8e-13, "G * m1 * m2 * ( const / r2 - const / r1 )"),
    ("I.14.3", 3.4e-05, 0.0002, "m * g * z"),
    ("I.15.3x", 1.4e-17, 3.3e-16, "( x - u * t ) / sqrt ( const - u * u / c / c )"),
    ("I.15.3t", 5.5e-21, 2.2e-19, "( t - u * x / c / c ) / sqrt ( const - u * u / c / c )"),
    ("I.15.1", 4.5e-13, 1.9e-12, "m_0 * v / sqrt ( const - v * v / c / c )"),
    ("I.16.6", 3.9e-15, 3.6e-14, "( u + v ) / ( const + u * v / c / c )"),
    ("I.18.4", 8.6e-15, 3.7e-13, "( m1 * r1 + m2 * r2 ) / ( m1 + m2 )"),
    ("I.18.12", 4.9e-07, 1.8e-06, "r * F * sin ( theta )"),
    ("I.18.14", 4.1e-09, 2.9e-08, "m * r * v * sin ( theta )"),
    ("I.25.13", 0.0029, 0.0059, "q / C"),
    ("I.27.6", 1.9e-09, 9.5e-10, "const / ( const / d1 + n / d2 )"),
    ("I.29.4", 0.0029, 0.0059, "omega / c"),
    (
        "I.29.16",
        1.7e-19,
        3.2e-18,
        "sqrt ( x1 * x1 + x2 * x2 - const * x1 * x2 * cos ( theta1 - theta2 ) )",
    ),
    (
        "I.30.3",
        3e-23,
        1.7e-24,
        "Int_0 * sin ( n * theta / const ) * sin ( n * theta / const ) / sin ( "
        "theta / const ) / sin ( theta / const )",
    ),
    ("I.32.5", 5.3e-17, 6.5e-15, "q * q * a * a / ( const * epsilon * c * c * c )"),
    ("I.34.8", 2.9e-07, 2.2e-06, "q * v * B / p"),
    ("I.34.1", 2.4e-08, 8.7e-08, "omega_0 / ( const - v / c )"),
    ("I.34.14", 8.2e-18, 2.7e-17, "( const + v / c ) / sqrt ( const - v * v / c / c ) * omega_0"),
    ("I.37.4", 1.4e-13, 1.5e-13, "I1 + I2 + const * sqrt ( I1 * I2 ) * cos ( delta )"),
    ("I.39.1", 0.00023, 0.00034, "const * pr * V"),
    ("I.39.11", 1.9e-09, 5e-09, "const / ( gamma - const ) * pr * V"),
    ("I.39.22", 2.9e-07, 2.2e-06, "n * kb * T / V"),
    ("I.43.16", 2.9e-07, 2.2e-06, "mu_drift * q * Volt / d"),
    ("I.43.31", 3.4e-05, 0.0002, "mob * kb * T"),
    ("I.43.43", 1.6e-11, 5.4e-11, "const / ( gamma - const ) * kb * v / A"),
    ("I.47.23", 4.9e-07, 1.2e-06, "sqrt ( gamma * pr / rho )"),
    ("I.48.2", 1.2e-14, 9.9e-14, "m * c * c / sqrt ( const - v * v / c / c )"),
    ("II.2.42", 1.6e-11, 6.9e-10, "kappa * ( T2 - T1 ) * A / d"),
    ("II.4.23", 3.9e-08, 1.9e-07, "q / ( const * epsilon * r )"),
    ("II.8.31", 9.2e-06, 1.7e-05, "epsilon * Ef * Ef / const"),
    ("II.13.23", 1.7e-11, 3.8e-11, "rho_c_0 / sqrt ( const - v * v / c / c )"),
    ("II.13.34", 4.5e-13, 1.9e-12, "rho_c_0 * v / sqrt ( const - v * v / c / c )"),
    ("II.15.4", 3.9e-08, 7e-08, "const * mom * B * cos ( theta )"),
    ("II.15.5", 3.9e-08, 7e-08, "const * p_d * Ef * cos ( theta )"),
    ("II.21.32", 1.5e-15, 2.4e-14, "q / ( const * epsilon * r * ( const - v / c ) )"),
    ("II.24.17", 4.5e-13, 1.3e-12, "sqrt ( omega * omega / c / c - const / d / d )"),
    ("II.27.16", 9.1e-07, 1e-05, "epsilon * c * Ef * Ef"),
    ("II.27.18", 0.00012, 0.00068, "epsilon * Ef * Ef"),
    ("II.34.2", 2.7e-06, 5.2e-06, "q * v * r / const"),
    ("II.37.1", 2.4e-08, 8.3e-08, "mom * ( const + chi ) * B"),
    ("II.38.3", 2.9e-07, 2.2e-06, "Y * A * x / d"),
    ("III.10.19", 1.2e-14, 1.5e-13, "mom * sqrt ( Bx * Bx + By * By + Bz * Bz )"),
    ("III.15.12", 2.7e-11, 6.7e-11, "const * U * ( const - cos ( k * d ) )"),
    ("III.17.37", 3.4e-10, 7.5e-10, "beta * ( const + alpha * cos ( theta ) )"),
    ("III.21.20", 2.3e-08, 8.3e-08, "const * rho_c_0 * q * A_vec / m"),
]


def probabilities(grammar):
    return {str(rule).replace("'", ""): rule.probability for rule in grammar.rules}


def test_the_default_is_the_grammar_as_displayed():
    shares = [0.2, 0.2, 0.6, 0.2, 0.2, 0.6, 0.2, 0.4, 0.4, 0.6, 0.1, 0.1, 0.1, 0.1, 0.5, 0.5]
    assert list(probabilities(Grammar.universal()).values()) == shares
    assert Grammar.preset("default") == Grammar.universal()


def test_each_slider_sets_its_ratio():
    p = probabilities(Grammar.universal(p=0.3, r_sum=2, r_mul=3, r_const=4, r_funct=5))
    assert (p["E -> F"], p["F -> T"], p["T -> R"]) == (0.7, 0.7, 0.2)
    assert p["E -> E + F"] / p["E -> E - F"] == approx(2)
    assert p["F -> F * T"] / p["F -> F / T"] == approx(3)
    assert p["T -> const"] / p["T -> V"] == approx(4)
    assert 4 * p["R -> sin ( E )"] / p["R -> ( E )"] == approx(5)


@pytest.mark.parametrize(("p", "n"), [(0.1, 1), (0.5, 2), (0.9, 3)])
def test_the_linear_grammar_has_closed_forms(p, n):
    grammar = Grammar.linear(list("xyz"[:n]), p)
    for h in (2, 3, 7, 40):
        assert grammar.coverage(h) == approx(1 - p ** (h - 1))
        assert grammar.count_trees(h) == n ** (h - 1)
    assert (grammar.coverage(1), grammar.count_trees(1), grammar.count_trees(0)) == (0, 0, 0)
    assert list(grammar.expected_rule_counts().values())[:2] == approx([p / (1 - p), 1])
    assert token_shares(grammar)["+"] == approx(p / (1 + p))


@pytest.mark.parametrize(
    ("r_const", "covered"),
    [(1, [0.144, 0.366152, 0.491302, 0.744106]), (0.25, [0.0576, 0.318199, 0.467954, 0.734890])],
)
def test_coverage_by_height(r_const, covered):
    grammar = Grammar.universal(r_const=r_const)
    assert [grammar.coverage(h) for h in (3, 4, 5, 10)] == approx(covered, abs=1e-6)


@pytest.mark.parametrize("ratio", ["r_sum", "r_mul", "r_funct"])
def test_three_ratios_move_coverage_by_samples_but_not_by_height(ratio):
    moved, default = Grammar.universal(**{ratio: 0.02}), Grammar.universal()
    assert moved.coverage(9) == approx(default.coverage(9))
    assert moved.sample_coverage(1e5) > default.sample_coverage(1e5) + 0.01


def test_tree_counts():
    grammar = Grammar.universal()
    assert [grammar.count_trees(h) for h in range(3, 8)] == [1, 26, 3108, 2160360, 23917442753]
    assert len(str(grammar.count_trees(12))) == 124
    assert grammar.log10_count_trees(15) == approx(math.log10(grammar.count_trees(15)))
    assert counting.height_distribution(grammar, 10).sum() == approx(grammar.coverage(10))


def test_a_lone_constant_has_height_3_and_a_lone_variable_4():
    assert [Grammar.universal().parse([token])[0].height for token in ("const", "x")] == [3, 4]


@pytest.mark.parametrize(("p", "ends"), [(0.55, 1), (0.6, 0.761905), (0.7, 0.395604), (1, 0)])
def test_termination(p, ends):
    grammar = Grammar.universal(p=p)
    assert grammar.termination_probability() == approx(ends, abs=1e-6)
    assert grammar.coverage(5000) == approx(ends, abs=1e-5)


def test_the_critical_point():
    critical = 1 - math.sqrt(0.2)
    assert Grammar.universal(p=critical - 1e-6).termination_probability() == 1
    assert Grammar.universal(p=critical + 1e-4).termination_probability() < 1
    balanced = Grammar.from_text("E -> E E [0.5] | 'x' [0.5]")
    assert balanced.termination_probability() == 1
    assert np.isinf(list(balanced.expected_rule_counts().values())).all()


@pytest.mark.parametrize(
    ("preset", "covered"),
    [("uniform-appendix", [0.39, 0.37, 0.36]), ("biased-appendix", [0.54, 0.51, 0.50])],
)
def test_coverage_by_samples(preset, covered):
    found = [Grammar.preset(preset, list("wxyz"[:n])).sample_coverage(1e5) for n in (2, 3, 4)]
    assert found == approx(covered, rel=1e-9, abs=0.01)


def test_the_55_sentences():
    assert len(APPENDIX) == 55
    for id, uniform, biased, sentence in APPENDIX:
        for preset, printed in [("uniform-appendix", uniform), ("biased-appendix", biased)]:
            found = Grammar.preset(preset, FEYNMAN[id].ranges).sentence_probability(sentence)
            assert float(f"{found:.1e}") == printed, (id, preset)


def test_four_feynman_formulas_need_the_extended_grammar():
    def underivable(make):
        return [
            id for id, p in FEYNMAN.items() if not make(p.ranges).formula_probability(p.formula)
        ]

    assert underivable(Grammar.universal) == ["I.26.2", "I.30.5", "I.44.4", "II.35.21"]
    assert underivable(Grammar.extended) == []

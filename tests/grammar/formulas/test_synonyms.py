from itertools import permutations

import sympy

from proged_widgets import Grammar
from proged_widgets.grammar.formulas.synonyms import synonyms
from proged_widgets.grammar.parsing.sentences import parses


def sentences(grammar, text):
    return [str(tree) for tree in synonyms(parses(grammar, text.split(), 1)[0])]


def test_a_sum_of_the_linear_grammar_has_exactly_its_reorderings():
    found = sentences(Grammar.linear("xyz"[i] for i in range(3)), "x + y + z + x")
    assert sorted(found) == sorted({" + ".join(order) for order in permutations("xyzx")})


def test_constants_merge_and_brackets_vanish():
    found = sentences(Grammar.universal(), "const * x")
    assert {"x * const", "x / const", "const * const * x", "( x ) * const"} <= set(found)
    assert not {"x", "const / x", "const + x"} & set(found)


def test_every_synonym_is_the_same_function():
    found = sentences(Grammar.universal(), "x / y - sin ( x * y )")
    assert "x / y - sin ( y * x )" in found
    assert {sympy.sympify(text) for text in found} == {sympy.sympify("x/y - sin(x*y)")}

"""Single rewrites, without the search that chooses among them."""

from proged_widgets.algebra.canonical import canonical_form
from proged_widgets.algebra.formula import parse_formula
from proged_widgets.tidying.rewrites.reshape import reshapings


def test_a_negative_variable_exponent_becomes_a_divisor():
    forms = [canonical_form(new)[0] for new in reshapings(parse_formula("c*(1 + a)**(-b)"))]
    assert canonical_form(parse_formula("c/(1 + a)**b"))[0] in forms

import re

import pytest

from proged_widgets.algebra.formula import parse_formula
from proged_widgets.grammar.display.formulas import formula_html


@pytest.mark.parametrize(
    ("formula", "plain"),
    [
        ("a - (b - x)/(2*y)", "a − (b − x)/(2·y)"),
        ("a/(b/x)", "a/(b/x)"),
        ("(a + b)**(-3/2)", "(a + b)<sup>−3/2</sup>"),
        ("a/6.6e-34", "a/(6.6×10<sup>−34</sup>)"),
        ("sqrt(x)**y * log(abs(theta1))", "(√(x))<sup>y</sup>·ln(|θ<sub>1</sub>|)"),
    ],
)
def test_the_plain_form_keeps_the_order_of_operations(formula, plain):
    html = formula_html(parse_formula(formula, ["a", "b", "x", "y", "theta1"]))
    assert re.sub("</?i>", "", html).endswith(f'<code class="pw-plain">{plain}</code>')

import re

import pytest

from proged_widgets.algebra.formula import parse_formula
from proged_widgets.algebra.tree import Expr
from proged_widgets.grammar.display.formulas import formula_html, stacked_html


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


@pytest.mark.parametrize(
    ("formula", "layout"),
    [
        ("a - (b - x)/(2*y)", "a − over[[b − x][2·y]]"),
        ("a/(b/x)", "over[[a][over[[b][x]]]]"),
        ("(a/b)**x*(a + b)", "tall[over[[a][b]]]<sup>x</sup>·(a + b)"),
        ("sqrt(a + b)**y", "(root[a + b])<sup>y</sup>"),
    ],
)
def test_the_stacked_form_keeps_the_order_of_operations(formula, layout):
    html = stacked_html(parse_formula(formula, ["a", "b", "x", "y"]))
    drawn = re.sub(r'<span(?: class="pw_(\w+)")?>', r"\1[", html).replace("</span>", "]")
    assert re.sub("</?(i|code)[^>]*>", "", drawn) == layout


def test_a_name_stays_text_in_the_stacked_form_and_in_its_label():
    html = stacked_html(Expr("var", name='"><img src=x>'))
    assert "<img" not in html
    assert html.count('"') == 6

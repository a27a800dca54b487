"""With 30,000 rules, the panels show a few and find the rest."""

import math
from contextlib import closing

import ipywidgets as w
import pytest
from large import treebank
from user import control, enter, html, in_sight, labels, part, press, status, text, view

import proged_widgets as pw
from proged_widgets.widgets.stepper.choices import Dice


def index_of(word):
    return next(i for i, rule in enumerate(treebank().rules) if rule.rhs[0].name == word)


@pytest.fixture
def editor():
    with closing(pw.GrammarEditor(treebank())) as panel:
        yield panel
        assert not status(panel)


def test_the_explorer_finds_a_rule_and_gives_a_sentence_its_odds():
    tree = treebank().sample(1)[0]
    with closing(pw.PriorExplorer(treebank(), formula=str(tree))) as explorer:
        assert not status(explorer)
        assert 10 ** part(explorer, "formula").odds.log10 == pytest.approx(
            treebank().sentence_probability(tree.tokens)
        )
        rules = part(explorer, "rules")
        assert rules.table.value.count("<tr") <= 200
        enter(rules, "Find", "word14000")
        assert rules.table.value.count("<tr") == 1 and "word14000" in rules.table.value
        assert not part(explorer, "file").download.value
        press(explorer, "Prepare the download")
        assert "prior.json" in part(explorer, "file").download.value


def test_the_editor_finds_a_slider_that_moves_its_own_symbol_alone(editor):
    assert len(in_sight(editor, w.FloatSlider)) == 40
    enter(editor, "Find", "word14000")
    view(editor, w.FloatSlider).value = 0.5
    before, after, index = treebank().rules, editor.prior.grammar.rules, index_of("word14000")
    assert after[index].probability == 0.5
    moved = {old.lhs for old, new in zip(before, after, strict=True) if old != new}
    assert moved == {before[index].lhs}
    assert min(rule.probability for rule in after) > 0


def test_the_editor_goes_from_one_line_with_a_text_to_the_next(editor):
    line, area = control(editor, "From line"), control(editor, "Grammar text")
    lines = enumerate(editor.text.split("\n"), 1)
    first, *others = [number for number, one in lines if "word1400" in one]
    enter(editor, "Go to", "word1400")
    assert line.value == first and "word1400" in area.value.split("\n")[0]
    line.value = others[-2]
    for number in (others[-1], first):
        press(editor, "Next")
        assert line.value == number
    enter(editor, "Go to", "no such words")
    assert line.value == first and "No line" in text(editor)


def test_the_editor_holds_a_page_and_puts_an_edit_in_its_place():
    with closing(pw.GrammarEditor(grammar := treebank(3_000, 300))) as editor:
        lines, area = editor.text.split("\n"), control(editor, "Grammar text")
        enter(editor, "From line", 2_000)
        assert area.value == "\n".join(lines[1_999:2_199])
        area.set_state({"value": f"oops [\n{area.value}"})
        assert editor.text.split("\n") == [*lines[:1_999], "oops [", *lines[1_999:]]
        assert "<mark>2000</mark>" in html(editor)
        assert editor.prior.grammar == grammar


def test_the_stepper_offers_the_likeliest_rules_and_finds_the_others():
    tree = treebank().sample(1)[0]
    with closing(pw.DerivationStepper(treebank(), steps=tree.steps[:-1])) as stepper:
        choices, last = part(stepper, "rules"), treebank().rules[tree.steps[-1]]
        likeliest = max(rule.probability for rule in treebank().rules if rule.lhs == last.lhs)
        assert len(labels(choices)) == 8
        assert f"[{likeliest:.3g}]" in labels(choices)[0]
        enter(choices, "Find", tree.tokens[-1])
        assert len(labels(choices)) == 1
        press(choices, labels(choices)[0])
        assert stepper.derivation == tree and not status(stepper)


def test_the_stepper_rolls_a_tree_and_parses_its_sentence():
    with closing(pw.DerivationStepper(treebank())) as stepper:
        while not (rolled := stepper.derivation):
            press(stepper, "Roll the dice")
            assert view(stepper, Dice).value.count("<span") < 100 and not status(stepper)
        stepper.formula = str(rolled)
        assert stepper.derivation.tokens == rolled.tokens
        assert stepper.derivation.log_probability >= rolled.log_probability > -math.inf

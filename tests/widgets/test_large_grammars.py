"""With 30,000 rules, the panels show a few and find the rest."""

import math
from contextlib import closing

import pytest
from large import treebank

import proged_widgets as pw


def is_shown(widget):
    return widget.layout.display != "none"


def index_of(word):
    return next(i for i, rule in enumerate(treebank().rules) if rule.rhs[0].name == word)


@pytest.fixture
def editor():
    with closing(pw.GrammarEditor(treebank())) as panel:
        yield panel
        assert not panel._message.text


def test_the_explorer_finds_a_rule_and_gives_a_sentence_its_odds():
    tree = treebank().sample(1)[0]
    with closing(pw.PriorExplorer(treebank(), formula=str(tree))) as explorer:
        assert not explorer._message.text
        assert 10**explorer._odds.odds.log10 == pytest.approx(
            treebank().sentence_probability(tree.tokens)
        )
        rules = explorer._rules
        assert rules.table.value.count("<tr") <= 200 and is_shown(rules.search)
        rules.search.value = "word14000"
        assert rules.table.value.count("<tr") == 1 and "word14000" in rules.table.value
        assert not explorer._file.download.value
        explorer._file.prepare.click()
        assert "prior.json" in explorer._file.download.value


def test_the_editor_finds_a_slider_that_moves_its_own_symbol_alone(editor):
    assert len(editor._sliders.sliders) == 40
    editor._sliders.search.value = "word14000"
    editor._sliders.sliders[0].value = 0.5
    before, after, index = treebank().rules, editor.prior.grammar.rules, index_of("word14000")
    assert after[index].probability == 0.5
    moved = {old.lhs for old, new in zip(before, after, strict=True) if old != new}
    assert moved == {before[index].lhs}
    assert min(rule.probability for rule in after) > 0


def test_the_editor_goes_from_one_line_with_a_text_to_the_next(editor):
    box, lines = editor._box, enumerate(editor.text.split("\n"), 1)
    first, *others = [number for number, line in lines if "word1400" in line]
    box.search.value = "word1400"
    assert box.line.value == first and "word1400" in box.area.value.split("\n")[0]
    box.line.value = others[-2]
    for number in (others[-1], first):
        box.next.click()
        assert box.line.value == number
    box.search.value = "no such words"
    assert box.line.value == first and "No line" in box._about.value


def test_the_editor_holds_a_page_and_puts_an_edit_in_its_place():
    with closing(pw.GrammarEditor(grammar := treebank(3_000, 300))) as editor:
        lines, box = editor.text.split("\n"), editor._box
        box.line.value = 2_000
        assert box.area.value == "\n".join(lines[1_999:2_199])
        box.area.set_state({"value": f"oops [\n{box.area.value}"})
        assert editor.text.split("\n") == [*lines[:1_999], "oops [", *lines[1_999:]]
        assert "<mark>2000</mark>" in box.gutter.value
        assert editor.prior.grammar == grammar


def test_the_stepper_offers_the_likeliest_rules_and_finds_the_others():
    tree = treebank().sample(1)[0]
    with closing(pw.DerivationStepper(treebank(), steps=tree.steps[:-1])) as stepper:
        choices, last = stepper._rules, treebank().rules[tree.steps[-1]]
        likeliest = max(rule.probability for rule in treebank().rules if rule.lhs == last.lhs)
        assert sum(map(is_shown, choices._buttons)) == 8
        assert f"[{likeliest:.3g}]" in choices._buttons[0].description
        choices.search.value = tree.tokens[-1]
        assert sum(map(is_shown, choices._buttons)) == 1
        choices._buttons[0].click()
        assert stepper.derivation == tree and not stepper._message.text


def test_the_stepper_rolls_a_tree_and_parses_its_sentence():
    with closing(pw.DerivationStepper(treebank())) as stepper:
        while not (rolled := stepper.derivation):
            stepper._roll_button.click()
            assert stepper._dice.value.count("<span") < 100 and not stepper._message.text
        stepper.formula = str(rolled)
        assert stepper.derivation.tokens == rolled.tokens
        assert stepper.derivation.log_probability >= rolled.log_probability > -math.inf

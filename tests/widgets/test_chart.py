"""The chart panel: its numbers, its steps, its rivals and its sliders."""

import asyncio
import math
import re
from html import unescape

import pytest

import proged_widgets as pw
from proged_widgets.grammar.parsing.binary import binary_rules
from proged_widgets.widgets.chart import base

CYCLES = "S -> A [0.3] | S S [0.2] | 'a' B 'b' [0.5]\nA -> S [0.4] | 'a' [0.6]\nB -> ε | S"


def text(html):
    return " ".join(unescape(re.sub(r"<[^>]*>", " ", html)).split())


def click(panel, start, end):
    panel._triangle.cover.value = start, end
    return text(panel._sums.value)


def drag(panel, rule, value):
    place = [str(panel.grammar.rules[at]) for at in panel._sliders.shown].index(rule)
    panel._sliders.sliders[place].value = value


def winners(panel):
    return [text(card).split("%")[0] for card in panel._cards.value.split('"pw-winner">')[1:]]


def test_a_cell_shows_its_splits_under_max_sum_and_outside():
    panel = pw.ChartPanel()
    sums = click(panel, 1, 7)
    assert "saw the man ∣ with the telescope 0.3 × 0.175 × 0.09 = 0.00473" in sums
    assert "0.7 × 1 × 0.0045 = 0.00315 max of 2: 0.00473" in sums
    assert panel._triangle.table.value.count('<th colspan="2" class="pw-lit">') == 6
    assert panel._triangle.table.value.count('<td colspan="2" class="pw-lit">') == 10
    panel._controls["combine"].value = "sum"
    assert "sum of 2: 0.00788" in text(panel._sums.value)
    panel._controls["outside"].value = True
    assert "= 0.0045 × 0.189 ÷ 0.00213 = 40%" in click(panel, 2, 7)
    assert "posterior is 0" in click(panel, 0, 4)
    assert "joins the two parts" in click(panel, 0, 2)


def test_steps_fill_short_spans_first_and_keep_the_trees_for_the_end():
    panel, seen = pw.ChartPanel(sentence="I saw the man"), []
    for _ in range(9):
        panel._step_button.click()
        seen.append(text(panel._title.value).removeprefix("over "))
        assert "<svg" not in panel._cards.value
    assert seen[3:8] == ["man", "I saw", "saw the", "the man", "I saw the"]
    assert panel._triangle.table.value.count("pw-waiting") == 1
    panel._step_button.click()
    assert text(panel._verdict.value) == "One tree , of probability 0.0473."


def test_play_fills_the_chart_and_ends(monkeypatch):
    monkeypatch.setattr(base, "_PACE", 0)
    panel = pw.ChartPanel(steps=0)

    async def play():
        panel._play_button.click()
        assert (panel.steps, panel._play_button.description) == (1, "Pause")
        await asyncio.wait([panel._playing])

    asyncio.run(play())
    assert (panel.steps, panel._play_button.description) == (None, "Play")


@pytest.mark.parametrize(
    ("sentence", "rule", "before", "after"),
    [
        ("saw the man with the telescope", "VP -> VP PP", "★ 60", "★ 67"),
        ("x - x - x", "E -> Left", "★ 60", "★ 90"),
    ],
)
def test_a_slider_flips_the_winner_and_the_code_keeps_it(sentence, rule, before, after):
    panel, names = pw.ChartPanel(sentence=sentence), {}
    first = panel._analysis.trees[0].steps
    assert winners(panel) == [before]
    drag(panel, rule, 0.1)
    assert winners(panel) == [after] and panel._analysis.trees[0].steps != first
    assert panel.prior.kind == "universal"
    exec(panel.to_code().replace("pw.ChartPanel", "again = pw.ChartPanel"), names)
    assert names["again"]._cards.value == panel._cards.value


def test_trees_of_the_same_rules_are_said_to_tie():
    panel = pw.ChartPanel(pw.Grammar.from_text("E -> E '-' E | 'x'"), "x-x-x")
    drag(panel, "E -> 'x'", 0.8)
    assert panel.prior.grammar.rules[1].probability == 0.8
    assert winners(panel) == ["★ 50"] * 2 and "no slider" in panel._verdict.value
    panel._unfold.click()
    assert "E → E ⟨- E⟩ 0.200" in text(panel._form.table.value)
    assert "⟨" not in panel._cards.value


@pytest.mark.parametrize("sentence", ["a", "a b", "a a b a"])
def test_the_arithmetic_adds_up_with_cycles_and_empty_rules(sentence):
    panel = pw.ChartPanel(grammar := pw.Grammar.from_text(CYCLES), sentence)
    analysis, chart = panel._analysis, panel._analysis.sums
    normal = pw.Grammar(binary_rules(grammar).rules)
    assert normal.sentence_probability(sentence) == pytest.approx(math.exp(chart.log_probability))
    for item in (item for span in analysis.spans for item in analysis.entries(span)):
        for outside, ways in enumerate((chart.ways, chart.ways_around)):
            total = sum(math.exp(way.log_value) for way in ways(item, 99)[0])
            assert total == pytest.approx(math.exp(chart.value(item, outside)))
            panel.cell, panel.symbol = item[1:], analysis.form.name(item.symbol)
            panel.outside = bool(outside)
        assert analysis.subtree(item).leaves() == sentence.split()[item.start : item.end]


@pytest.mark.parametrize(
    ("grammar", "sentence", "said"),
    [
        (None, "tanh(x)", "has no tanh"),
        (None, "y " * 41, "from 1 to 40 tokens, not 41"),
        (None, "x + + x (", "the top cell has no E"),
        ("S -> 'a' 'b'", "a <b> $c$", "the grammar has no <b>, $ c $"),
        ("S -> 'to' 'New York'", "to New York", "One tree"),
    ],
)
def test_what_is_said_of_an_awkward_sentence(grammar, sentence, said):
    panel = pw.ChartPanel(pw.Grammar.from_text(grammar) if grammar else None, sentence)
    assert said in panel._message.text + text(panel._verdict.value)
    panel.sentence = ""
    assert "One tree" in panel._verdict.value and not panel._message.text


def test_the_labs_example_leaves_the_prior_alone_until_it_is_chosen():
    lab = pw.Lab(tab="Parse", kind="linear")
    panel = lab["Parse"]
    drag(panel, "VP -> VP PP", 0.1)
    lab.prior.p = 0.2
    assert lab.prior.kind == "linear" and winners(panel) == ["★ 67"]
    panel._menu.value = "prior"
    assert panel.grammar == lab.prior.grammar and {*panel._analysis.tokens} <= {*"x+y"}
    assert "<img" in lab._record()[0] and "<table" in lab._record()[0]


def test_a_posterior_counts_a_tree_once_however_often_a_symbol_derives_itself():
    cyclic = pw.Grammar.from_text("S -> A [0.2] | 'a' [0.8]\nA -> A [0.5] | 'a' [0.5]")
    panel = pw.ChartPanel(cyclic, "a", outside=True, symbol="A")
    assert text(panel._sums.value).count("derive itself) = 20%") == 1
    assert text(panel._verdict.value).startswith("More than 6 trees")


def test_many_trees_are_counted_and_the_rules_that_part_them_come_first():
    panel = pw.ChartPanel(sentence="I saw the man" + " on the hill" * 10)
    assert text(panel._verdict.value).startswith("58,786 trees")
    first = [str(panel.grammar.rules[at]) for at in panel._sliders.shown[:2]]
    assert first == ["VP -> VP PP", "NP -> NP PP"]


def test_a_drag_to_1_and_back_restores_the_rivals():
    panel = pw.ChartPanel()
    before = panel.grammar
    for value in (1, 0.2):
        drag(panel, "NP -> NP PP", value)
    assert panel.grammar == before


def test_a_lab_on_a_grammar_of_ones_own_parses_with_that():
    own = pw.Grammar.from_text("S -> 'a' S | 'b'")
    assert pw.Lab(own)["Parse"].grammar == own

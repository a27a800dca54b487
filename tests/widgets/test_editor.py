import re
from html import unescape

import ipywidgets as w
import pytest
from user import (
    again,
    choose,
    enter,
    html,
    in_sight,
    labels,
    looks,
    part,
    press,
    status,
    upload,
    view,
)

import proged_widgets as pw
from proged_widgets.grammar.templates import TEMPLATES
from proged_widgets.widgets.editor.parts import Verdict
from proged_widgets.widgets.parts import nested

SUMS = "# mine\nE -> E '+' V [0.4] | V [0.6]\nV -> 'x' | 'y' | 'const'"


@pytest.fixture
def editor():
    panel = pw.GrammarEditor()
    yield panel
    assert not status(panel)
    panel.close()


def type_in(editor, text):
    enter(editor, "Grammar text", text)


def sliders(editor):
    return in_sight(part(editor, "sliders"), w.FloatSlider)


def verdict(editor):
    return view(editor, Verdict).text


def assumed(editor):
    return next(one.text for one in nested(editor) if "pw-assumed" in looks(one))


def probabilities(editor):
    return [rule.probability for rule in editor.prior.grammar.rules]


def test_opening_the_editor_shows_the_prior_and_leaves_it_alone(editor):
    assert pw.Grammar.from_text(editor.text) == editor.prior.grammar
    assert editor.prior.preset == "default"
    editor.prior.p = 0.2
    assert sliders(editor)[2].value == 0.8
    assert editor.prior.kind == "universal"


def test_typed_text_becomes_the_prior_of_the_panels_that_share_it(editor):
    explorer = pw.PriorExplorer(editor.prior)
    type_in(editor, SUMS)
    assert editor.text == SUMS
    assert part(explorer, "coverage").curve.y[2] == pytest.approx(0.6)
    assert editor.prior.grammar_for(["a"]).variables == ("a",)
    explorer.close()


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("E -> V\nV 'x'", 2, "arrow"),
        ("E -> 'x'\n\nU -> 'y'", 3, "unreachable"),
        ("# one\nE -> V", 2, "undefined"),
        ("E -> 'x' | L\nL -> L 'x'", 2, "never finishes"),
        ("E -> V\nV -> 'x' [0.5] | 'y' [0.2]", 2, "sum to 0.7"),
        ("", 1, "no rules"),
    ],
)
def test_a_fault_names_its_line_and_keeps_the_last_grammar(editor, text, line, cause):
    type_in(editor, SUMS)
    type_in(editor, text)
    assert verdict(editor).startswith(f"Line {line}:")
    assert cause in verdict(editor)
    assert f"<mark>{line}</mark>" in html(editor)
    assert (editor.text, editor.prior.grammar) == (text, pw.Grammar.from_text(SUMS))
    assert all(slider.disabled for slider in sliders(editor)[:5])
    assert ("Normalise" in labels(editor)) == ("sum" in cause)


def test_normalising_keeps_the_comments(editor):
    type_in(editor, "E -> 'x' [3] | 'y' [1]  # odds")
    press(editor, "Normalise")
    assert editor.text == "E -> 'x' [0.75] | 'y' [0.25]  # odds"
    assert probabilities(editor) == [0.75, 0.25]


def test_comments_that_look_like_weights_get_a_warning_and_a_button(editor):
    type_in(editor, "E -> 'x'  # 0.8\nE -> 'y'  # 0.2")
    assert "look like weights" in assumed(editor) and "=True" not in assumed(editor)
    assert probabilities(editor) == [0.5, 0.5]
    press(editor, "Read the comments as weights")
    assert editor.text == "E -> 'x' [0.8]  # 0.8\nE -> 'y' [0.2]  # 0.2"
    assert probabilities(editor) == [0.8, 0.2]
    assert "Read the comments as weights" not in labels(editor)
    assert not assumed(editor)


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_courses_file_is_put_in_the_box_and_comes_back_after_a_drag(editor):
    upload(editor, "Upload", "sums.gr", "1\tE\tE + x\r\n3\tE\tx".encode("utf-16"))
    assert "read as counts" in assumed(editor)
    assert probabilities(editor) == [0.25, 0.75]
    sliders(editor)[0].set_state({"value": 0.4})
    assert (editor.text, assumed(editor)) == ("E -> E '+' 'x' [0.4]\nE -> 'x' [0.6]", "")
    press(editor, "Bring back my text")
    assert editor.text == "1\tE\tE + x\n3\tE\tx"


def test_no_name_starts_mathematics_in_a_sliders_label(editor):
    type_in(editor, r"""@"PRP$" -> '$' '\(' @"PRP$" '\)' '$' | 'x'""")
    label = sliders(editor)[0].description
    assert not set("$\\") & set(label)
    assert unescape(re.sub("<.*?>", "", label)) == r"PRP$ → $ \( PRP$ \) $"


def test_the_verdict_gives_the_chance_of_ending(editor):
    type_in(editor, "E -> E '+' E [0.9] | 'x' [0.1]")
    assert "ends with probability 1/9" in verdict(editor)
    assert part(editor, "heights").endless.y[1] == pytest.approx(8 / 9)


def test_a_slider_rewrites_the_text_and_its_rivals_share_the_rest(editor):
    type_in(editor, SUMS)
    sliders(editor)[2].set_state({"value": 0.5000000000000001})
    assert editor.text.endswith("V -> 'x' [0.5] | 'y' [0.25] | 'const' [0.25]")
    assert editor.text.startswith("# mine")
    shown = [slider.value for slider in sliders(editor)]
    assert shown == pytest.approx([0.4, 0.6, 0.5, 0.25, 0.25])


def test_every_rule_of_a_large_grammar_has_its_slider(editor):
    type_in(editor, "S -> " + " | ".join(f"'w{n}'" for n in range(100)))
    enter(editor, "Find", "w99")
    sliders(editor)[0].set_state({"value": 0.5})
    assert probabilities(editor)[99] == 0.5
    assert labels(editor, w.FloatSlider) == ["S → w99"]
    enter(editor, "Find", "")
    type_in(editor, SUMS)
    assert sliders(editor)[0].value == 0.4


def test_templates_replace_the_text_which_can_be_brought_back(editor):
    type_in(editor, "E -> half done")
    for name in reversed(TEMPLATES):
        choose(editor, name)
        assert editor.prior.grammar == pw.Grammar.from_text(editor.text)
        assert ("not arithmetic" in verdict(editor)) == (name == "english")
    assert editor.prior.grammar.variables == ("x", "y")
    press(editor, "Bring back my text")
    assert editor.text == "E -> half done"


def test_comments_survive_a_visit_to_another_grammar(editor):
    type_in(editor, SUMS)
    editor.prior.kind = "linear"
    assert "# mine" not in editor.text
    editor.prior.kind = "custom"
    assert editor.text == SUMS


@pytest.mark.parametrize("text", [SUMS, "E -> half done", 'S -> "it\'s"\n# \\ """', ""])
def test_its_code_makes_it_again(text):
    editor = pw.GrammarEditor(text)
    twin = again(editor)
    assert (twin.text, twin.prior.grammar) == (editor.text, editor.prior.grammar)
    assert editor.text == (text or editor.prior.grammar.to_text())
    editor.close()
    twin.close()

import asyncio
import re
from html import unescape
from unittest import mock

import ipywidgets as w
import numpy as np
import pytest

import proged_widgets as pw
from proged_widgets.widgets.parts import nested
from proged_widgets.widgets.stepper.panel import MOST_STEPS

AMBIGUOUS = "E -> E '-' E [0.4] | 'x' [0.6]"
ENGLISH = """S -> N 'sleep' A
N -> 'ideas' [0.7] | '<b>cats' [0.3]
A -> 'furiously' [0.5] | [0.5]"""


def press(box, label):
    """Click the one visible button whose label begins so."""

    def buttons(widget):
        if isinstance(widget, w.Button) and widget.description.startswith(label):
            yield widget
        for child in getattr(widget, "children", ()):
            yield from buttons(child)

    (found,) = buttons(box)
    found.click()


def play(stepper):
    async def to_the_end():
        press(stepper, "Play")
        await stepper._playing

    with mock.patch("proged_widgets.widgets.stepper.panel._PACE", 0):
        asyncio.run(to_the_end())


def text(widget):
    html = " ".join(getattr(part, "value", "") for part in nested(widget))
    return " ".join(unescape(re.sub("<[^>]*>", " ", html)).split())


def test_choosing_rules_builds_the_string_the_product_and_the_height():
    stepper = pw.DerivationStepper(kind="linear", p=0.3)
    for label in ("E → E + V", "E → V", "V → y"):
        press(stepper, label)
    assert text(stepper._tree).startswith(
        "String y + V Probability 0.3 × 0.7 × 0.5 = 0.105 Height 3"
    )
    assert stepper.derivation is None
    press(stepper, "V → x")
    assert (str(stepper.derivation), stepper.derivation.probability) == (
        "y + x",
        pytest.approx(0.0525),
    )
    press(stepper, "Undo")
    assert stepper.steps == (0, 1, 3)
    press(stepper, "Start again")
    press(stepper, "Undo")
    assert (stepper.steps, stepper._message.text) == ((), "")


def test_the_dice_show_the_number_that_chose_the_rule():
    stepper, chosen = pw.DerivationStepper(kind="linear", p=0.3, hide=["synonyms"]), set()
    for _ in range(20):
        stepper.steps = ()
        press(stepper, "Roll")
        number = float(re.search(r"Rolled (\S+)", text(stepper._dice))[1])
        assert stepper.steps == ((0,) if number < 0.3 else (1,))
        chosen.add(stepper.steps)
    assert len(chosen) == 2


def test_play_finishes_and_a_seed_repeats_it():
    steppers = [pw.DerivationStepper(kind="linear", p=0.8, seed=3) for _ in range(2)]
    for stepper in steppers:
        play(stepper)
    assert steppers[0].derivation == steppers[1].derivation is not None


def test_a_new_seed_gives_the_dice_and_the_heights_of_a_panel_made_with_it():
    made, changed = (pw.DerivationStepper(seed=seed) for seed in (3, 0))
    changed.seed = 3
    for stepper in (made, changed):
        press(stepper, "Roll")
        press(stepper, "Sample 100")
    assert made._dice.value == changed._dice.value
    assert list(made._heights.bars.y) == list(changed._heights.bars.y)


def test_play_stops_and_says_so_where_a_derivation_runs_away():
    stepper = pw.DerivationStepper(pw.Grammar.from_text("E -> E '+' E [0.999] | 'x' [0.001]"))
    play(stepper)
    assert len(stepper.steps) == MOST_STEPS
    assert f"more than the {MOST_STEPS} rules" in stepper._message.text


@pytest.mark.parametrize("interruption", [lambda s: press(s, "Undo"), lambda s: s.close()])
def test_a_play_under_way_can_be_interrupted(interruption):
    async def interrupted():
        stepper = pw.DerivationStepper()
        press(stepper, "Play")
        playing = stepper._playing
        interruption(stepper)
        await asyncio.wait([playing])
        return playing.cancelled()

    assert asyncio.run(interrupted())


def test_sampled_heights_pile_up_towards_the_exact_curve():
    stepper = pw.DerivationStepper(kind="linear", p=0.5)
    heights = stepper._heights
    assert heights.curve.y[:4] == pytest.approx([0, 0.5, 0.25, 0.125])
    for _ in range(20):
        press(stepper, "Sample 100")
    assert 0 < np.abs(heights.bars.y - heights.curve.y).max() < 0.04
    stepper.prior.p = 0.2
    assert (len(heights.bars.y), heights.curve.y[1]) == (0, pytest.approx(0.8))


def test_a_slider_reweighs_the_tree_and_new_rules_clear_it():
    stepper = pw.DerivationStepper(kind="linear", p=0.5, steps=(0, 1, 2, 3))
    stepper.prior.p = 0.1
    assert "0.1 × 0.9 × 0.5 × 0.5 = 0.0225" in text(stepper._tree)
    assert "2 trees were found" in text(stepper._expression.sentence)
    assert "sum to 0.045" in text(stepper._expression.sentence)
    stepper.prior.kind = "universal"
    assert (stepper.steps, stepper._message.text) == ((), "")


def test_a_typed_formula_is_spelled_in_the_grammar():
    stepper = pw.DerivationStepper(formula="3*x")
    assert str(stepper.derivation) == "const * x"
    assert "x * const" in map(str, stepper._expression.trees)
    stepper.formula = "log(x)"
    assert "cannot derive" in stepper._message.text
    stepper.formula = "x +"
    assert "missing" in stepper._message.text
    stepper.formula = "x+y"
    stepper.prior.kind = "linear"
    assert (str(stepper.derivation), stepper._message.text) == ("x + y", "")


def test_an_ambiguous_sentence_shows_each_tree_and_their_sum():
    stepper = pw.DerivationStepper(pw.Grammar.from_text(AMBIGUOUS), formula="x - x - x")
    assert len({str(tree.tree) for tree in stepper._sentence.trees}) == 2
    assert f"{2 * 0.4**2 * 0.6**3:.3g}" in text(stepper._sentence.sentence)


def test_a_grammar_that_is_not_arithmetic_works_and_its_words_stay_text():
    stepper = pw.DerivationStepper(pw.Grammar.from_text(ENGLISH), formula="<b>cats sleep")
    assert stepper.derivation.probability == pytest.approx(0.15)
    assert "<b>cats" not in stepper._tree.drawing.value + stepper._tree.facts["string"].value
    assert (stepper._expression.trees, stepper._message.text) == ([], "")


def test_rules_beyond_the_buttons_are_in_a_list():
    stepper = pw.DerivationStepper(kind="linear", variables=[f"v{i}" for i in range(20)], steps=[1])
    assert stepper.steps == (1,)
    stepper._rules._others.index = 8
    assert (str(stepper.derivation), stepper._message.text) == ("v19", "")


def test_its_code_makes_it_again():
    stepper = pw.DerivationStepper(p=0.3, steps=(2, 5), seed=4, hide=["heights"])
    again = eval(stepper.to_code().split("\n\n")[1], {"pw": pw})
    assert (again.steps, again.seed, again.hide, again.prior.p) == ((2, 5), 4, ("heights",), 0.3)


def test_without_dice_and_probabilities_no_number_is_shown():
    grammar = pw.Grammar.from_text("E -> E '-' E [0.3] | 'x' [0.7]")
    stepper = pw.DerivationStepper(grammar, only=["rules", "undo"])
    for stepper.formula in ("", "x - x - x"):
        shown = [getattr(one, "description", "") for one in nested(stepper, visible=True)]
        shown += [getattr(one, "value", "") for one in nested(stepper, visible=True)]
        text = re.sub("<.*?>", "", " ".join(shown))
        assert "Undo" in text and not re.search(r"0\.\d|[Pp]robab|dice|Height", text)

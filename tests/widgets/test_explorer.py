import math
import re
import subprocess
import sys
from base64 import b64decode

import numpy as np
import pytest

import proged_widgets as pw
from proged_widgets.grammar.templates import template

SLIDERS = ["p", "r_sum", "r_mul", "r_const", "r_funct"]
ENGLISH = pw.Grammar.from_text(template("english"))


@pytest.fixture
def make():
    """Makes explorers, none of which may end with a fault on show."""
    made = []
    yield lambda **settings: made.append(pw.PriorExplorer(**settings)) or made[-1]
    faults = [explorer._message.text for explorer in made]
    for explorer in made:
        explorer.close()
    assert not any(faults)


def drag(explorer, name, value):
    explorer._sliders.parts[name].set_state({"value": value})


def mix(explorer):
    plot = explorer._mix
    return dict(zip(plot.y.tick_labels.values(), plot.shares.y, strict=True))


def gallery(explorer):
    return re.findall('"pw-sample"><div>(.*?)</div>', explorer._gallery.samples.value)


def test_the_plots_show_the_papers_coverage(make):
    explorer = make()
    covered = explorer._coverage.curve.y
    assert covered[[3, 4, 5, 10]] == pytest.approx([0.144, 0.366152, 0.491302, 0.744106], abs=1e-6)
    assert explorer._heights.exact.y.cumsum() == pytest.approx(covered)
    assert explorer._heights.sampled.y[:-1] == pytest.approx(explorer._heights.exact.y, abs=0.05)
    assert "<b>74%</b>" in explorer._coverage.sentence.value
    explorer.prior.preset = "biased-appendix"
    samples = explorer._samples.curve
    assert np.interp(5, samples.x, samples.y) == pytest.approx(0.54, abs=0.025)


def test_the_linear_grammar_and_its_deterministic_curve(make):
    explorer = make(kind="linear", p=0.5, height=10)
    assert explorer._coverage.curve.y[2:] == pytest.approx(1 - 0.5 ** np.arange(1, 10))
    assert explorer._heights.deterministic.y[2:] == pytest.approx(2 ** np.arange(1, 10) / 1022)
    drag(explorer, "q", 0.8)
    assert mix(explorer)["x"] == pytest.approx(4 * mix(explorer)["y"])


@pytest.mark.parametrize("name", SLIDERS)
def test_every_slider_moves_a_plot_and_three_say_why_heights_stay(make, name):
    explorer = make()
    heights, shares, samples = explorer._heights.exact.y, mix(explorer), explorer._samples.curve.y
    drag(explorer, name, 0.2)
    assert max(abs(share - shares[symbol]) for symbol, share in mix(explorer).items()) > 0.02
    assert not np.allclose(samples, explorer._samples.curve.y, atol=0.003)
    still = name in ("r_sum", "r_mul", "r_funct")
    assert np.allclose(heights, explorer._heights.exact.y) == still
    assert ("cannot move the height plots" in explorer._why.value) == still
    assert f"<b>{name}</b>" in explorer._why.value


def test_past_the_critical_point_the_endless_share_shows(make):
    explorer = make(p=0.55)
    assert not len(explorer._heights.endless.y)
    drag(explorer, "p", 0.7)
    assert explorer._heights.endless.y[1] == pytest.approx(1 - 0.395604, abs=1e-6)
    assert explorer._coverage.limit.y == pytest.approx([0.395604] * 2, abs=1e-6)
    cut_off = 1 - explorer._heights.sampled.y[:-1].sum()
    assert cut_off == pytest.approx(1 - explorer.prior.grammar.coverage(20), abs=0.07)
    assert f"outgrew the plot: <b>{cut_off:.0%}</b>" in explorer._heights.sentence.value


def test_the_ghost_stays_where_it_was_pinned(make):
    explorer = make()
    plots = [explorer._coverage, explorer._samples, explorer._heights]
    before = [explorer._coverage.curve.y, explorer._samples.curve.y, explorer._heights.exact.y]
    explorer._pin.click()
    drag(explorer, "p", 0.2)
    for plot, curve in zip(plots, before, strict=True):
        assert plot.ghost.y == pytest.approx(curve)
        assert "pinned" in plot.legend.value
    explorer._unpin.click()
    assert not any(len(plot.ghost.y) or "pinned" in plot.legend.value for plot in plots)


def test_a_small_drag_changes_few_samples_and_a_new_seed_many(make):
    explorer = make()
    first = gallery(explorer)
    drag(explorer, "p", 0.41)
    assert sum(a != b for a, b in zip(first, gallery(explorer), strict=True)) <= 2
    drag(explorer, "p", 0.4)
    assert gallery(explorer) == first
    explorer._gallery.again.click()
    assert sum(a != b for a, b in zip(first, gallery(explorer), strict=True)) >= 4


def test_a_typed_formula_has_its_probability_and_expected_samples(make):
    explorer = make(kind="linear", p=0.5, formula="x + y")
    assert 10**explorer._odds.odds.log10 == pytest.approx(1 / 16)
    assert "<b>0.0625</b>probability" in explorer._odds.figures.value
    assert "<b>16</b>samples expected" in explorer._odds.figures.value
    explorer.formula = "x * y"
    assert "<b>∞</b>" in explorer._odds.figures.value
    assert explorer._odds.favour.disabled
    explorer.formula = "x + ("
    assert "missing" in explorer._odds.message.text
    assert not explorer._odds.figures.value


def test_a_feynman_formula_is_read_over_its_own_variables(make):
    explorer = make(preset="biased")
    explorer._odds.feynman.value = "I.12.1"
    expected = pw.Grammar.preset("biased", ["mu", "Nn"]).sentence_probability(["mu", "*", "Nn"])
    assert explorer.formula == "I.12.1"
    assert explorer._odds.odds.log10 == pytest.approx(math.log10(expected))


def test_favouring_a_formula_raises_its_probability_and_can_be_undone(make):
    explorer = make(formula="I.12.2")
    grammar, before = explorer.prior.grammar, explorer._odds.odds.log10
    explorer._odds.favour.click()
    assert explorer._odds.odds.log10 > before + 1
    assert explorer.pinned == grammar
    explorer._learner.undo.click()
    assert explorer.prior.grammar == grammar


def test_learning_moves_the_sliders_and_lists_what_it_cannot_use(make):
    explorer = make(examples="a*b*c\na*b/c\ntanh(x)\n<b>", strength=2)
    explorer._learner.go.click()
    assert explorer._sliders.parts["r_mul"].value == pytest.approx((3 + 0.4) / (1 + 0.4))
    assert "Learned from 2 examples" in explorer._learner.message.text
    assert "tanh(x): the grammar has no tanh" in explorer._learner.skipped.text
    assert "&lt;b&gt;" in explorer._learner.skipped.value


def test_examples_come_from_feynman_and_from_files_and_add_to_those_typed(make):
    explorer = make(examples="x/y")
    explorer._learner.feynman.value = "III."
    explorer._learner._add_file("laws.txt", "θ*2\r\nx+1\r\n".encode("utf-16"))
    lines = explorer.examples.split("\n")
    assert (len(lines), lines[0], lines[-2:]) == (18, "x/y", ["θ*2", "x+1"])
    with pytest.raises(pw.InputError, match="not text"):
        explorer._learner._add_file("photo.png", bytes(range(1, 9)) * 50)


def test_learning_from_nothing_changes_nothing(make):
    explorer = make(examples="tanh(x)")
    explorer._learner.go.click()
    assert "no example" in explorer._learner.message.text
    assert (explorer.prior.preset, explorer.pinned) == ("default", None)


def test_an_english_grammar_is_explored_and_learns_its_rules(make):
    sentence = "the comet saw a telescope"
    explorer = make(prior=ENGLISH, formula=sentence)
    assert 10**explorer._odds.odds.log10 == pytest.approx(0.7 * 0.5 * (0.8 / 6) ** 2)
    assert {"the", "comet"} <= set(mix(explorer))
    assert all("saw" in text or "followed" in text for text in gallery(explorer))
    explorer._odds.favour.click()
    assert explorer.prior.grammar.sentence_probability(sentence.split()) > 0.02


@pytest.mark.parametrize(
    "text",
    [
        "S -> 'x'",
        "S -> ",
        "S -> S S [1] | 'x' [0]",
        "E -> E '+' E [0.5] | 'x' [0.5]",
        "S -> A [0.5] | [0.5]\nA -> S | 'a'",
        "S -> 'const'",
        "S -> '<img src=x>' | '$a$' S",
    ],
)
def test_any_grammar_gives_finite_plots_and_stays_text(make, text):
    grammar = pw.Grammar.from_text(text)
    explorer = make(prior=grammar, pinned=grammar)
    for plot in (explorer._coverage, explorer._heights, explorer._samples, explorer._mix):
        assert all(np.isfinite(mark.y).all() for mark in plot.figure.marks)
    assert "Internal" not in explorer._odds.message.text
    shown = [*gallery(explorer), explorer._rules.table.value, explorer._mix.sentence.value]
    assert "<img" not in "".join(shown)


def test_variables_and_functions_are_edited_and_a_refusal_loses_nothing(make):
    explorer = make()
    explorer._vocabulary.variables.value = "mass, speed (m/s)"
    explorer._vocabulary.ticks["log"].value = True
    explorer._vocabulary.variables.value = "a, a"
    assert "twice" in explorer._vocabulary._message.text
    assert explorer.prior.grammar.variables == ("mass", "speed (m/s)")
    assert "log" in explorer.prior.grammar.functions


def test_a_prior_is_saved_loaded_and_never_overwritten_unasked(make, tmp_path):
    saving, loading, path = make(r_sum=3), make(), tmp_path / "prior.json"
    path.write_text('{"mine"')
    saving._file.file.path.value = loading._file.file.path.value = str(path)
    saving._file.file.save.click()
    assert path.read_text() == '{"mine"'
    loading._file.file.load.click()
    assert "not a whole saved prior" in loading._file.message.text
    saving._file.file.save.click()
    loading._file.file.load.click()
    assert loading._sliders.parts["r_sum"].value == 3
    link = saving._file.download.value
    assert b64decode(link.split("base64,")[1].split('"')[0]) == path.read_bytes()


def test_a_file_of_rules_is_loaded_with_what_was_assumed(make, tmp_path):
    explorer, path = make(), tmp_path / "sums.pcfg"
    explorer._file.file.path.value = str(path)
    path.write_text("E -> 'x' # 0.8\nE -> 'y' # 0.2")
    explorer._file.file.load.click()
    assert "look like weights" in explorer._file.message.text
    assert explorer.prior.grammar == pw.Grammar.from_text("E -> 'x' | 'y'")
    path.write_text("E -> x 0.5 | y 0.2")
    explorer._file.file.load.click()
    assert "normalise the grammar (load the file in the grammar" in explorer._file.message.text


def test_exploring_imports_no_compiler_and_no_computer_algebra():
    code = "import sys, proged_widgets as pw; pw.Lab(tab='Prior')['Grammar']; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "bqplot" in loaded
    assert not {"numba", "sympy", "nltk", "scipy"} & set(loaded)


@pytest.mark.parametrize("ratio", ["r_sum", "r_mul", "r_const", "r_funct"])
def test_each_ratio_changes_several_sampled_equations(ratio):
    low, high = (gallery(pw.PriorExplorer(**{ratio: value})) for value in (0.1, 10))
    assert sum(a != b for a, b in zip(low, high, strict=True)) >= 3


def test_a_runaway_prior_is_described_in_plain_words():
    assert "<b>over 99%</b> never end" in pw.PriorExplorer(p=0.99)._coverage.sentence.value

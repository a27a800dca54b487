"""What all panels share: the prior, exact sliders, settings, and the Lab's tabs."""

import math
from concurrent.futures import ThreadPoolExecutor

import comm
import pytest
from comm import DummyComm
from discovering import tabs
from user import again, choose, looks, part, view

import proged_widgets as pw
from proged_widgets.widgets.explorer.panel import PLOTS
from proged_widgets.widgets.parts import magnitude, percent
from proged_widgets.widgets.plots import Plot
from proged_widgets.widgets.sliders import PriorSliders
from proged_widgets.widgets.state import Prior
from proged_widgets.widgets.tabs import Tabs


@pytest.mark.parametrize(
    "change",
    [{"p": 2}, {"r_sum": -1}, {"preset": "best"}, {"kind": "custom"}, {"variables": []}, {"z": 1}],
)
def test_a_refused_change_leaves_the_prior_as_it_was(change):
    prior = Prior(preset="biased")
    with pytest.raises(pw.InputError):
        prior.update(r_mul=9, **change)
    assert prior.grammar == pw.Grammar.preset("biased")
    assert prior.preset == "biased"


def test_the_browsers_rounding_to_a_step_is_no_drag():
    prior = Prior(p=0.553)
    sliders = PriorSliders(prior).parts
    sliders["r_funct"].set_state({"value": 10**-0.2})
    sliders["p"].set_state({"value": 0.55})
    assert (prior.p, prior.r_funct) == (0.553, 2 / 3)
    sliders["r_funct"].set_state({"value": 10**-0.15})
    sliders["p"].set_state({"value": 0.56})
    assert (prior.p, prior.r_funct) == (0.56, 0.71)


def test_a_value_beyond_a_sliders_end_is_kept():
    prior = Prior()
    sliders = PriorSliders(prior).parts
    prior.update(r_const=0, r_sum=1000)
    assert (prior.r_const, prior.r_sum) == (0, 1000)
    assert (sliders["r_const"].value, sliders["r_sum"].value) == (0.01, 100)


def test_a_custom_grammar_takes_a_tables_columns_unless_it_is_english():
    sums = Prior(custom=pw.Grammar.from_text("E -> E '+' V | V\nV -> 'x' [0.6] | 'const' [0.4]"))
    assert sums.grammar_for(["a", "b"]).sentence_probability(["b"]) == pytest.approx(0.15)
    words = pw.Grammar.from_text("S -> N 'sleep'\nN -> 'cats' | 'dogs'")
    assert Prior(custom=words).grammar_for(["a"]) == words


def test_settings_come_back_as_code():
    settings = {"formula": "x*y", "examples": "x\nx/y", "pinned": pw.Grammar.linear()}
    twin = again(pw.PriorExplorer(r_mul=3, variables=["θ'"], hide=["mix"], **settings))
    assert twin.prior.grammar == pw.Grammar.universal(["θ'"], r_mul=3)
    assert {name: getattr(twin, name) for name in settings} == settings
    assert "pw-hidden" in looks(part(twin, "mix"))
    assert "pw-hidden" not in looks(part(twin, "heights"))


@pytest.mark.parametrize(
    ("make", "named"),
    [
        (lambda: pw.PriorExplorer(hide=["plots"]), "gallery"),
        (lambda: pw.PriorExplorer(height=1), "height"),
        (lambda: pw.PriorExplorer(rsum=1), "r_sum"),
        (lambda: pw.PriorExplorer("biased"), "Grammar"),
        (lambda: pw.GrammarEditor(5), "text"),
        (lambda: pw.Lab(tab="Plots"), "Theory"),
    ],
)
def test_a_bad_setting_is_refused_with_the_choices(make, named):
    with pytest.raises(pw.InputError, match=named):
        make()


def test_the_labs_tabs_share_a_prior_and_a_covered_one_catches_up():
    lab = pw.Lab(tab="Prior", kind="linear", p=0.5, hide=["Race"])
    curve = part(lab["Prior"], "coverage").curve
    assert "Race" not in view(lab, Tabs).options
    choose(lab, "Grammar")
    lab["Grammar"].text = "S -> 'x' [0.9] | S '+' 'x' [0.1]"
    assert curve.y[1] == 0
    lab.tab = "Prior"
    assert curve.y[1] == pytest.approx(0.9)
    lab.close()


def test_a_tab_is_made_once_when_two_threads_ask_for_it():
    lab = pw.Lab()
    with ThreadPoolExecutor(2) as threads:
        first, second = threads.map(lab.__getitem__, ["Race", "Race"])
    assert first is second


@pytest.mark.parametrize("name", [name for name in pw.__all__ if "widgets" in pw._HOMES[name]])
def test_opening_a_panel_sends_far_fewer_messages_than_a_kernel_queues(name, monkeypatch):
    sent, kind = [], getattr(pw, name)
    monkeypatch.setattr(DummyComm, "publish_msg", lambda *_, **__: sent.append(1))
    monkeypatch.setattr(comm, "create_comm", DummyComm)
    kind()
    assert 100 < len(sent) < 700


def test_a_closed_panel_lets_go_of_its_prior_and_its_widgets():
    prior = Prior()
    explorer = pw.PriorExplorer(prior)
    curve, before = part(explorer, "coverage").curve, part(explorer, "coverage").curve.y
    explorer.close()
    prior.p = 0.1
    assert curve.y is before
    assert curve.comm is None
    assert part(explorer, "p").value == 0.4


def test_the_legend_lists_the_marks_that_are_drawn_on_the_page_and_in_a_saved_picture():
    plot = Plot("Title", "x", "y")
    first, second = plot.line("<one>", "red"), plot.bars("two", "blue")
    plot.draw(first, [0, 1], [0, 1])
    plot.draw(second, [0], [1])
    plot.draw(second)
    assert "&lt;one&gt;" in plot.legend.value
    assert "two" not in plot.legend.value
    assert list(plot.figure.marks[0].text) == ["━ <one>"]


def test_numbers_read_truly_at_their_extremes():
    logs = [-math.inf, math.log10(0.25), math.log10(9.99e6), 4000.5]
    assert list(map(magnitude, logs)) == ["0", "0.25", "1.0×10⁷", "3.2×10⁴⁰⁰⁰"]
    assert list(map(percent, [0, 0.001, 0.999, 1])) == ["0%", "under 1%", "over 99%", "100%"]


def test_only_keeps_the_named_parts_with_those_around_and_in_them():
    explorer = pw.PriorExplorer(only=["p", "formula"], hide=["favour"])
    assert set(pw.PriorExplorer(only=[]).hide) - set(explorer.hide) == {"sliders", "p", "formula"}
    assert "r_mul" not in pw.PriorExplorer(only="sliders").hide
    with pytest.raises(pw.InputError, match="no part 'plots'"):
        pw.PriorExplorer(only=["plots"])


@pytest.mark.parametrize("top", [0.0004, 0.0115, 0.023, 0.3, 1])
def test_percent_ticks_are_distinct(top):
    axis = Plot("Title", "x", "y").y
    axis.tick_format = ".0%"
    axis.span(0, top)
    labels = [format(tick, axis.tick_format) for tick in axis.tick_values]
    assert [float(label[:-1]) for label in labels] == pytest.approx(100 * axis.tick_values)


def test_the_projector_view_follows_the_lab_from_tab_to_tab():
    lab = pw.Lab("planets", tab="Prior")
    part(lab, "projector").click()
    lab["Prior"].plot, lab.tab = "mix", "Discover"
    staged = [n for n in PLOTS if "pw-backstage" not in looks(part(lab["Prior"], n))]
    assert staged == ["mix"] and tabs(lab["Discover"]).value == "Watch"
    part(lab, "projector").click()
    assert tabs(lab["Discover"]).value == "Prior"

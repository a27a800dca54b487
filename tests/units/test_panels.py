"""Units in the panels."""

import numpy as np
import pytest
import user
from discovering import data_controls, page, tabs
from user import again, enter, errors, part, view

import proged_widgets as pw
from proged_widgets.lessons import pendulums
from proged_widgets.widgets.state import Prior
from proged_widgets.widgets.tabs import Tabs

UNITS = {"L": "m", "m": "kg", "g": "m/s^2", "theta": "deg", "T": "s"}


def test_the_explorer_follows_the_sliders_and_compares_with_the_grammar_without_units():
    explorer = pw.PriorExplorer(pw.Grammar.dimensional(UNITS), formula="2*sqrt(L/g)")
    enter(explorer, "p", 0.3)
    assert explorer.prior.grammar == pw.Grammar.dimensional(UNITS, p=0.3)
    plain = pw.Grammar.extended([*UNITS][:-1], p=0.3).function_probability("2*sqrt(L/g)")
    assert 10 ** part(explorer, "formula").odds.without_units == pytest.approx(plain)
    assert "the units allow" in part(explorer, "removed").value
    assert again(explorer).prior.grammar == explorer.prior.grammar
    (saved := Prior()).read_json(explorer.prior.to_json())
    assert saved.settings() == explorer.prior.settings()
    explorer.formula = "L/g"
    assert "cannot have the units of T" in part(explorer, "formula").sentence.value
    enter(explorer, "Units", "L = m\nT = s")
    assert "dimension of time" in errors(explorer)


def test_every_tab_of_the_lab_opens_on_the_dimensional_prior():
    lab = pw.Lab(kind="dimensional")
    for tab in view(lab, Tabs).options:
        lab.tab = tab
        assert not errors(lab[tab]), tab
    lab["Derive"].formula, lab.tab = "sqrt(L/g)", "Derive"
    assert str(lab["Derive"].derivation) == "sqrt ( L / g )"
    assert lab.prior.kind == "dimensional"


def test_the_preview_says_each_unit_in_words():
    x = np.arange(1.0, 9)
    table = {"T (Deg C)": x, "x (C)": x**3, "z (<i>)": x**4, "a (m s-2)": x**2}
    html = data_controls(pw.DiscoveryPanel(table)).preview.first_rows.value
    for words in ("degree Celsius", "unknown unit", "meter per second squared"):
        assert f">{words}<" in html
    assert "<i>" not in html


def test_the_preview_edits_units_and_the_data_collapse():
    panel = pw.DiscoveryPanel(pendulums(), view="Units")
    assert "Units" not in tabs(panel).options
    boxes = dict(zip(pendulums(), data_controls(panel).preview.unit_boxes.children, strict=True))
    for name, unit in UNITS.items():
        boxes[name].value = unit
    assert panel.dataset.units == UNITS == again(panel).dataset.units
    plot = page(panel, "Units").plot
    assert plot.x.label == "theta" and "one curve" in plot.sentence.value
    assert plot.points.y[np.argmin(plot.points.x)] == pytest.approx(2 * np.pi, rel=0.01)
    boxes["g"].value = "kg"
    assert "dimension of time" in page(panel, "Units").remark.value


def test_a_race_with_and_without_units_on_built_in_data():
    race = pw.RacePanel("I.38.12", priors=("sliders", "units"), samples=2000)
    race.start()
    without, with_units = race.wait()
    assert with_units.solved and not without.solved and not user.messages(race)


def test_a_consistent_formula_that_has_no_tree_is_not_blamed_on_its_units():
    units = dict(pw.Dataset.feynman("I.9.18", units=True).units)
    found = part(pw.PriorExplorer(units=units, formula="I.9.18"), "formula").odds
    assert found.remark.startswith("Its units are right") and found.without_units > found.log10

"""The discovery panel on trajectories."""

import numpy as np
import pytest
import user
from discovering import page, role_menus, tabs

import proged_widgets as pw

CUPS = pw.Trajectories.example("two-cups").to_frame()


def searched(data, samples=3000, **settings):
    panel = pw.DiscoveryPanel(data, samples=samples, **settings)
    user.press(panel, "Start")
    panel.wait()
    assert not user.messages(panel)
    return panel


@pytest.fixture(scope="module")
def hunted():
    return searched("predator-prey")


def test_start_shows_the_simulation_over_the_data(hunted):
    plot, best = page(hunted, "Trajectories").content.plot, hunted.result.best
    assert tabs(hunted).value == "Trajectories" and "Watch" not in tabs(hunted).options
    assert len(plot.points.x) == 2 * len(hunted.dataset)
    t, drawn = plot.curves[1].x[:-1], plot.curves[1].y[:-1]
    assert drawn == pytest.approx(best.simulate(best.starts.iloc[0], t)["predators"], rel=1e-3)
    assert "predators" in user.record(hunted)


def test_the_arrows_follow_the_rates_and_a_start_gets_its_path(hunted):
    portrait, best = page(hunted, "Trajectories").content.portrait, hunted.result.best
    (x, to_x), (y, to_y) = (
        np.resize(a, (120, 7))[:, :2].T for a in (portrait.arrows.x, portrait.arrows.y)
    )
    prey, predators = portrait.rates((x + to_x) / 2, (y + to_y) / 2)
    assert np.arctan2(to_y - y, to_x - x) == pytest.approx(np.arctan2(predators, prey), abs=1e-6)
    portrait.start.value = "40, 15"
    ends = best.simulate([40, 15], [0, 20]).to_numpy()
    assert np.transpose([portrait.paths.x, portrait.paths.y])[[0, -1]] == pytest.approx(
        ends, rel=1e-3
    )
    portrait.start.value = "many"
    assert "two numbers" in portrait.message.text


def test_a_typed_system_is_ranked_and_every_tab_opens(hunted):
    hunted.formula = (
        "prey' = a*prey - b*prey*predators; predators' = c*prey*predators - d*predators"
    )
    for view in tabs(hunted).options:
        hunted.view = view
        hunted.wait()
    assert "rank on the leaderboard is <b>1</b>" in page(hunted, "Your formula").summary.value
    assert "c4" in page(hunted, "Constants").constants.value
    assert "The whole run" in page(hunted, "Save").downloads.value


def test_a_table_becomes_trajectories_by_a_menu_and_back():
    panel = pw.DiscoveryPanel(CUPS.assign(lid=np.arange(62) // 9 % 2))
    user.choose(panel, "rates, x′ = …")
    assert (panel.dataset.states, panel.dataset.run) == (("T", "lid"), "cup")
    role_menus(panel)["lid"].value = "input"
    assert (panel.dataset.states, panel.dataset.inputs) == (("T",), ("lid",))
    role_menus(panel)["cup"].value = "unused"
    assert panel.dataset is None and "runs backwards" in user.messages(panel)
    role_menus(panel)["cup"].value = "run"
    again = eval(panel.to_code().split("\n\n")[1], {"pw": pw})
    assert again.dataset.to_frame().equals(panel.dataset.to_frame())
    user.choose(panel, "a formula, y = …")
    assert isinstance(panel.dataset, pw.Dataset) and role_menus(panel)["lid"].value == "target"


def test_the_sliders_are_the_prior_and_a_run_is_loaded_and_resumed(tmp_path):
    panel = searched("swing", r_funct=3, extend=False)
    assert panel.result.order == 2 and "sin(theta)" in str(panel.result.best)
    wanted = pw.Grammar.universal(["theta", "theta'"], r_funct=3)
    assert panel.result.grammar.to_text() == wanted.to_text()
    panel.result.save(tmp_path / "run.json")
    other = searched("planets", 500)
    other.load(tmp_path / "run.json")
    other.resume()
    assert other.wait().samples == 3500 and tabs(other).value == "Trajectories"
    other.data = "planets"
    other.start()
    assert other.wait().best.target == "P" and tabs(other).value == "Watch"


def test_the_lab_takes_trajectories():
    lab = pw.Lab(data := pw.Trajectories.example())
    assert lab["Discover"].dataset is data and lab["Race"].dataset.target == "lynx"

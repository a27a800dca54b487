"""A search that is slowed down: each draw with its fate, and the same result at any speed."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest
import user
from discovering import page

import proged_widgets as pw
from proged_widgets.widgets.searching import engine
from proged_widgets.widgets.searching.engine import Budget, Search

ODD = pw.Grammar.from_text("E -> E '+' T | T\nT -> T '*' 'a' | 'sqrt' '(' 'a' ')' | 'const'")


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    """The search's own clock, which resting advances, and each look at it by a microsecond."""

    def advance(seconds=1e-6):
        time.now += seconds
        return time.now

    time = SimpleNamespace(now=0.0, monotonic=advance)
    monkeypatch.setattr(engine, "rest", advance)
    monkeypatch.setattr(engine, "time", time)
    return time


def snapshots(speed, samples, data="planets", **settings):
    panel = pw.DiscoveryPanel(data, **settings)
    search = Search(panel.internal.run_settings(), Budget(samples))
    return list(filter(None, search.snapshots(1, speed if callable(speed) else lambda: speed)))


def fates(shown):
    """Each fate with the result that was shown beside it."""
    once = {id(one.fate): (one.fate, one.results[0]) for one in reversed(shown) if one.fate}
    return list(once.values())[::-1]


def outcome(shown):
    result = shown[-1].results[0]
    board = [(str(one), one.log_posterior) for one in result.leaderboard(10)]
    return result.samples, result.unique, result.coverage, result.history, board


@pytest.mark.parametrize(
    ("settings", "samples"),
    [
        ({"strategy": "monte-carlo"}, 300),
        ({"strategy": "enumerate"}, 200),
        ({"strategy": "adaptive"}, 600),
        ({"strategy": "guided"}, 1500),
        ({"strategy": "guided", "prior": ODD}, 300),
    ],
)
def test_speed_never_changes_the_result(settings, samples):
    changing = itertools.cycle([1] * 50 + ["full"] * 3 + [100] * 20 + [10] * 7)
    full = outcome(snapshots("full", samples, seed=3, **settings))
    for speed in (1, "rising", lambda: next(changing)):
        shown = snapshots(speed, samples, seed=3, **settings)
        assert outcome(shown) == full and fates(shown)


def test_at_one_a_second_each_draw_is_shown_for_a_second(clock):
    told = fates(snapshots(1, 60))
    assert [fate.sample for fate, _ in told] == list(range(1, 61))
    assert clock.now == pytest.approx(60, rel=0.06)
    assert {fate.kind for fate, _ in told} == {"repeat", "rejected", "leader"}


def test_a_fate_is_what_happened():
    unique, leader = 0, None
    told = fates(snapshots(1, 150))
    drawn = told[0][1].grammar
    for fate, result in told:
        top = next((one.internal.formula for one in result.leaderboard(1)), None)
        assert (fate.kind == "leader") == (top != leader)
        assert fate.kind != "leader" or fate.formula == top
        assert fate.kind != "repeat" or result.unique == unique
        assert fate.kind != "rejected" or result.unique > unique or fate.formula is None
        assert fate.tree is None or drawn.parse(fate.tree.leaves(), 1)
        rows = {one.internal.formula: one.error for one in result.leaderboard(10)}
        if fate.formula in rows and fate.kind != "repeat":
            assert f"error is {rows[fate.formula]:.3g}" in fate.reason
        if fate.kind == "leader":
            assert ("A repeat" in fate.reason) == (result.unique == unique)
        unique, leader = result.unique, top


def test_a_runaway_draw_is_said_to_be_too_large():
    assert "too large" in fates(snapshots(1, 3, p=0.99))[0][0].reason


def test_the_leaders_curve_and_the_draws_lie_over_the_data():
    panel = pw.DiscoveryPanel(step_samples=1)
    curves = set()
    for _ in range(12):
        panel.step()
        panel.wait()
        view, fate = page(panel, "Watch"), panel.internal.fate
        assert panel.view == "Watch" and f"Draw {panel.result.samples}:" in view.fate.value
        assert "<svg" in view.tree.value and fate.reason[:9] in view.reason.value
        curves.add(view.plot.curves[0].y.tobytes())
    assert len(curves) > 3
    panel.resume()
    best, curve = panel.wait().best, page(panel, "Watch").plot.curves[1]
    assert curve.y * 1e4 == pytest.approx(best.predict({"a": curve.x}))
    assert "The leader" in view.fate.value and not len(view.plot.curves[0].x)


def test_with_several_inputs_the_leaders_predictions_close_in_on_the_diagonal():
    panel = pw.DiscoveryPanel("I.12.1", rows=40, samples=500)
    panel.start()
    panel.wait()
    cloud = page(panel, "Watch").plot.clouds[1]
    assert len(cloud.x) == 40 and np.allclose(cloud.x, cloud.y)


def test_the_menu_and_the_setting_follow_each_other():
    panel = pw.DiscoveryPanel(speed=7)
    assert user.control(panel, "Speed").label == "7 a second" and "speed=7" in panel.to_code()
    user.choose(panel, "rising")
    assert panel.speed == "rising"


@pytest.mark.parametrize("speed", [0, -1, "fast", None, float("nan"), [1]])
def test_a_bad_speed_is_refused(speed):
    for kind in (pw.DiscoveryPanel, pw.Lab):
        with pytest.raises(pw.InputError, match="samples a second"):
            kind(speed=speed)


def test_the_time_left_never_exceeds_a_budget_in_seconds():
    search = Search(pw.DiscoveryPanel("I.9.18").internal.run_settings(), Budget(seconds=600))
    shown = itertools.islice(filter(None, search.snapshots(1, lambda: 100)), 1, 20)
    assert all(0 < one.seconds_left <= 600 for one in shown)

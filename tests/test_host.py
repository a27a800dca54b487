"""What the package does and says where Python has no numba, no threads and no child processes."""

import warnings
from types import SimpleNamespace

import pytest
import user

import proged_widgets as pw
from proged_widgets import host
from proged_widgets.errors import InputError
from proged_widgets.kernels.compiling import background
from proged_widgets.lessons import answers, gradebook
from proged_widgets.search import parallel
from proged_widgets.search.run import Run
from proged_widgets.studies.benchmarks.speed import scaling
from proged_widgets.widgets.searching.controls import SlowNote

BINDER = "https://binder.example/v2/gh/a/b?x=1&y=2"
PLANETS = pw.Dataset.example("planets")


@pytest.fixture
def browser(monkeypatch):
    """The package's advice and budgets are those for a browser. The kernels stay compiled."""
    background.compile_kernels()
    monkeypatch.setattr(host, "sys", SimpleNamespace(platform="emscripten"))
    monkeypatch.setattr(host, "has_numba", lambda: False)
    monkeypatch.delenv(host.BINDER_VARIABLE, raising=False)


def slow_note(panel):
    return user.html(user.view(panel, SlowNote))


def test_at_full_speed_no_budget_gets_a_note():
    assert slow_note(pw.DiscoveryPanel(samples=10**7)) == ""
    assert slow_note(pw.DiscoveryPanel("two-cups")) == ""


def test_a_panel_has_a_small_budget_and_says_when_another_is_too_slow(browser, no_threads):
    panel = pw.DiscoveryPanel()
    assert panel.internal.budget().samples == 5_000
    assert slow_note(panel) == ""
    user.choose(panel, "100,000 samples")
    assert slow_note(panel) == (
        "The search is much slower inside a browser. 100,000 samples can take minutes. "
        "For full speed, use Binder."
    )
    user.choose(panel, "10,000,000 samples")
    assert "can take hours" in slow_note(panel)
    user.choose(panel, "10 seconds")
    assert "may miss the law" in slow_note(panel)
    user.choose(panel, "1,000 samples")
    assert slow_note(panel) == ""
    assert "differential equations" in slow_note(pw.DiscoveryPanel("two-cups", samples=100))
    assert "400,000 samples" in slow_note(pw.ExperimentPanel())


@pytest.mark.parametrize(
    ("address", "binder"),
    [
        (BINDER, '<a href="https://binder.example/v2/gh/a/b?x=1&amp;y=2" '),
        ('https://a.example/"><b>', '<a href="https://a.example/&quot;&gt;&lt;b&gt;" '),
        ("javascript:alert(1)", "Binder."),
    ],
)
def test_the_note_links_to_binder_if_it_has_a_web_address(browser, monkeypatch, address, binder):
    monkeypatch.setenv(host.BINDER_VARIABLE, address)
    note = SlowNote()
    note.update(10**5)
    assert f"use {binder}" in note.value


def test_a_call_warns_before_a_search_that_is_too_slow(browser, monkeypatch):
    monkeypatch.setenv(host.BINDER_VARIABLE, BINDER)
    with warnings.catch_warnings(action="error"):
        short = pw.discover(PLANETS, strategy="monte-carlo", samples=100)
        short.resume(10**6, seconds=0.01)
        with pytest.raises(InputError, match="samples is 'many'"):
            short.resume("many")
        monkeypatch.delattr(Run, "finish")  # The warning comes before the search.
        with pytest.raises(UserWarning, match="100,000 samples can take minutes") as warning:
            pw.discover(PLANETS, strategy="monte-carlo")
        with pytest.raises(UserWarning, match="50,000 samples"):
            short.resume(50_000)
        with pytest.raises(UserWarning, match="differential equations"):
            pw.discover_ode(pw.Trajectories.example("two-cups"))
    assert str(warning.value).endswith(f"use Binder ({BINDER}).")


def test_what_needs_a_second_process_says_so(browser, tmp_path):
    (tmp_path / "ann.ipynb").write_text("{}")
    assert list(gradebook(tmp_path).index) == ["ann"]
    with pytest.raises(InputError, match="run=True needs a second process.* on Binder, or"):
        gradebook(tmp_path, run=True)
    with pytest.raises(InputError, match="Measuring memory needs a second process"):
        next(scaling(0))


def test_several_workers_are_one_without_threads(no_threads, monkeypatch):
    monkeypatch.setattr(parallel, "usable_cores", lambda: 4)
    one, two = (pw.discover(PLANETS, None, "monte-carlo", 500, workers=n) for n in (1, 2))
    assert two.to_csv() == one.to_csv()


@pytest.mark.parametrize(
    "answer",
    [
        lambda: answers.fitted("c", "planets").error,
        lambda: answers.fitted("c*a**(3/2)", "planets").predict({"a": [2.77]})[0],
        answers.sun_to_jupiter,
        answers.gain_from_more_rows,
        answers.reaction_time,
        lambda: answers.room_temperature(None),
        lambda: answers.chi_squared_of_a_line(None),
        answers.gravity,
        answers.half_life,
    ],
    ids=["4a", "4b", "4c", "6c", "7a", "7c", "8b", "11c", "13b"],
)
def test_a_fitted_answer_is_the_same_uncompiled(answer, request):
    background.compile_kernels()
    compiled = answer()
    request.getfixturevalue("uncompiled")
    assert answer() == pytest.approx(compiled, rel=1e-6)

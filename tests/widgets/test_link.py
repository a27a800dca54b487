"""A link reopens a panel with its settings, and can do nothing else."""

import re
import zlib
from base64 import urlsafe_b64encode

import ipywidgets as w
import pytest
import user

import proged_widgets as pw
from proged_widgets.widgets.searching.source import Uploaded

SHARE = "Share these settings as a link"
TABLE = {"x": [1.0, 2, 3, 4, 5, 6], "y": [2.0, 4, 6, 8, 10, 12.5]}
SUMS = "S -> S '+' 'x' [0.3] | 'x' [0.7]"


@pytest.fixture
def on_site(monkeypatch):
    monkeypatch.setenv("PROGED_WIDGETS_SITE", "1")


def offer(panel):
    """The HTML that the panel shows when it is asked for a link."""
    if SHARE in user.labels(panel):
        user.press(panel, SHARE)
    return user.in_sight(panel.children[-1], w.HTML)[-1].value


def reopened(panel):
    name, text = re.search(r'data-link="([A-Za-z]+)=([\w-]+)"', offer(panel)).groups()
    return getattr(pw, name).from_link(text)


def packed(source):
    return urlsafe_b64encode(zlib.compress(source.encode())).decode().rstrip("=")


@pytest.mark.parametrize(
    "make",
    [
        lambda: pw.PriorExplorer(),
        lambda: pw.PriorExplorer(p=0.3, formula="x*y", pinned=pw.Grammar.from_text(SUMS)),
        lambda: pw.PriorExplorer(units={"L": "m", "g": "m/s^2", "T": "s"}, only=["gallery"]),
        lambda: pw.GrammarEditor("S -> 'čaj' S [0.2] | \"it's\" [0.8]"),
        lambda: pw.DerivationStepper(pw.Grammar.from_text(SUMS), formula="x + x"),
        lambda: pw.ChartPanel(example="minus", cell=(0, 1)),
        lambda: pw.LearningPanel(size=5, smoothing=0.5),
        lambda: pw.DiscoveryPanel("cooling", strategy="guided", shapes=["decay"], seed=4),
        lambda: pw.DiscoveryPanel(TABLE, formula="a*x", bounds="a > 0"),
        lambda: pw.DiscoveryPanel(pw.Dataset(TABLE, target="x")),
        lambda: pw.DiscoveryPanel(pw.Dataset({"x": range(7), "y": [*TABLE["y"], float("nan")]})),
        lambda: pw.DiscoveryPanel("x,y\n1,2\n2,4\n3,6\n4,8\n5,11\n6,12"),
        lambda: pw.RacePanel("I.18.12", priors=(pw.Grammar.from_text(SUMS), "biased")),
        lambda: pw.TheoryPanel(preset="biased", view="Samples"),
        lambda: pw.ExperimentPanel(seed=2),
    ],
)
def test_a_link_reopens_a_panel_with_its_settings(on_site, make):
    panel = make()
    copy = reopened(panel)
    assert type(copy) is type(panel)
    assert copy.to_code() == panel.to_code()
    assert copy.prior.grammar == panel.prior.grammar


def test_an_open_link_follows_the_settings(on_site):
    panel = pw.PriorExplorer()
    offer(panel)
    panel.prior.p = 0.25
    panel.seed = 7
    copy = reopened(panel)
    assert (copy.prior.p, copy.seed) == (0.25, 7)


def test_the_control_is_only_where_a_link_works(monkeypatch):
    class Mine(pw.PriorExplorer):
        pass

    assert SHARE not in user.labels(pw.PriorExplorer())
    monkeypatch.setenv("PROGED_WIDGETS_SITE", "1")
    assert SHARE not in user.labels(Mine())
    lab = pw.Lab()
    assert user.labels(lab).count(SHARE) == user.labels(lab["Derive"]).count(SHARE) == 1


def test_a_panel_says_what_a_link_cannot_hold(on_site, tmp_path):
    rows = "x,y\n" + "".join(f"{n},{n * n}\n" for n in range(1, 400))
    (tmp_path / "rows.csv").write_text(rows)
    for data in (tmp_path / "rows.csv", Uploaded("rows.csv", rows.encode())):
        assert "cannot hold a file" in offer(pw.DiscoveryPanel(data))
    large = {"x": [*range(400)], "y": [*range(0, 800, 2)]}
    assert "a large table" in offer(pw.DiscoveryPanel(large))


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("{'seed': open('made.txt', 'w')}", "damaged"),
        ("{'seed': __import__('os').mkdir('made.txt')}", "damaged"),
        ("{'seed': pw.Grammar.linear(['x']).save('made.txt')}", "damaged"),
        ("{'seed': float(open('made.txt', 'w'))}", "damaged"),
        ("{'seed': [n for n in (1, 2)]}", "variable"),
        ("{'seed': 9**9**9}", "damaged"),
        ("{'seed': float(**{'x': 1})}", "damaged"),
        ("[1, 2]", "damaged"),
        ("[" * 5000, "damaged"),
        ("-" * 50_000 + "1", "damaged"),
        (" " * 10**7, "too long"),
        ("{'data': 'notes.csv'}", "a file"),
        ("{'file': 'study.json'}", "a file"),
        ("{'data': pw.Dataset('notes.csv')}", "not str"),
        ("{'children': ()}", "no setting"),
        ("{'p': 7}", "p"),
        ("{1: 2}", "do not suit"),
    ],
    ids=lambda text: text[:40],
)
def test_a_link_holds_only_settings(source, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(pw.InputError, match=cause):
        pw.DiscoveryPanel.from_link(packed(source))
    assert not any(tmp_path.iterdir())


def test_a_link_that_is_cut_short_anywhere_is_refused():
    text = packed("{'p': 0.3125}")
    assert pw.PriorExplorer.from_link(text).prior.p == 0.3125
    for length in range(len(text)):
        with pytest.raises(pw.InputError, match="cut short"):
            pw.PriorExplorer.from_link(text[:length])

import io
import json
import subprocess
import sys

import pandas as pd
import pytest

from proged_widgets import Grammar, Result, cli
from proged_widgets.search.strategies.catalogue import STRATEGIES

TABLE = "name;y;x;z\na;2,5;1;7\nb;10;2;3\nc;22,5;3;9\nd;;4;1\ne;62,5;5;2\nf;90;6;8\n"
QUICK = ["--target", "y", "--samples", "3000"]


@pytest.fixture
def table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lab.csv").write_text(TABLE)
    return "lab.csv"


def strict_json(capsys):
    return json.loads(capsys.readouterr().out, parse_constant=pytest.fail)


def test_prints_the_leaderboard_and_notes_apart(table, capsys):
    assert cli.main(["discover", table, *QUICK, "--top", "1"]) == 0
    out, err = capsys.readouterr()
    assert out.splitlines()[0].split() == ["rank", "error", "prior", "share", "equation"]
    assert "x**2" in out.splitlines()[1]
    assert "fits the data exactly" in out
    assert "Left out 1 of 6 rows" in err
    assert "Left out" not in out


@pytest.mark.parametrize(
    ("options", "group", "has_bars"),
    [
        ([], "pot", True),
        (["--no-group", "--no-sigma"], None, False),
        (["--group", "pot"], "pot", True),
    ],
)
def test_roles_and_dates(tmp_path, capsys, options, group, has_bars):
    rows = (
        f"0{d}/02/2024,{pot},{k * (d - 1)},0.1\n"
        for pot, k in (("a", 3), ("b", 7))
        for d in (1, 2, 4, 8)
    )
    (tmp_path / "pots.csv").write_text("day,pot,y,dy\n" + "".join(rows))
    arguments = [str(tmp_path / "pots.csv"), *QUICK, "--dates", "dmy", "--json", *options]
    assert cli.main(["discover", *arguments]) == 0
    found = strict_json(capsys)
    assert (found["inputs"], found["group"]) == (["day"], group)
    assert (found["leaderboard"][0]["chi_squared"] is not None) == has_bars


def test_a_grammars_comments_can_be_its_weights(table, tmp_path, capsys):
    (tmp_path / "g.pcfg").write_text("E -> E '*' 'x' # 0.25\nE -> 'const' # 0.75\n")
    arguments = ["discover", table, *QUICK, "--grammar", "g.pcfg", "--save", "run.json"]
    assert cli.main(arguments) == 0 and "--comment-weights" in capsys.readouterr().err
    assert cli.main([*arguments, "--comment-weights"]) == 0
    assert "[0.25]" in Result.load("run.json").grammar.to_text()


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_json_and_a_saved_run(table, capsys, strategy):
    options = ["--inputs", "x", "--strategy", strategy, "--json", "--save", "run.json"]
    assert cli.main(["discover", table, *QUICK, *options]) == 0
    found, saved = strict_json(capsys), Result.load("run.json")
    assert (found["target"], found["inputs"], found["rows"]) == ("y", ["x"], 5)
    assert (found["strategy"], found["samples"]) == (strategy, saved.samples)
    assert found["best"] == found["leaderboard"][0]["equation"] == str(saved.best)
    assert found["leaderboard"][0]["error"] < 1e-9


def test_every_strategy_is_offered(capsys):
    with pytest.raises(SystemExit, match="0"):
        cli.main(["discover", "--help"])
    assert "{" + ",".join(STRATEGIES) + "}" in capsys.readouterr().out


def test_keplers_own_figures_give_his_law(tmp_path, capsys):
    """The planets' distances in AU and periods in days are Kepler's, of 1619, as Miles Cranmer's
    EmpiricalBench gives them."""
    distances = (0.389, 0.724, 1.0, 1.524, 5.2, 9.51)
    periods = (87.77, 224.7, 365.25, 686.95, 4332.62, 10759.2)
    kepler = tmp_path / "kepler.csv"
    pd.DataFrame({"a": distances, "P": periods}).to_csv(kepler, index=False)
    assert cli.main(["discover", str(kepler), "--target", "P", "--samples", "2e4", "--json"]) == 0
    assert "*a**(3/2)" in strict_json(capsys)["best"]


def test_standard_input_and_reader_options(monkeypatch, capsys):
    cells = io.BytesIO("x\ty\n1\t1.000\n2\t2.000\n3\t3.000\n4\t4.000\n".encode("utf-16"))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(cells))
    assert cli.main(["discover", "-", *QUICK, "--decimal", ",", "--delimiter", "tab"]) == 0
    assert "y = 1000*x" in capsys.readouterr().out


def test_a_grammar_as_text_or_as_a_saved_prior(table, tmp_path, capsys):
    text = "E -> 'const' '*' V\nV -> 'x' | 'z'"
    (tmp_path / "grammar.txt").write_text(text, "utf-16")
    Grammar.from_text(text).save("prior.json")
    for file in ("grammar.txt", "prior.json"):
        assert cli.main(["discover", table, *QUICK, "--grammar", file, "--json"]) == 0
        assert {row["size"] for row in strict_json(capsys)["leaderboard"]} == {3}


def test_a_name_cannot_steer_the_terminal(tmp_path, capsys):
    (tmp_path / "odd.csv").write_text("x\x1b[2J,y\n1,2\n2,4\n3,6\n")
    assert cli.main(["discover", str(tmp_path / "odd.csv"), *QUICK]) == 0
    assert "\x1b" not in "".join(capsys.readouterr())


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["absent.csv"], "Cannot read absent.csv"),
        (["lab.csv", "--target", "q"], "no column “q”"),
        (["lab.csv", "--target", "name"], "holds text"),
        (["lab.csv", "--encoding", "morse"], "not valid morse"),
        (["lab.csv", "--grammar", "lab.csv"], "Line 1"),
        (["lab.csv", "--seconds", "nan"], "seconds is nan"),
        (["lab.csv", "--workers", "0"], "workers is 0"),
        (["lab.csv", "--scheduler", "unused"], "Monte-Carlo only"),
        (["lab.csv", "--samples", "10", "--save", "absent/run.json"], "Cannot write"),
    ],
)
def test_bad_input_is_a_message_and_status_2(table, capsys, words, message):
    assert cli.main(["discover", *words]) == 2
    assert message in capsys.readouterr().err


def test_a_refusal_as_the_shell_sees_it():
    command = [sys.executable, "-m", "proged_widgets", "discover", "-", "--json"]
    done = subprocess.run(command, input=b"x,y\n1,5\n2,5\n3,5\n", capture_output=True)
    assert (done.returncode, done.stdout, len(done.stderr.splitlines())) == (2, b"", 1)
    assert b"is constant" in done.stderr


def test_the_run_is_not_saved_over_its_own_table(tmp_path, capsys):
    table, text = tmp_path / "table.csv", "x,y\n1,2\n2,4\n3,6\n"
    table.write_text(text)
    assert cli.main(["discover", str(table), "--save", f"{tmp_path}/./table.csv"]) == 2
    assert "overwrite" in capsys.readouterr().err and table.read_text() == text


@pytest.mark.parametrize(
    "sigma", [["--sigma", "dy"], ["--sigma", "0.1", "--inputs", "x", "--target", "y"]]
)
def test_error_bars_give_chi_squared_and_name_the_outlier(sigma, tmp_path, capsys):
    off = dict(enumerate((1, -1, -1, 1, 200, 1, 1, -1, -1, 1, -1, 1), 1))
    rows = [f"{x},{2.3 * x + 0.1 * off[x]:.1f},0.1" for x in off]
    (tmp_path / "bars.csv").write_text("\n".join(["x,y,dy", *rows]))
    assert cli.main(["discover", str(tmp_path / "bars.csv"), *QUICK, *sigma, "--json"]) == 0
    found = strict_json(capsys)
    assert found["noise"] == "given by the error bars, with 1 outlier" and "χ²" in found["verdict"]
    assert found["leaderboard"][0]["outliers"] == [4]
    assert found["leaderboard"][0]["chi_squared"] == pytest.approx(11, abs=1)


def test_both_commands_report_the_fields_of_their_own_data(tmp_path, capsys):
    rows = "".join(f"{t},{8 * 0.7**t:.3f}\n" for t in range(12))
    (tmp_path / "decay.csv").write_text("t,y\n" + rows)
    options = [str(tmp_path / "decay.csv"), "--samples", "1000", "--sigma", "0.01", "--json"]
    assert cli.main(["discover", *options]) == 0
    formula = strict_json(capsys)
    assert cli.main(["discover-ode", *options]) == 0
    system = strict_json(capsys)
    assert formula.keys() - system.keys() == {"target", "group", "coverage"}
    assert system.keys() - formula.keys() == {"time", "states", "run", "order"}
    assert system["best"].startswith("y' = -0.35")


@pytest.mark.parametrize("command", ["discover", "discover-ode"])
@pytest.mark.parametrize(("names", "rows"), [([], 24), (["A1", "A3"], 16)])
def test_replicates_are_stacked(command, names, rows, tmp_path, capsys):
    lines = (f"{t},{2**t},{3 * 2**t},{5 * 2**t}\n" for t in range(8))
    (file := tmp_path / "wells.csv").write_text("t,A1,A2,A3\n" + "".join(lines))
    assert cli.main([command, str(file), "--stack", *names, "--samples", "100", "--json"]) == 0
    assert strict_json(capsys)["rows"] == rows

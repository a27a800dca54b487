"""The test of recovery, and the benchmark command on a few problems."""

import json
import runpy
from pathlib import Path

import pytest

from proged_widgets import InputError
from proged_widgets.algebra.formula import parse_formula
from proged_widgets.algebra.tree import constant
from proged_widgets.cli import main
from proged_widgets.data.collections.problems import Problem
from proged_widgets.studies.benchmarks.recovery import why_not_recovered

LAW = Problem("test", "y", "2.5*x*z", {"x": (1, 2), "z": (1, 2)})


def answer(text):
    def fill(expr):
        return constant(2.4) if expr.op == "const" else expr._replace(args=(*map(fill, expr.args),))

    return fill(parse_formula(text, LAW.ranges))


@pytest.mark.parametrize(
    ("text", "refit", "miss"),
    [
        ("5*z*x/2", False, ""),
        ("c*x*z", False, "inexact"),
        ("c*x*z", True, ""),
        ("c*x*z + d*x", True, "a constant vanishes"),
        ("c*x*z**2", True, "inexact"),
        ("2.5*z*(abs(x - 0.9) + 0.9)", False, "differs outside the data"),
        ("2.5*x*z*(sin(x + z)**2 + cos(x + z)**2)", False, "too long"),
    ],
)
def test_recovery_names_the_test_that_an_answer_fails(text, refit, miss):
    assert why_not_recovered(answer(text), LAW, refit) == miss


def test_the_monte_carlo_benchmark_counts_what_it_solves(capsys):
    assert (
        main(["benchmark", "monte-carlo", "--problems", "I.12.1", "I.9.18", "--samples", "2000"])
        == 0
    )
    printed = capsys.readouterr().out
    assert "problems: 2\nsolved: 1\n" in printed
    assert "ratio, median" in printed


def test_the_guided_benchmark_names_its_misses(capsys):
    command = ["benchmark", "guided", "--seconds", "1", "--problems"]
    assert main([*command, "I.12.1"]) == main([*command, "farquhar", "--suite", "harder"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert any("I.12.1" in line and "recovered" in line for line in lines)
    assert any("farquhar" in line and "inexact" in line for line in lines)  # it needs min


def test_an_unknown_problem_is_refused(capsys):
    assert main(["benchmark", "--problems", "I.99"]) == 2
    assert "no problem 'I.99'" in capsys.readouterr().err


def test_the_laboratory_benchmark_runs_each_condition(capsys):
    assert main(["benchmark", "laboratory", "--problems", "hooke", "--seconds", "0.3"]) == 0
    printed = capsys.readouterr().out
    assert printed.count("hooke") == 5 and "right if sure" in printed


def test_a_system_counts_by_its_simulation_and_its_form(tmp_path):
    from proged_widgets.algebra.formula import parse_formula
    from proged_widgets.studies.benchmarks import dynamics

    known = '[{"id": 1, "name": "decay", "rates": ["-0.7*sin(x0)"], "starts": [[0.2], [3]]}]'
    (tmp_path / "systems.json").write_text(known)
    answers = ["-0.72*sin(x0)", "-0.7*x0", "-0.7*sin(x0) + 0.001*x0", "x0**3"]
    methods = {
        text: lambda *_, text=text: ({"x0": parse_formula(text, ["x0"])}, 0.5) for text in answers
    }
    made = list(
        dynamics.outcomes(dynamics.read_systems(tmp_path / "systems.json"), methods, 0.05, 1, 0)
    )
    marks = [(one.reconstructed, one.generalised, one.exact) for one in made]
    assert marks == [(1, 1, 1), (1, 0, 0), (1, 1, 0), (0, 0, 0)]
    assert dynamics.summary(made)["reconstructed"].tolist() == [1, 1, 1, 0]


def ablation(record, *options):
    script = runpy.run_path(Path(__file__).parents[2] / "benchmarks" / "ablation.py")
    script["main"](["--rows", str(record), *options])


def test_the_ablation_switches_off_only_what_was_used_and_resumes(tmp_path, capsys):
    record = tmp_path / "rows.jsonl"
    options = "--only", "feynman units", "--problems", "I.12.2"
    ablation(record, *options, "--devices")
    ablation(record, *options, "--devices", "dimensionless", "pieces")
    baseline, without = map(json.loads, record.read_text().splitlines())
    assert (baseline["without"], baseline["miss"]) == ("", "")
    assert without["without"] == "dimensionless" and "pieces" not in baseline["used"]
    assert "0/1" in capsys.readouterr().out


def test_the_ablation_runs_systems(tmp_path):
    known = '[{"id": 1, "name": "decay", "rates": ["-0.7*x0"], "starts": [[0.2], [3]]}]'
    (tmp_path / "own.json").write_text(known)
    options = "--systems", str(tmp_path / "own.json"), "--only", "ode own 0%", "--devices"
    ablation(tmp_path / "rows.jsonl", *options)
    assert json.loads((tmp_path / "rows.jsonl").read_text())["miss"] == ""


def test_the_ablation_refuses_an_unknown_device_and_a_damaged_record(tmp_path):
    record = tmp_path / "rows.jsonl"
    with pytest.raises(InputError, match="“magic” is no device"):
        ablation(record, "--devices", "magic")
    record.write_text("[1, 2]")
    with pytest.raises(InputError, match="no record of an ablation"):
        ablation(record)

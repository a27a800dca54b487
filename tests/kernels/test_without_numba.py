"""The engine where its kernels can never be compiled."""

import os
import subprocess
import sys

import pytest

NO_CHILD = """
import sys
attempts = []
def refuse(event, arguments):
    if event == "subprocess.Popen" and "warmup" in str(arguments[1]):
        attempts.append(event)
        raise OSError("no processes")
sys.addaudithook(refuse)
"""
MISSING = "sys.modules['numba'] = sys.modules['llvmlite'] = None\n"
BROKEN = "sys.modules['llvmlite'] = None\n"
SEARCHES = """
import numpy as np
import proged_widgets as pw
from proged_widgets.kernels.compiling import background
planets = pw.Dataset.example("planets")
for strategy in ("monte-carlo", "guided", "adaptive", "enumerate"):
    assert 0 < pw.discover(planets, strategy=strategy, samples=40).samples <= 40
assert pw.discover(planets, strategy="monte-carlo", seconds=1e-6).samples < 100
print(pw.discover(planets, samples=100).best)
print(round(pw.fit("c * a^k", planets).constants["k"], 1))
print(background.stays_uncompiled(), background.is_compiling(), len(attempts))
"""
SYSTEM = """
import warnings
import numpy as np
import proged_widgets as pw
t = np.linspace(0, 4, 20)
decay = pw.Trajectories({"t": t, "x": 3 * np.exp(-t / 2)}, time="t")
with warnings.catch_warnings(record=True) as said:
    print(pw.discover_ode(decay, samples=200).best)
assert "much slower" in str(said[0].message)
"""
WARMUP = "from proged_widgets.search.warmup import main; main([])"


def printed(code, cache):
    """The lines that code prints with an empty cache. It must print nothing to standard error."""
    env = os.environ | {"PROGED_WIDGETS_CACHE": str(cache)}
    command = [sys.executable, "-c", NO_CHILD + code]
    done = subprocess.run(command, capture_output=True, text=True, env=env)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.splitlines()


@pytest.mark.parametrize(("host", "attempts"), [(MISSING, 0), (BROKEN, 0), ("", 1)])
def test_every_strategy_runs_and_keeps_to_its_budget(host, attempts, tmp_path):
    expected = ["P = 365.17*a**(3/2)", "1.5", f"True False {attempts}"]
    assert printed(host + SEARCHES, tmp_path) == expected


def test_a_differential_equation_is_found(tmp_path):
    assert printed(MISSING + SYSTEM, tmp_path) == ["x' = -x/2"]


@pytest.mark.parametrize(("host", "cause"), [(MISSING, "not installed"), (BROKEN, "be imported")])
def test_warmup_says_why_it_compiles_nothing(host, cause, tmp_path):
    [line] = printed(host + WARMUP, tmp_path)
    assert line.startswith("Nothing was compiled") and cause in line
    assert not [*tmp_path.iterdir()]


def test_a_benchmark_can_be_run_uncompiled(tmp_path):
    arguments = ["benchmark", "guided", "--uncompiled", "--problems", "I.12.1", "--seconds", "60"]
    code = f"from proged_widgets.cli import main; main({arguments}); print(len(attempts))"
    lines = printed(code, tmp_path)
    assert "recovered" in lines[2] and lines[-1] == "0"

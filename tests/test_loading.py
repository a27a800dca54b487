"""Slow libraries are imported only where they are needed, and by one thread at a time."""

import ast
import gc
import subprocess
import sys
import threading
import weakref
from pathlib import Path

import numpy as np
import pytest
from scipy.interpolate import CubicHermiteSpline
from scipy.special import gammaln

import proged_widgets as pw
from proged_widgets.dynamics.proposing.response import HERMITE, NODES
from proged_widgets.fitting.noise.kinds import log_gaussian
from proged_widgets.loading import collector_paused, importing, library

PACKAGE = Path(pw.__file__).parent
SLOW = {"nltk", "sympy", "pint", "sklearn", "matplotlib"}
# bqplot imports pandas. This stand-in has names for annotations, and fails on any real use.
WITHOUT_PANDAS = """
import sys, types
pandas = sys.modules["pandas"] = types.ModuleType("pandas")
for name in ("DataFrame", "Series", "Index"):
    setattr(pandas, name, type(name, (), {}))
import proged_widgets as pw
from proged_widgets.loading import library
"""
EXPLORER = """
panel = pw.PriorExplorer()
panel.prior.p = 0.3
assert panel._keeper.html()
"""
STEPPER = """
panel = pw.Lab()["Derive"]
"""
FIRST_SCREEN = """
lab = pw.Lab("planets", speed="rising")
panel = lab["Discover"]
panel.step_samples = 3
panel.step()
panel.wait()
panel.speed = "full"
panel.samples = 3000
panel.start()
assert "a**(3/2)" in str(panel.wait().best)
lab.prior.p = 0.3
for panel.view in ("Watch", "Equation"):
    panel.wait()
    assert "Parse tree of" in panel.internal.pages[panel.view].tree.value
assert lab._keeper.html()
"""
REPORT = """
assert not panel._message.text, panel._message.text
assert library.cache_info().currsize == 0
print(*sys.modules)
"""


def modules_after(code):
    """The modules that a new process has imported after this code, which may not use pandas."""
    script = WITHOUT_PANDAS + code + REPORT
    return set(subprocess.check_output([sys.executable, "-c", script], text=True).split())


@pytest.mark.parametrize("code", [EXPLORER, STEPPER], ids=["explorer", "stepper"])
def test_meeting_a_grammar_needs_no_slow_library(code):
    assert not (SLOW | {"scipy", "numba"}) & modules_after(code)


def test_the_first_screen_finds_a_law_without_slow_libraries(compiled):
    modules = modules_after(FIRST_SCREEN)
    assert "proged_widgets.results.leaderboard" in modules
    assert not SLOW & modules
    # numba and the compiled kernels bring scipy.linalg and scipy.special with them.
    parts = ("fft", "integrate", "interpolate", "ndimage", "optimize", "spatial", "stats")
    assert not {f"scipy.{part}" for part in parts} & modules


def test_scipy_and_nltk_are_imported_only_under_the_lock():
    found = set()
    for path in PACKAGE.rglob("*.py"):
        statements = ast.parse(path.read_text("utf-8")).body
        run = (one for one in statements if not ast.unparse(one).startswith("if TYPE_CHECKING"))
        for node in (node for one in run for node in ast.walk(one)):
            is_import = isinstance(node, ast.Import | ast.ImportFrom)
            if is_import and ast.unparse(node).split()[1].startswith(("scipy", "nltk")):
                found.add(path.relative_to(PACKAGE).as_posix())
    # The first is imported after NLTK, and the second only by a command.
    assert found == {"grammar/text/large_pcfg.py", "studies/benchmarks/dynamics.py"}


def test_a_library_waits_for_a_thread_that_is_importing():
    library.cache_clear()
    modules = []
    asker = threading.Thread(target=lambda: modules.append(library("colorsys")))
    with importing:
        asker.start()
        asker.join(0.1)
        assert not modules
    asker.join()
    assert modules == [sys.modules["colorsys"]]


def test_the_collector_resumes_after_the_outermost_pause_and_after_an_error():
    with pytest.raises(ZeroDivisionError), collector_paused():
        with collector_paused():
            assert not gc.isenabled()
        assert not gc.isenabled()
        raise ZeroDivisionError
    assert gc.isenabled()


def test_cycles_that_were_made_during_a_pause_are_still_freed():
    with collector_paused():
        many = [[] for _ in range(50_000)]
        many += [many, member := set()]
    watched = weakref.ref(member)
    del many, member
    gc.collect()
    assert watched() is None


def test_objects_that_the_program_has_frozen_stay_frozen():
    gc.freeze()
    try:
        with collector_paused():
            many = [[] for _ in range(50_000)]
        assert gc.get_freeze_count() > len(many)
    finally:
        gc.unfreeze()


def test_what_stands_in_for_scipy_agrees_with_it():
    spline = CubicHermiteSpline([0, 1], np.eye(4)[:2], np.eye(4)[2:])
    assert pytest.approx(HERMITE) == spline(NODES).T
    freedom = np.array([[1, 2], [7, 10**6]])
    assert log_gaussian(1 / np.pi, freedom) == pytest.approx(gammaln(freedom / 2), rel=1e-14)
    assert log_gaussian(1 / np.pi, 0) == pytest.approx(gammaln(0.5))

"""Probabilistic grammars for equation discovery, to explore and to run in Jupyter."""

from contextlib import nullcontext
from importlib import import_module
from typing import Any

from proged_widgets.loading import collector_paused, importing

__version__ = "0.1.0"

# Each public name is imported on first use, so that exploring a prior never loads numba.
_HOMES = {
    "InputError": "errors",
    "Grammar": "grammar.grammar",
    "Dataset": "data.dataset",
    "Trajectories": "data.trajectories",
    "discover": "results.result",
    "discover_ode": "results.result",
    "fit": "results.typed",
    "Result": "results.result",
    "PriorExplorer": "widgets.explorer.panel",
    "GrammarEditor": "widgets.editor.panel",
    "DerivationStepper": "widgets.stepper.panel",
    "ChartPanel": "widgets.chart.panel",
    "LearningPanel": "widgets.learning.panel",
    "DiscoveryPanel": "widgets.discovery.panel",
    "RacePanel": "widgets.race.panel",
    "TheoryPanel": "widgets.theory.panel",
    "ExperimentPanel": "widgets.experiment.panel",
    "Lab": "widgets.lab",
}
__all__ = list(_HOMES)
_HOMES["Regressor"] = "results.regressor"  # It needs scikit-learn, so `import *` must leave it out.


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    lock = importing if _HOMES[name].startswith("results.") else nullcontext()
    with lock, collector_paused():
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__

"""Probabilistic grammars for equation discovery, to explore and to run in Jupyter."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Each public name is imported on first use, so that exploring a prior never loads numba.
_HOMES = {
    "InputError": "errors",
    "Grammar": "grammar.grammar",
    "Dataset": "data.dataset",
    "discover": "search.run",
    "fit": "search.formula_fit",
    "Result": "search.result",
    "PriorExplorer": "widgets.explorer",
    "GrammarEditor": "widgets.editor",
    "DerivationStepper": "widgets.stepper",
    "DiscoveryPanel": "widgets.discovery",
    "RacePanel": "widgets.race",
    "TheoryPanel": "widgets.theory",
    "ExperimentPanel": "widgets.experiment",
    "Lab": "widgets.lab",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__

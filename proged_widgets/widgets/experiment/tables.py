"""The experiment's tables: the paper's Table 2, and the appendix's table of every equation."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from html import escape
from typing import Any

import ipywidgets as w
import numpy as np
import pandas as pd

from proged_widgets.data.collections.problems import FEYNMAN
from proged_widgets.studies import experiment
from proged_widgets.studies.experiment_trials import Outcomes
from proged_widgets.studies.theory import AnyPrior
from proged_widgets.widgets.parts import download_link, heading, magnitude, note, styled

_SUMMARY_HEADS = ("prior", "run", "samples", "distinct expressions", "coverage", "solved")
_COLUMNS: dict[str, tuple[str, Callable[[Any], str]]] = {
    "variables": ("vars", str),
    "constants": ("consts", str),
    "operations": ("ops", str),
    "characters": ("chars", str),
    "log10_p": ("p", magnitude),
    "solved": ("solved", lambda runs: f"<b>{runs:.0f}</b>" if runs else "0"),
    "unique": ("distinct", lambda runs: _mean(runs, ",.0f")),
    "coverage": ("cov.", lambda runs: _mean(runs, ".2f")),
}


class _Table(w.VBox):
    """A titled table that scrolls, with a sentence and a download under it."""

    def __init__(self, title: str) -> None:
        self.table = w.HTML()
        self.sentence = note()
        self.link = w.HTML()
        super().__init__([heading(title), self.table, self.sentence, self.link])
        styled(self, "pw-study")

    def _fill(self, head: str, rows: Iterable[str], frame: pd.DataFrame, filename: str) -> None:
        body = "".join(rows)
        table = f"<table><thead>{head}</thead><tbody>{body}</tbody></table>"
        self.table.value = f'<div class="pw-scroll" tabindex="0">{table}</div>'
        self.link.value = download_link("Download as CSV", filename, frame.to_csv())


class Summary(_Table):
    """The paper's Table 2."""

    def __init__(self) -> None:
        super().__init__("Each run over all the problems (the paper's Table 2)")

    def update(self, outcomes: Outcomes, priors: Mapping[str, AnyPrior]) -> None:
        """Show a row for each run of each arm."""
        table = experiment.summary(outcomes)
        rows = map(_summary_row, table.reset_index().itertuples())
        self._fill(_row(_SUMMARY_HEADS, "th"), rows, table, "summary.csv")
        solved = table["solved"].groupby("arm", sort=False).mean()
        told = ", ".join(f"<b>{n:.0f}</b> with {escape(str(arm))}" for arm, n in solved.items())
        self.sentence.value = (
            f"On average a run solves {told}. Coverage is the summed probability of the trees "
            "drawn, and ± is the standard deviation over the problems."
        )


class Equations(_Table):
    """The appendix's table."""

    def __init__(self) -> None:
        super().__init__("Each problem over all the runs (the paper's appendix)")

    def update(self, outcomes: Outcomes, priors: Mapping[str, AnyPrior]) -> None:
        """Show a row for each problem, with a group of columns for each arm."""
        table = experiment.by_equation(outcomes, priors)
        groups = table.columns.unique(0)
        spans = "".join(f'<th colspan="{table[g].shape[1]}">{escape(g)}</th>' for g in groups)
        names = list(table.columns.get_level_values(1))
        head = f"<tr><th></th>{spans}</tr>" + _row(["id", *(_COLUMNS[n][0] for n in names)], "th")
        rows = (_equation_row(id, names, values) for id, *values in table.itertuples())
        self._fill(head, rows, table, "equations.csv")
        self.sentence.value = (
            "p is the probability of drawing the formula as written, and solved counts the runs "
            "that found it. Point at an id for its formula, or at a mean for each run's figure."
        )


def _summary_row(run: Any) -> str:
    unique = _spread(run.unique, run.unique_sd, ",.0f")
    coverage = _spread(run.coverage, run.coverage_sd, ".2f")
    solved = f"<b>{run.solved}</b> of {run.problems}"
    return _row([escape(run.arm), str(run.run), f"{run.samples:,}", unique, coverage, solved])


def _equation_row(id: str, names: list[str], values: list[Any]) -> str:
    cells = (
        "–" if pd.isna(value) is True else _COLUMNS[name][1](value)
        for name, value in zip(names, values, strict=True)
    )
    return _row([f'<span title="{escape(FEYNMAN[id].formula)}">{id}</span>', *cells])


def _row(cells: Iterable[str], tag: str = "td") -> str:
    return "<tr>" + "".join(f"<{tag}>{cell}</{tag}>" for cell in cells) + "</tr>"


def _spread(mean: float, deviation: float, form: str) -> str:
    """A mean and its deviation, as far as they exist."""
    return " ± ".join(format(v, form) for v in (mean, deviation) if not math.isnan(v)) or "–"


def _mean(runs: tuple[float, ...], form: str) -> str:
    """The mean of the runs' figures, which pointing at it reveals."""
    each = "; ".join(format(value, form) for value in runs)
    return f'<span title="{each}">{np.mean(runs):{form}}</span>'

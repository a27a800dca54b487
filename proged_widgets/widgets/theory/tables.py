"""The theory's tables: correlations, the two priors' settings, and the formulas one by one."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from html import escape

import ipywidgets as w
import pandas as pd

from proged_widgets.data.collections.problems import FEYNMAN
from proged_widgets.studies import theory
from proged_widgets.widgets.parts import heading, magnitude, note, styled
from proged_widgets.widgets.state import PARAMETERS, Prior
from proged_widgets.widgets.theory.plots import MEASURE_NAMES, Outlook

_NONE = "–"


class _Table(w.VBox):
    """A titled table of plain text, with a sentence under it. Long ones scroll, by keyboard too."""

    def __init__(self, title: str, sentence: str) -> None:
        self.title = title
        self.cells = styled(w.HTML(), "pw-theory-table")
        super().__init__([heading(title), self.cells, note(sentence)])

    def _fill(self, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        top = "".join(f'<th scope="col">{escape(name)}</th>' for name in header)
        lines = ("".join(f"<td>{escape(str(cell))}</td>" for cell in row) for row in rows)
        body = "".join(f"<tr>{line}</tr>" for line in lines)
        table = f"<table><thead><tr>{top}</tr></thead><tbody>{body}</tbody></table>"
        region = f'role="region" tabindex="0" aria-label="{escape(self.title)}"'
        self.cells.value = f"<div {region}>{table}</div>"


class Correlations(_Table):
    """Spearman's coefficient between each measure of complexity and each gain."""

    def __init__(self) -> None:
        super().__init__(
            "Spearman correlation of gain and complexity",
            "Near 1 means that the sliders' prior gains most on the most complex formulas.",
        )

    def update(self, table: pd.DataFrame) -> None:
        """Show a `theory.spearman_table`."""
        rows = [
            [MEASURE_NAMES[name], *(_NONE if math.isnan(rho) else f"{rho:.2f}" for rho in values)]
            for name, *values in table.itertuples()
        ]
        self._fill(["Complexity", "over deterministic", "over baseline"], rows)


class Parameters(_Table):
    """The sliders of the two priors, side by side."""

    def __init__(self) -> None:
        super().__init__("The two priors", "The settings compared, as in the paper's Table 1.")

    def update(self, own: Prior, other: Prior) -> None:
        """Show these priors."""
        names = list(dict.fromkeys([*PARAMETERS[own.kind], *PARAMETERS[other.kind]]))
        rows = [
            [label, prior.kind, *(_setting(prior, name) for name in names)]
            for label, prior in (("Sliders", own), ("Baseline", other))
        ]
        self._fill(["Prior", "Grammar", *names], rows)


class Formulas(_Table):
    """The 100 formulas, the likeliest first."""

    def __init__(self) -> None:
        super().__init__(
            "The 100 formulas, the likeliest first",
            "The last three columns are expected samples. A formula's probability is one over "
            "its random draws, and ∞ means that the grammar cannot derive it.",
        )
        styled(self, "pw-formulas")

    def update(self, own: Outlook, other: Outlook) -> None:
        """Show each formula under both priors."""
        table = theory.complexity().assign(
            height=[_NONE if math.isnan(h) else f"{h:.0f}" for h in own.expected["height"]],
            own=own.expected["log10_probabilistic"].round(9),
            other=other.expected["log10_probabilistic"],
            in_order=own.expected["log10_deterministic"],
        )
        rows = [
            [id, FEYNMAN[id].formula, *cells[:-3], *map(magnitude, cells[-3:])]
            for id, *cells in table.sort_values("own", kind="stable").itertuples()
        ]
        counts = ["Length", "Variables", "Operations", "Constants", "Height"]
        self._fill(["Id", "Formula", *counts, "Draws", "Baseline's", "In order"], rows)


def _setting(prior: Prior, name: str) -> str:
    if name not in PARAMETERS[prior.kind]:
        return _NONE
    value = getattr(prior, name)
    return "equal" if value is None else f"{value:.3g}"

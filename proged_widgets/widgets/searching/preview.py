"""A table as it was read: its first rows, the choice of its columns, and what was left out."""

from __future__ import annotations

import math
from html import escape
from typing import Any

import ipywidgets as w

from proged_widgets.data.selection import usual_columns
from proged_widgets.data.table import Table
from proged_widgets.widgets.parts import Message, dropdown, field, note, row, show, styled
from proged_widgets.widgets.searching.detail import FitPlot
from proged_widgets.widgets.searching.source import DataPanel, is_own

_ROWS = 4
_NO_BARS, _GIVEN_BARS = ("no error bars", 0), ("as given", 1)  # no column is named by a number


class Preview(w.VBox):
    """The choice of target and inputs over the first rows. `plot` shows the data."""

    def __init__(self, panel: DataPanel, message: Message) -> None:
        self._panel, self._message, self._showing = panel, message, False
        self.target = dropdown("Explain", (), "220px")
        about = "The column that holds the target's error bars"
        self.sigma = dropdown("±", [_NO_BARS], "150px", tooltip=about)
        self.ticks: dict[str, w.Checkbox] = {}
        self._ticks = styled(row(), "pw-inputs")
        self._choices = row(self.target, self.sigma, w.HTML("from"), self._ticks)
        self.table, self.notes, self.plot = (
            styled(w.HTML(), "pw-table"),
            note(),
            FitPlot("Data", message.guard(panel._toggle_row)),
        )
        super().__init__([self._choices, self.notes, self.table])
        self.target.observe(self._set_target, "value")
        self.sigma.observe(self._set_sigma, "value")

    def update(self) -> None:
        """Show the panel's table, even while its choice of columns is refused."""
        table, data = self._panel._table, self._panel.dataset
        show(self._choices, bool(table and table.columns))
        show(self.plot, data is not None)
        self.table.value = _first_rows(table) if table else ""
        notes = data.notes if data is not None else table.notes if table else ()
        count = "" if data is None else f"<b>{len(data):,} rows</b> are in use. "
        self.notes.value = count + "<br>".join(map(escape, notes))
        if table and table.columns:
            self._show_choices(table)
        if data is not None:
            self.plot.update(data, table=table)

    def _show_choices(self, table: Table) -> None:
        panel, usual = self._panel, usual_columns(table)
        data = panel.dataset
        target = data.target if data is not None else panel.target or usual[-1]
        inputs = (
            data.inputs if data is not None else usual if panel.inputs is None else panel.inputs
        )
        has_bars = data is not None and data.sigma is not None
        bars = panel.sigma if isinstance(panel.sigma, str) else int(has_bars)
        self._showing = True
        try:
            if self.target.options != (names := tuple(table.columns)):
                self.target.options = names
                self._make_ticks(names)
            self.target.value = target if target in names else None
            for name, tick in self.ticks.items():
                tick.value = name in inputs and name != target
                show(tick, name not in (target, bars))
            given = [_GIVEN_BARS] * (bars == _GIVEN_BARS[1])
            options = (*(given or [_NO_BARS]), *((n, n) for n in names))
            if self.sigma.options != options:
                self.sigma.options = options
            self.sigma.value = bars if bars in (value for _, value in options) else options[0][1]
            show(self.sigma, is_own(panel.data) and len(names) > 2 or bars != _NO_BARS[1])
        finally:
            self._showing = False

    def _make_ticks(self, names: tuple[str, ...]) -> None:
        old, self.ticks = self.ticks, {name: _tick(name) for name in names}
        self._ticks.children = list(self.ticks.values())
        for tick in self.ticks.values():
            tick.observe(self._set_inputs, "value")
        for tick in old.values():
            tick.close()

    def _set_target(self, change: Any) -> None:
        if not self._showing:
            with self._message.catching():
                self._panel.target = change.new

    def _set_sigma(self, change: Any) -> None:
        if not self._showing:
            with self._message.catching():
                self._panel.sigma = change.new if isinstance(change.new, str) else None

    def _set_inputs(self, _: object) -> None:
        if not self._showing:
            with self._message.catching():
                self._panel.inputs = [name for name, tick in self.ticks.items() if tick.value]


def _tick(name: str) -> w.Checkbox:
    """A tick box whose label stays text: MathJax reads labels, but passes over code elements."""
    text = escape(name).replace("$", "&#36;").replace("\\", "&#92;")
    return field(w.Checkbox, f"<code>{text}</code>", indent=False, description_allow_html=True)


def _first_rows(table: Table) -> str:
    """The HTML of the first rows of the numeric columns, as they were understood."""
    header = "".join(f"<th>{escape(name)}</th>" for name in table.columns)
    rows = (
        "".join(f"<td>{value:.7g}</td>" if math.isfinite(value) else "<td>–</td>" for value in row)
        for row in zip(*(values[:_ROWS] for values in table.columns.values()), strict=True)
    )
    return f"<table><tr>{header}</tr>{''.join(f'<tr>{cells}</tr>' for cells in rows)}</table>"

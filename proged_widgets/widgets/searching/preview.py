"""A table as it was read: its first rows under a role and a unit for each column, and the notes."""

from __future__ import annotations

import math
from collections.abc import Callable
from html import escape
from typing import Any

import ipywidgets as w

from proged_widgets.data.reading.columns import SHOWN
from proged_widgets.data.series.columns import RUN
from proged_widgets.data.series.trajectories import Trajectories
from proged_widgets.data.table import GROUP, ROLES, ROW_NUMBER, UNUSED, Table
from proged_widgets.widgets.parts import Message, note, show, styled
from proged_widgets.widgets.searching.detail import FitPlot
from proged_widgets.widgets.searching.source import DataPanel
from proged_widgets.widgets.systems.trajectories import TrajectoryPlot
from proged_widgets.widgets.versions import make

_BESIDE_THE_PLOT = 4  # columns, at most


class Preview(w.GridBox):
    """`menus` has each column's menu, over its first cells. `plot` shows the data."""

    def __init__(self, panel: DataPanel, message: Message) -> None:
        self._panel = panel
        self._message = message
        self._showing = False
        self.menus: dict[str, w.Dropdown] = {}
        self._menus = styled(w.HBox(), "pw-roles")
        self.table = styled(w.HTML(), "pw-table")
        self.notes = note()
        self._fit = FitPlot("Data", message.guard(panel._toggle_row))
        self.plot: Any = self._fit
        self._series: TrajectoryPlot | None = None
        self.unit_boxes: dict[str, w.Text] = {}
        self._units = styled(w.HBox(), "pw-roles")
        self._columns = styled(w.VBox([self._menus, self._units, self.table]), "pw-first-rows")
        self._table: Table | None = None
        self._roles: tuple[str, ...] = ROLES
        self._idle: dict[str, str] = {}  # what the user called columns that are not in use
        super().__init__([self._columns, self.notes, self.plot])

    def update(self) -> None:
        """Show the panel's table, even while its choice of columns is refused."""
        table = self._panel._table
        data = self._panel.dataset
        show(self._columns, table is not None)
        if isinstance(data, Trajectories) and self._series is None:
            self._series = TrajectoryPlot("Data")
            self.children += (self._series,)
        self.plot = self._series if isinstance(data, Trajectories) else self._fit
        for plot in self.children[2:]:
            show(plot, data is not None and plot is self.plot)
        notes = data.notes if data is not None else table.notes if table else ()
        count = "" if data is None else f"<b>{len(data):,} rows</b> are in use. "
        self.notes.value = count + "<br>".join(map(escape, notes))
        is_wide = table is not None and len(table.shown) > _BESIDE_THE_PLOT
        self._dom_classes = ("pw-abreast", "pw-wide-first", "pw-preview", *["pw-many"] * is_wide)
        if table is not None:
            self._show_roles(table)
        if data is not None:
            self.plot.update(data, **({"table": table} if self.plot is self._fit else {}))

    def _show_roles(self, table: Table) -> None:
        self._showing = True
        try:
            if table is not self._table or self._roles != self._panel._role_names():
                self._table, self._idle, self._roles = table, {}, self._panel._role_names()
                self._make_menus(table)
            roles = self._panel._roles()
            for name, role in roles.of.items():
                role = role if name in roles.in_use else self._idle.get(name, role)
                self.menus[name].value = role if role in self.menus[name].options else UNUSED
            units = self._panel._written_units()
            for name, box in self.unit_boxes.items():
                box.value = units.get(name) or ""
                box.disabled = name not in units or name in table.clocks
            self.table.value = _first_rows(table, roles.in_use)
        finally:
            self._showing = False

    def _make_menus(self, table: Table) -> None:
        """A menu and a box for each column."""
        self.menus = _one_each(self._menus, table, self._choose, w.Dropdown, options=ROLES)
        looks = {"placeholder": "unit", "continuous_update": False}
        self.unit_boxes = _one_each(self._units, table, self._set_unit, w.Text, **looks)
        for name, menu in self.menus.items():
            as_text = [RUN if RUN in self._roles else GROUP] * (name in table.texts) + [
                ROW_NUMBER,
                UNUSED,
            ]
            if menu.options != (
                options := self._roles if name in table.columns else tuple(as_text)
            ):
                menu.options = options
            if hasattr(menu, "tooltip"):
                menu.tooltip = f"The role of {name}"

    def _choose(self, change: Any) -> None:
        if not self._showing:
            name = next(name for name, menu in self.menus.items() if menu is change.owner)
            self._idle[name] = change.new if change.new == ROW_NUMBER else UNUSED
            with self._message.catching():
                self._panel._give_role(name, change.new)

    def _set_unit(self, change: Any) -> None:
        if not self._showing:
            name = next(name for name, box in self.unit_boxes.items() if box is change.owner)
            with self._message.catching():
                self._panel._give_unit(name, change.new)


def _one_each(box: w.HBox, table: Table, handler: Callable, kind: type, **traits: Any) -> dict:
    """A control for each column. Those that are there are used again, since a widget is costly."""
    controls = list(box.children)
    while len(controls) < len(table.shown):
        shared = {"layout": controls[0].layout, "style": controls[0].style} if controls else {}
        controls.append(make(kind, **traits, **shared))
        controls[-1].observe(handler, "value")
    box.children = controls[: len(table.shown)]
    for control in controls[len(table.shown) :]:
        control.close()
    return dict(zip(table.shown, controls, strict=False))


def _first_rows(table: Table, in_use: set[str]) -> str:
    """The HTML of the first rows: numbers as they were understood, and text as it was written."""
    columns = []
    for name, written in table.shown.items():
        values = table.columns[name][:SHOWN].tolist() if name in table.columns else []
        cells = [f"{value:.7g}" if math.isfinite(value) else "–" for value in values] or written
        looks = "" if name in in_use else ' class="pw-idle"'
        head = f'<th{looks} title="{escape(name)}">{escape(name)}</th>'
        rest = (f"<td{looks}>{escape(cell[:40])}</td>" for cell in [*cells, *[""] * SHOWN])
        columns.append([head, *rest][: 1 + min(SHOWN, len(table.labels))])
    return f"<table><tr>{'</tr><tr>'.join(map(''.join, zip(*columns, strict=True)))}</tr></table>"

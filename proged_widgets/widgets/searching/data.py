"""The controls for a panel's data: the menu, the ways to bring a table, and its preview."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from html import escape

import ipywidgets as w

from proged_widgets.data.collections.examples import EXAMPLES, SERIES
from proged_widgets.data.collections.problems import FEYNMAN
from proged_widgets.data.labelling import UnitLabels
from proged_widgets.data.reading.columns import SHOWN
from proged_widgets.data.table import GROUP, ROLES, ROW_NUMBER, UNUSED, Table
from proged_widgets.data.trajectories import Trajectories
from proged_widgets.data.trajectory_roles import ROLES as SERIES_ROLES
from proged_widgets.data.trajectory_roles import RUN
from proged_widgets.errors import InputError
from proged_widgets.units.labels import Label
from proged_widgets.widgets.files import Upload
from proged_widgets.widgets.parts import (
    Message,
    bind,
    button,
    dropdown,
    field,
    hbox,
    html_box,
    make,
    note,
    on_edit,
    put,
    row,
    set_class,
    show,
    styled,
    tags,
    text_box,
    vbox,
)
from proged_widgets.widgets.searching.controls import set_menu
from proged_widgets.widgets.searching.data_plots import FitPlot
from proged_widgets.widgets.searching.source import (
    DataSource,
    Uploaded,
    is_file,
    is_in,
    is_own,
    name_of,
)
from proged_widgets.widgets.searching.state import SearchState
from proged_widgets.widgets.searching.trajectories import TrajectoryPlot
from proged_widgets.widgets.tabs import Page

_OWN = "Your own table…"
_LABELS = {
    **{name: example.title for name, example in EXAMPLES.items()},
    **{name: f"Over time: {example.title}" for name, example in SERIES.items()},
    _OWN: _OWN,
    **{name: f"Feynman {name}: {one.target} = {one.formula}" for name, one in FEYNMAN.items()},
}
_WANTED = {"a formula, y = …": 0, "rates, x′ = …": 1, "accelerations, x″ = …": 2}
# For each option of reading that has a menu: the values, with their labels.
_READING_MENUS = {
    "dates": {"": "auto", "dmy": "day first", "mdy": "month first", "ymd": "year first"},
    "decimal": {"": "auto", ".": "point", ",": "comma"},
    "delimiter": {"": "auto", ",": "comma", ";": "semicolon", "\t": "tab", " ": "spaces"},
}
_MOST_COLUMNS_BESIDE_THE_PLOT = 4  # a choice, not tuned


class DataControls(w.VBox):
    """Where the data come from, and what was read of them.

    Its `menu` and `wanted` are not among its children: a panel puts them beside the sliders.
    `opened` is called when the user chooses from the menu, with whether that is their own table.
    """

    def __init__(self, state: SearchState, opened: Callable[[bool], object]) -> None:
        self._source = source = state.source
        self._message = message = state.message
        self._opened = opened
        self._set_aside: dict[str, object] = {}  # the settings of the user's own table
        self._takes_series = source.has_trait("ode_order")
        has_series = self._takes_series or is_in(source.data, SERIES)
        self._labels = {n: text for n, text in _LABELS.items() if has_series or n not in SERIES}
        self.menu = on_edit(dropdown("Data", ()), self._choose)
        self.wanted = dropdown("Find", _WANTED)
        on_edit(self.wanted, message.guard(partial(source.set_trait, "ode_order")))
        self.simulation = row(
            bind(source, "rows", field(w.IntText, "Rows", "130px"), message),
            bind(source, "noise", field(w.FloatText, "Noise (%)", "140px"), message, scale=100),
            bind(source, "data_seed", field(w.IntText, "Seed", "110px"), message),
        )
        self.own = self._own_controls()
        self.reading = {
            "dates": dropdown("dates", (), "150px"),
            "decimal": dropdown("decimal", (), "140px"),
            "delimiter": dropdown("delimiter", (), "165px"),
            "header": text_box("header line", "130px", placeholder="auto"),
            "sheet": text_box("sheet", "120px", placeholder="auto"),
            "encoding": text_box("encoding", "135px", placeholder="auto"),
        }
        for control in self.reading.values():
            on_edit(control, message.guard(self._set_reading))
        self._reading = row(note("Read it with"), *self.reading.values())
        self.stack = field(w.Checkbox, "Stack the columns as runs of one law", indent=False)
        on_edit(self.stack, message.guard(lambda on: setattr(source, "stack", on or None)))
        self.preview = Preview(source, message)
        self.with_units = field(w.Checkbox, "with their units", indent=False)
        on_edit(self.with_units, message.guard(lambda on: setattr(source, "units", on or None)))
        self.hint = note("To use your data, choose <b>Your own table…</b> in the Data menu.")
        self._built_in = row(self.with_units, self.hint)
        super().__init__(
            [self.simulation, self.own, self.stack, self.preview, self._reading, self._built_in]
        )
        self._show()
        source.observe(self._show, "changes")
        state.observe(self._show, "searches")  # the menu may stand at a table never brought

    def _own_controls(self) -> w.HBox:
        """The three ways to bring a table: an upload, a path and pasted cells."""
        guard = self._message.guard
        self.upload = Upload("Upload", "", self._receive, self._message)
        self.path = text_box("or file", "170px", placeholder="data.csv")
        self.cells = field(w.Textarea, "or paste", "260px", rows=2, placeholder="cells with names")
        read_file = button("Open", guard(self._open), "Read this file")
        read_cells = button("Read cells", guard(self._paste), "Read these cells")
        on_edit(self.path, lambda path: path and read_file.click())
        return row(self.upload, hbox(self.path, read_file), hbox(self.cells, read_cells))

    def _receive(self, name: str, content: bytes) -> None:
        """Take an uploaded file as the panel's data."""
        self._source.data = Uploaded(name, content)

    def _open(self) -> None:
        """Read the named file. The present one is read again, since it may have been edited."""
        if not (path := self.path.value.strip().strip("\"'")):
            raise InputError("Type the name of a file in the notebook's folder, or its full path.")
        if is_in(self._source.data, [path]):
            self._source.load(reread=True)
        else:
            self._source.data = path

    def _paste(self) -> None:
        """Take the pasted cells as the panel's data."""
        if not self.cells.value.strip():
            raise InputError("Copy cells from a spreadsheet, and paste them in the box first.")
        self._source.data = self.cells.value.rstrip("\n") + "\n"
        self._source.usable_dataset()  # the same cells again get the same refusal

    def _choose(self, name: str) -> None:
        """Act on the Data menu. The user's own table is set aside, and comes back as it was."""
        self._opened(name == _OWN)
        source = self._source
        with self._message.catching():
            if name == _OWN:
                for setting, value in self._set_aside.items():
                    with suppress(InputError):  # only all settings together need to make sense
                        setattr(source, setting, value)
                source.usable_dataset()
            else:
                if is_own(source.data):
                    names = (
                        "data",
                        "reading",
                        "ode_order",
                        "stack",
                        "sigma",
                        "group",
                        *source.choice_names,
                    )
                    self._set_aside = {n: getattr(source, n) for n in names if source.has_trait(n)}
                source.data = name
        self._show(is_bringing=name == _OWN)

    def _set_reading(self, _: object) -> None:
        """Pass the values of all the controls for reading a file on to the data source."""
        options = {name: control.value for name, control in self.reading.items() if control.value}
        if options.get("header", "").strip().isdecimal():
            options["header"] = int(options["header"])
        source = self._source
        had_choices = source.has_choices
        source.reading = options
        if had_choices and not source.has_choices:
            self._message.tell(
                "This is another table, so your choices of roles, units and rows were reset."
            )

    def _show(self, _: object = None, is_bringing: bool = False) -> None:
        """Bring the controls into step with the data, and offer those that suit these data.

        `is_bringing` means that the user has just chosen "Your own table…" in the menu.
        """
        source = self._source
        data = source.data
        has_own = is_own(data)
        wants_own = has_own or is_bringing
        present = {_OWN: f"Your own: {name_of(data)}"} if has_own else {data: _LABELS[data]}
        set_menu(self.menu, _OWN if wants_own else data, self._labels | present)
        put(self.with_units, value=bool(source.units))
        put(self.stack, value=bool(source.stack))
        show(self.stack, source.stack or source.can_stack)
        put(self.wanted, value=source.order)
        for name, control in self.reading.items():
            value = source.reading.get(name)
            text = "" if value is None else str(value)
            if labels := _READING_MENUS.get(name):  # code may have set a value that it lacks
                set_menu(control, text, labels | {text: labels.get(text, text)})
            else:
                put(control, value=text)
        show(self.simulation, not wants_own and data in FEYNMAN)
        show(self.own, wants_own)
        has_time = has_own or (not is_bringing and (data in SERIES or source.order > 0))
        show(self.wanted, self._takes_series and has_time)
        show(self._built_in, not wants_own)
        show(self._reading, is_file(data))
        show(self.preview, has_own or not is_bringing)
        self.preview.update()


class Preview(w.GridBox):
    """A table as it was read: its first rows, a role and a unit for each column, and a plot."""

    def __init__(self, source: DataSource, message: Message) -> None:
        self._source = source
        self._message = message
        self.role_menus = hbox(css="pw-roles")
        self.unit_boxes = hbox(css="pw-roles")
        self.first_rows = html_box("pw-table")
        self.notes = note()
        self.plot = FitPlot("Data", message.guard(source.toggle_row))
        self._series = styled(Page(partial(TrajectoryPlot, "Data")), "pw-series")
        self._columns = vbox(
            self.role_menus, self.unit_boxes, self.first_rows, css="pw-first-rows pw-scrolls"
        )
        self._subject: object = None
        self._idle_roles: dict[str, str] = {}  # what the user called columns that are not in use
        super().__init__([self._columns, self.notes, self.plot, self._series])
        styled(self, "pw-abreast", "pw-wide-first", "pw-preview")

    def update(self) -> None:
        """Show the source's table, even while the choice of its columns is refused."""
        table = self._source.table
        data = self._source.dataset
        is_series = isinstance(data, Trajectories)
        show(self._columns, table)
        show(self._series, is_series)
        show(self.plot, data and not is_series)
        notes = data.notes if data else table.notes if table else ()
        count = f"<b>{len(data):,} rows</b> are in use. " if data else ""
        self.notes.value = count + "<br>".join(map(escape, notes))
        if table:
            set_class(self, "pw-many", len(table.shown) > _MOST_COLUMNS_BESIDE_THE_PLOT)
            self._show_columns(table)
        if is_series:
            self._series.content.update(data)
        elif data:
            self.plot.update(data, table=table)

    def _show_columns(self, table: Table) -> None:
        """Show each column's role and unit over its first cells."""
        source = self._source
        all_roles, group = (SERIES_ROLES, RUN) if source.order else (ROLES, GROUP)
        if (subject := (id(table), group)) != self._subject:
            self._subject = subject
            self._table = table
            self._idle_roles = {}
        roles = source.roles(table)
        units = source.written_units()
        count = len(table.shown)
        menus = self._fill(self.role_menus, count, self._set_role, w.Dropdown)
        looks = {"placeholder": "unit", "continuous_update": False}
        boxes = self._fill(self.unit_boxes, count, source.give_unit, w.Text, **looks)
        for name, menu, box in zip(table.shown, menus, boxes, strict=True):
            options: tuple[str, ...] = all_roles
            if name not in table.columns:
                options = (
                    (group, ROW_NUMBER, UNUSED) if name in table.texts else (ROW_NUMBER, UNUSED)
                )
            role = roles.of[name]
            if name not in roles.in_use:
                role = self._idle_roles.get(name, role)
            put(menu, options=options, value=role if role in options else UNUSED)
            menu.tooltip = f"The role of {name}"
            is_fixed = name not in units or name in table.clocks
            put(box, value=units[name].written if name in units else "", disabled=is_fixed)
        self.first_rows.value = _first_rows(table, roles.in_use, units)

    def _fill(
        self, box: w.HBox, count: int, edit: Callable, kind: type, **traits: object
    ) -> list[w.Widget]:
        """Give a box this many controls, one for each column, that call `edit(column, value)`.

        The controls that it has are used again, since a new widget is costly.
        """

        def take(place: int, value: str) -> None:
            with self._message.catching():
                edit([*self._table.shown][place], value)

        controls = [*box.children]
        for place in range(len(controls), count):
            shared = {"layout": controls[0].layout, "style": controls[0].style} if controls else {}
            controls.append(on_edit(make(kind, **traits, **shared), partial(take, place)))
        box.children = controls[:count]
        for control in controls[count:]:
            control.close()
        return controls[:count]

    def _set_role(self, name: str, role: str) -> None:
        """Give a column the role that the user chose in its menu."""
        self._idle_roles[name] = role if role == ROW_NUMBER else UNUSED
        self._source.choose(self._source.roles(self._table).changed(name, role))


def _first_rows(table: Table, in_use: set[str], units: UnitLabels) -> str:
    """The HTML of the first rows: numbers as they were understood, and text as it was written.

    If any column has a unit, a first row says in words how each unit was understood.
    """
    columns = []
    for name, written in table.shown.items():
        values = table.columns.get(name, ())[:SHOWN]
        cells = [f"{value:.7g}" if math.isfinite(value) else "–" for value in values] or written
        looks = "" if name in in_use else ' class="pw-idle"'
        head = f'<th{looks} title="{escape(name)}">{escape(name)}</th>'
        rest = (f"<td{looks}>{escape(cell[:40])}</td>" for cell in [*cells, *[""] * SHOWN])
        columns.append([head, *rest][: 1 + min(SHOWN, len(table.labels))])
    rows = [*map("".join, zip(*columns, strict=True))]
    spoken = [units.get(name, Label()).in_words for name in table.shown]
    if any(spoken):
        rows.insert(0, "".join(f'<td class="pw-spoken">{escape(one)}</td>' for one in spoken))
    return f"<table>{tags('tr', rows)}</table>"

"""The controls for a panel's data: the menu, the ways to bring a table, and its preview."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import ipywidgets as w

from proged_widgets.data.collections.examples import EXAMPLES
from proged_widgets.data.collections.problems import FEYNMAN
from proged_widgets.data.series.examples import SERIES
from proged_widgets.errors import InputError
from proged_widgets.widgets.files import Upload
from proged_widgets.widgets.parts import Message, button, dropdown, field, note, row, show, text_box
from proged_widgets.widgets.searching.base import SearchPanel
from proged_widgets.widgets.searching.controls import bind
from proged_widgets.widgets.searching.preview import Preview
from proged_widgets.widgets.searching.source import Uploaded, is_own, kind_of, name_of

_OWN = "Your own table…"
_EXAMPLES = [(example.title, name) for name, example in EXAMPLES.items()]
_SERIES = [(f"Over time: {example.title}", name) for name, example in SERIES.items()]
_FEYNMAN = [(f"Feynman {id}: {one.target} = {one.formula}", id) for id, one in FEYNMAN.items()]
_WANTED = {"a formula, y = …": 0, "rates, x′ = …": 1, "accelerations, x″ = …": 2}
_AS_FOUND = ("auto", "")  # a menu takes None to mean that nothing is chosen


class DataPage(w.VBox):
    """Where the data come from and what was read of them. `menu` and `wanted` belong beside the
    sliders."""

    def __init__(self, panel: SearchPanel, message: Message, opened: Callable[[], object]) -> None:
        self._panel = panel
        self._message = message
        self._opened = opened
        self._showing = False
        self._set_aside: dict[str, Any] = {}
        has_series = panel._takes_series or (isinstance(panel.data, str) and panel.data in SERIES)
        self._choices = [*_EXAMPLES, *_SERIES * has_series, (_OWN, _OWN), *_FEYNMAN]
        self.menu = dropdown("Data", self._choices)
        self.wanted = dropdown("Find", _WANTED)
        self.simulation = self._simulation_controls()
        self.own = self._own_controls()
        self.reading = self._reading_controls()
        self._reading = row(note("Read it with"), *self.reading.values())
        self.preview = Preview(panel, message)
        self._hint = note("To bring a table, choose <b>Your own table…</b> in the Data menu.")
        self.with_units = field(w.Checkbox, "with their units", indent=False)
        self._built_in = row(self.with_units, self._hint)
        super().__init__([self.simulation, self.own, self.preview, self._reading, self._built_in])
        self.wanted.observe(self._take_wanted, "value")
        self.with_units.observe(self._take_units, "value")
        self._show()
        panel.observe(self._show, "_data_changes")
        panel.observe(self._name_what_runs, "status")
        self.menu.observe(self._choose, "value")
        for control in self.reading.values():
            control.observe(self._set_reading, "value")

    def _simulation_controls(self) -> w.HBox:
        panel = self._panel
        message = self._message
        return row(
            bind(panel, "rows", field(w.IntText, "Rows", "130px"), message),
            bind(panel, "noise", field(w.FloatText, "Noise (%)", "140px"), message, scale=100),
            bind(panel, "data_seed", field(w.IntText, "Seed", "110px"), message),
        )

    def _own_controls(self) -> w.HBox:
        message = self._message
        self.upload = Upload("Upload", "", self._receive, message)
        self.path = text_box("or file", "170px", placeholder="data.csv")
        self.cells = field(w.Textarea, "or paste", "260px", rows=2, placeholder="cells with names")
        self.read_file = button("Open", message.guard(self._open), "Read this file")
        self.read_cells = button("Read cells", message.guard(self._paste), "Read these cells")
        self.path.observe(lambda change: change.new and self.read_file.click(), "value")
        return row(
            self.upload, w.HBox([self.path, self.read_file]), w.HBox([self.cells, self.read_cells])
        )

    def _reading_controls(self) -> dict[str, Any]:
        marks = [_AS_FOUND, ("point", "."), ("comma", ",")]
        signs = [_AS_FOUND, ("comma", ","), ("semicolon", ";"), ("tab", "\t"), ("spaces", " ")]
        orders = [_AS_FOUND, ("day first", "dmy"), ("month first", "mdy"), ("year first", "ymd")]
        return {
            "dates": dropdown("dates", orders, "150px"),
            "decimal": dropdown("decimal", marks, "140px"),
            "delimiter": dropdown("delimiter", signs, "165px"),
            "header": text_box("header line", "130px", placeholder="auto"),
            "sheet": text_box("sheet", "120px", placeholder="auto"),
            "encoding": text_box("encoding", "135px", placeholder="auto"),
        }

    def _take_wanted(self, change: Any) -> None:
        if not self._showing:
            with self._message.catching():
                self._panel.set_trait("ode_order", change.new)

    def _take_units(self, change: Any) -> None:
        if not self._showing:
            with self._message.catching():
                self._panel.units = change.new or None

    def _receive(self, name: str, content: bytes) -> None:
        self._panel.data = Uploaded(name, content)

    def _open(self) -> None:
        """Read the named file, again if it is the present one: it may have been edited."""
        if not (path := self.path.value.strip().strip("\"'")):
            raise InputError("Type the name of a file beside the notebook, or its whole path.")
        if isinstance(self._panel.data, str) and self._panel.data == path:
            self._panel._load_data(reread=True)
        else:
            self._panel.data = path

    def _paste(self) -> None:
        if not self.cells.value.strip():
            raise InputError("Copy cells from a spreadsheet, and paste them in the box first.")
        self._panel.data = self.cells.value.rstrip("\n") + "\n"
        self._panel._usable_dataset()

    def _choose(self, change: Any) -> None:
        if self._showing:
            return
        self._opened()
        panel = self._panel
        with self._message.catching():
            if change.new != _OWN:
                if is_own(panel.data):
                    names = dict.fromkeys(
                        ("data", "reading", "ode_order", "sigma", "group", *panel._choice_names)
                    )
                    self._set_aside = {
                        name: getattr(panel, name) for name in names if panel.has_trait(name)
                    }
                panel.data = change.new
            else:
                self._bring_back()
        self._show(bringing=change.new == _OWN)

    def _bring_back(self) -> None:
        """Return to the user's table as it was left. Any refusal is that of the last setting."""
        for name, value in self._set_aside.items():
            with suppress(InputError):
                setattr(self._panel, name, value)
        self._panel._usable_dataset()

    def _name_what_runs(self, change: Any) -> None:
        """The menu may stand at a table of one's own that was never brought."""
        if change.new == "running":
            self._show()

    def _set_reading(self, _: object) -> None:
        if not self._showing:
            options = {name: c.value for name, c in self.reading.items() if c.value}
            if str(options.get("header")).strip().isdecimal():
                options["header"] = int(options["header"])
            with self._message.catching():
                self._panel.reading = options

    def _show(self, _: object = None, bringing: bool = False) -> None:
        """Bring the controls into step with the panel, and offer those that suit its data."""
        panel = self._panel
        kind = kind_of(self._panel.data)
        own = is_own(panel.data)
        self._showing = True
        try:
            label = f"Your own: {name_of(panel.data)}" if own else _OWN
            options = tuple((label, v) if v == _OWN else (text, v) for text, v in self._choices)
            if self.menu.options != options:
                self.menu.options = options
            self.menu.value = _OWN if own or bringing else panel.data
            self.with_units.value = bool(panel.units)
            self.wanted.value = panel._ode_order
            for name, control in self.reading.items():
                _show_option(control, panel.reading.get(name))
        finally:
            self._showing = False
        show(self.simulation, kind == "feynman" and not bringing)
        show(self.own, own or bringing)
        has_time = own or (not bringing and (panel.data in SERIES or panel._ode_order > 0))
        show(self.wanted, panel._takes_series and has_time)
        show(self._built_in, not (own or bringing))
        show(self._reading, kind == "file")
        show(self.preview, own or not bringing)
        self.preview.update()


def _show_option(control: Any, value: Any) -> None:
    """Make a box or a menu show this value, which code may have set to anything."""
    value = "" if value is None else value
    if isinstance(control, w.Text):
        control.value = str(value)
        return
    if value not in (known for _, known in control.options):
        control.options = [*control.options, (str(value), value)]
    control.value = value

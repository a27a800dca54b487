"""The phase portrait: where a system sends each pair of values, and paths that a click starts."""

from __future__ import annotations

from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np

from proged_widgets.algebra.evaluate import evaluate
from proged_widgets.errors import InputError
from proged_widgets.widgets.parts import Message, button, row, show, styled, text_box
from proged_widgets.widgets.plots import Plot
from proged_widgets.widgets.searching.detail import fit_axis
from proged_widgets.widgets.style import BLUE, GREEN, GREY, ORANGE
from proged_widgets.widgets.systems.trajectories import joined

if TYPE_CHECKING:
    from proged_widgets.dynamics.systems.system import System

_COLUMNS, _ROWS, _ASPECT = 15, 8, 2.0  # of arrows; and about the plot's width over its height
_ARROW = np.array([-1, 1, 0.3 + 0.35j, np.nan, 1, 0.3 - 0.35j, np.nan]) * 0.38 / _ROWS
_MOST_STARTS = 6


class Portrait(Plot):
    """The first two variables against each other; or a lone one's rate against it."""

    def __init__(self, height: int) -> None:
        super().__init__("Phase portrait", "", "", height=height)
        self.arrows = self.line("", GREY, stroke_width=1)
        self.points = self.dots("measured", BLUE, size=14)
        self.fitted = self.line("simulated", ORANGE, stroke_width=2)
        self.paths = self.line("from your start", GREEN, stroke_width=2)
        self.clicks = self.dots("", GREEN, size=45, interactions={"click": "add"})
        self.message = Message()
        self.start = text_box("Start at", "190px")
        self._controls = row(self.start, button("Clear", self._clear, "Remove your own paths"))
        self.children += (self._controls, self.message)
        self.starts: list[np.ndarray] = []
        self._system: System | None = None
        self._units = np.ones(2)
        self._drawing = False
        self.clicks.observe(self._take_click, "y")
        self.start.observe(self.message.guard(self._take_text), "value")
        styled(self, "pw-portrait")

    def update(self, system: System) -> None:
        """Show a system. The user's starts stay, as long as the data and the variables do."""
        old = self._system
        self._system = system
        names = system.internal.record.names
        if system is old:
            return
        if (
            old is None
            or old.internal.data.internal.as_given is not system.internal.data.internal.as_given
            or old.internal.record.names != names
        ):
            self.starts = []
        show(self._controls, len(names) == 2)
        self.start.placeholder = ", ".join(names)
        self._draw_plane(system) if len(names) > 1 else self._draw_line(system)
        self._draw_starts()

    def _draw_line(self, system: System) -> None:
        (name,) = system.internal.record.names
        record = system.internal.record
        x = np.nanmin(record.y) + np.ptp(record.y[record.known]) * np.linspace(-0.2, 1.2, 100)
        rate = self._rates(system, [x])[0]
        x_unit = fit_axis(self.x, name, x)
        y_unit = fit_axis(self.y, f"{name}′", rate, np.zeros(1))
        self.draw(self.arrows, x[[0, -1]] / x_unit, [0, 0])
        self.draw(self.points)
        self.rename(self.fitted, "its rate")
        self.draw(self.fitted, x / x_unit, np.where(np.isfinite(rate), rate / y_unit, np.nan))
        self.say(
            f"{escape(name)} grows where its rate is above 0, and rests at 0.{self._held(system)}"
        )

    def _draw_plane(self, system: System) -> None:
        record = system.internal.record
        known = np.hstack([record.y, record.smooth[:, record.y.shape[1] :]])[:, :2].T
        around = np.vstack([known, system.internal.shot.path.T[len(known) : 2]])
        low = np.nanmin(around, axis=1)
        high = np.nanmax(around, axis=1)
        edges = np.transpose([low - (high - low) / 6, high + (high - low) / 6])
        names = [name.replace("'", "′") for name in record.names]
        self._units = np.array([*map(fit_axis, (self.x, self.y), names, edges)])
        self.draw(self.points, *(known / self._units[:, None] if len(known) == 2 else ()))
        self.rename(self.points, "measured" + ", smoothed" * (record.y.shape[1] == 1))
        self.rename(self.fitted, "simulated")
        self._draw_paths(self.fitted, [path for _, path in system.internal.curves])
        self.draw(self.arrows, *(self._field(system) if len(names) == 2 else ()))
        self.say(
            f"Arrows show where the system goes. Click to start a path there.{self._held(system)}"
            if len(names) == 2
            else f"Two of the {len(names)} variables: paths may cross in this view."
        )

    def _field(self, system: System) -> tuple[np.ndarray, np.ndarray]:
        """Arrows of one length on a grid, as one broken line."""
        low, size = self._frame()
        across, up = np.meshgrid(*((np.arange(n) + 0.5) / n for n in (_COLUMNS, _ROWS)))
        at = low + size * np.array([across.ravel(), up.ravel()])
        with np.errstate(all="ignore"):
            dx, dy = self._rates(system, [*at * self._units[:, None]]) / self._units[:, None] / size
            arrows = np.outer(np.exp(1j * np.arctan2(dy, dx * _ASPECT)), _ARROW)
        x = at[0, :, None] + size[0] * arrows.real / _ASPECT
        y = at[1, :, None] + size[1] * arrows.imag
        return np.nan_to_num(x, nan=low[0, 0]).ravel(), y.ravel()

    def _frame(self) -> tuple[np.ndarray, np.ndarray]:
        low, high = np.array([[one.scale.min, one.scale.max] for one in (self.x, self.y)]).T
        return low[:, None], (high - low)[:, None]

    def _rates(self, system: System, values: list[np.ndarray]) -> np.ndarray:
        first = (np.full(len(values[0]), u) for u in system.internal.data.U[0])
        columns = dict(zip(system.internal.record.columns, [*values, *first], strict=True))
        return np.array([evaluate(rate, columns) for rate in system.internal.all_rates.values()])

    def _held(self, system: System) -> str:
        return " Inputs are as in the first row." * bool(system.internal.data.inputs)

    def _draw_paths(self, mark: Any, paths: list[np.ndarray]) -> None:
        low, size = self._frame()
        both = np.array([joined([path[:, at] for path in paths]) for at in (0, 1)])
        x, y = (both / self._units[:, None]).clip(low - size, low + 2 * size)
        self.draw(mark, np.nan_to_num(x, nan=low[0, 0]), y)

    def _draw_starts(self) -> None:
        self._drawing, self.starts = True, self.starts[-_MOST_STARTS:]
        try:
            self.draw(self.clicks, *np.reshape(self.starts, (-1, 2)).T / self._units[:, None])
            system = self._system
            self._draw_paths(
                self.paths,
                [system.internal.sketch(one)[1] for one in self.starts] if system else [],
            )
        finally:
            self._drawing = False

    def _take_click(self, _: object) -> None:
        x = self.clicks.x
        y = self.clicks.y
        if not self._drawing and self._system and len(x) == len(y) > len(self.starts):
            is_plane = len(self._system.internal.record.names) == 2
            self.starts += [np.array([x[-1], y[-1]]) * self._units] * is_plane
            with self.message.catching():
                self._draw_starts()

    def _take_text(self, change: Any) -> None:
        from proged_widgets.dynamics.systems.solving import read_start

        if change.new.strip() and self._system:
            words = change.new.replace("−", "-").replace(",", " ").replace(";", " ").split()
            try:
                self.starts.append(read_start(words, self._system.internal.record.names))
            except InputError:
                raise InputError(f"Type two numbers, for {self.start.placeholder}.") from None
            self._draw_starts()

    def _clear(self) -> None:
        self.starts = []
        self.start.value = ""
        self._draw_starts()

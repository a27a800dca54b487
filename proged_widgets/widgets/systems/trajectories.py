"""The states against time: measured, simulated, and what is left between them."""

from __future__ import annotations

import math
from html import escape
from typing import TYPE_CHECKING

import numpy as np

from proged_widgets.data.series.columns import MAX_STATES
from proged_widgets.data.series.trajectories import Trajectories
from proged_widgets.widgets.parts import power_of_ten
from proged_widgets.widgets.plots import Plot
from proged_widgets.widgets.searching.board import number
from proged_widgets.widgets.searching.detail import (
    axis_name,
    fit_axis,
    group_colour,
    shortened,
    some_rows,
)
from proged_widgets.widgets.searching.plots import HEIGHT
from proged_widgets.widgets.style import GREY, GROUP_COLOURS, ORANGE, RED

if TYPE_CHECKING:
    from proged_widgets.dynamics.systems.system import System

_MOST_HIDDEN = 2


def joined(pieces: list[np.ndarray]) -> np.ndarray:
    """Curves as one, broken between them."""
    return np.concatenate([np.append(piece, np.nan) for piece in pieces] or [np.empty(0)])


def _powers(columns: list[np.ndarray]) -> list[int]:
    """For each column, the power of ten that brings it near the first, if it is far from that."""
    sizes = [math.log10(np.abs(x[np.isfinite(x)]).max(initial=0) or 1) for x in columns]
    return [round(size - sizes[0]) * (abs(size - sizes[0]) > 1.2) for size in sizes]


class StatePlot(Plot):
    """Dots in a colour for each state or, if there is only one, for each run."""

    def __init__(self, title: str, height: int = HEIGHT) -> None:
        super().__init__(title, "", "", height=height)
        self.points = self.dots("measured", GREY, size=16, opacities=[0.6])
        self.hollow = self.dots("set aside", RED, size=45, fill=False)

    def draw_states(
        self, data: Trajectories, rows: np.ndarray, x: np.ndarray, y: np.ndarray, names: list[str]
    ) -> None:
        """Show a column of values for each state, on these rows."""
        row, state = np.nonzero(np.isfinite(y))
        by_run = len(data.states) == 1 and data.run
        kinds, names = (
            (data.internal.runs.codes[rows[row]], [*data.internal.runs.names])
            if by_run
            else (state, names)
        )
        named = {shortened(n): group_colour(at) for at, n in enumerate(names[: len(GROUP_COLOURS)])}
        self.recolour(self.points, [*map(group_colour, kinds.tolist())] or [GREY], named)
        self.draw(self.points, x[row], y[row, state])


class TrajectoryPlot(StatePlot):
    """The measurements, under a system's simulation from each run's fitted start."""

    def __init__(self, title: str = "Trajectories", height: int = HEIGHT) -> None:
        super().__init__(title, height)
        self.curves = [
            self.line("", group_colour(at), stroke_width=2) for at in range(MAX_STATES)
        ] + [
            self.line("unmeasured", GROUP_COLOURS[-2 - at], "dashed") for at in range(_MOST_HIDDEN)
        ]
        self.inputs = self.line("input", GREY, "dotted")
        self.error_bars = self.line("", GREY, stroke_width=1)

    def update(self, data: Trajectories, system: System | None = None) -> None:
        """Show the data, and the system if there is one."""
        rows = some_rows(data)
        count = len(data.states)
        curves = system.internal.curves if system else []
        names = [*(system.states if system else data.states)]
        places = [system.internal.record.names.index(name) for name in names] if system else []
        paths = [joined([path[:, at] for _, path in curves]) for at in places]
        driving = [name for name in data.inputs if name != data.time][:1]
        signal = [data.U[rows, data.inputs.index(name)] for name in driving]
        shown = [*data.X[rows].T, *paths[count:], *signal]
        powers = _powers(shown)
        labels = [*names, *driving]
        labels = [
            n + f" (×{power_of_ten(p)})" * bool(p) for n, p in zip(labels, powers, strict=True)
        ]
        x_unit = fit_axis(self.x, axis_name(data, data.time), data.t)
        scaled = (x / 10.0**power for x, power in zip(shown, powers, strict=True))
        units = fit_axis(self.y, ", ".join(data.states), *scaled) * 10.0 ** np.array(powers)
        t = data.t[rows] / x_unit
        y = data.X[rows] / units[:count]
        self.draw_states(data, rows, t, y, labels[:count])
        bars = np.full(y.shape, np.nan) if data.sigma is None else data.sigma[rows] / units[:count]
        row, state = np.nonzero(np.isfinite(bars))
        ends = y[row, state, None] + bars[row, state, None] * [-1, 1, np.nan]
        self.draw(self.error_bars, np.repeat(t[row], 3), ends.ravel())
        times = joined([t / x_unit for t, _ in curves])
        low = self.y.scale.min
        high = self.y.scale.max
        marks = [*self.curves[:count], *self.curves[MAX_STATES:]]
        for mark in set(self.curves) - set(marks[: len(paths)]):
            self.draw(mark)
        for at, (mark, path) in enumerate(zip(marks, paths, strict=False)):
            self.draw(mark, times, (path / units[at]).clip(2 * low - high, 2 * high - low))
            if at >= count:
                self.rename(mark, f"{labels[at]}, not measured")
        self.recolour(
            self.curves[0], [group_colour(0) if count > 1 else GREY if data.run else ORANGE], {}
        )
        self.rename(self.inputs, f"input {labels[-1]}")
        breaks = np.where(np.diff(data.internal.runs.codes[rows], prepend=0), np.nan, 0)
        self.draw(self.inputs, *([t, signal[0] / units[-1] + breaks] if signal else []))
        self._mark_outliers(system, x_unit, units)
        self.say(
            f"Simulated from the start alone, the lines miss by <b>{number(system.error)}</b>."
            if system
            else f"{escape(', '.join(data.states))} against {escape(data.time)}."
        )

    def _mark_outliers(self, system: System | None, x_unit: float, units: np.ndarray) -> None:
        if system is None:
            return self.draw(self.hollow)
        record = system.internal.record
        row, state = np.nonzero(record.known & ~system.internal.shot.scatter.used)
        self.draw(self.hollow, record.t[row] / x_unit, record.y[row, state] / units[state])


class ResidualsInTime(StatePlot):
    """What a system leaves unexplained, in units of its noise."""

    def __init__(self) -> None:
        super().__init__("Residuals")

    def update(self, system: System) -> None:
        """Show them for the ranked rows, outliers aside."""
        record = system.internal.record
        shot = system.internal.shot
        data = system.internal.data
        z = np.where(shot.scatter.used, shot.residuals / shot.scatter.sigma, np.nan)
        some = slice(None, None, 1 + z.size // 1000)
        x_unit = fit_axis(self.x, axis_name(data, data.time), record.t)
        y_unit = fit_axis(self.y, "residual / noise", z, -z)
        self.draw_states(
            data, record.rows[some], record.t[some] / x_unit, z[some] / y_unit, [*data.states]
        )
        drawn = " Each row is predicted from those before it." * bool(shot.gain)
        self.say(f"Look for a pattern: it means that something is missing.{drawn}")

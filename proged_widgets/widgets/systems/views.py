"""The pages that show a system: its trajectories and portrait, and its constants."""

from __future__ import annotations

from html import escape
from typing import TYPE_CHECKING

import ipywidgets as w

from proged_widgets.data.series.trajectories import Trajectories
from proged_widgets.widgets.parts import abreast, note, show, styled
from proged_widgets.widgets.searching.board import constants_table, equation_html
from proged_widgets.widgets.systems.portrait import Portrait
from proged_widgets.widgets.systems.trajectories import ResidualsInTime, TrajectoryPlot

if TYPE_CHECKING:
    from proged_widgets.dynamics.systems.system import System


class TrajectoriesView(w.GridBox):
    """The simulation over the data, beside the phase portrait."""

    def __init__(self, height: int = 170) -> None:
        self.plot = TrajectoryPlot(height=height)
        self.portrait = Portrait(height - 15)
        super().__init__([self.plot, self.portrait])
        styled(self, "pw-abreast", "pw-trajectories")
        self._shown: tuple[object, ...] = ()

    def update(self, data: Trajectories | None, system: System | None) -> None:
        """Show a system, or until there is one the data alone."""
        show(self.portrait, system is not None)
        if data is not None and self._shown != (
            shown := (data, system and system.internal.formula)
        ):
            self._shown = shown
            self.plot.update(data, system)
            if system is not None:
                self.portrait.update(system)


class ConstantsView(w.VBox):
    """A system's constants with their standard errors, its starts, and its residuals."""

    def __init__(self) -> None:
        self.formula = styled(w.HTMLMath(), "pw-equation")
        self.constants = styled(w.HTML(), "pw-table")
        self.starts = note()
        self.residuals = ResidualsInTime()
        self._empty = note("Press Start, then click a system.")
        self._views = abreast(w.VBox([self.constants, self.starts]), self.residuals)
        super().__init__([self._empty, self.formula, self._views])
        self._shown: System | None = None

    def update(self, system: System | None) -> None:
        """Show the system that was clicked."""
        show(self._empty, system is None)
        for part in (self.formula, self._views):
            show(part, system is not None)
        if system is not None and system is not self._shown:
            self._shown = system
            self.constants.value = constants_table(system)
            self.formula.value = equation_html(system, is_named=True)
            first = ", ".join(f"{name} = {x:.4g}" for name, x in system.starts.iloc[0].items())
            run = "the first run" if len(system.starts) > 1 else "it"
            self.starts.value = escape(f"The start is fitted too: {run} begins at {first}.")
            self.residuals.update(system)

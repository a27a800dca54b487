"""A search panel whose table may be read as trajectories."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import traitlets as t

from proged_widgets.data.series.columns import ROLES, Columns, assign_columns
from proged_widgets.data.series.examples import SERIES
from proged_widgets.data.series.trajectories import Trajectories
from proged_widgets.data.table import UNUSED
from proged_widgets.errors import InputError
from proged_widgets.widgets.searching.base import SearchPanel
from proged_widgets.widgets.searching.source import CHOICES, is_unset, name_of


class SeriesPanel(SearchPanel):
    """For differential equations, `inputs` drive the system, `group` marks its runs, and `sigma`
    is by state. `dataset` then holds Trajectories."""

    ode_order: Any = t.Enum(
        (0, 1, 2), None, allow_none=True, help="0 for a formula, 1 for rates, 2 for accelerations."
    ).tag(setting=True)
    time: Any = t.Any(None, help="The column of times, for trajectories.").tag(setting=True)
    states: Any = t.Any(None, help="Their states; None for the others.").tag(setting=True)
    _choice_names = ("ode_order", "time", "states", *CHOICES)
    _takes_series = True

    @property
    def _ode_order(self) -> int:
        """`ode_order`, or where that is None, what the data call for."""
        if self.ode_order is not None:
            return self.ode_order
        if isinstance(self.data, str) and self.data in SERIES:
            return SERIES[self.data].order
        is_named = self.time is not None or self.states is not None
        return int(is_named or isinstance(self.data, Trajectories))

    def _forget(self, change: Any) -> None:
        if change.name == "data":
            self.ode_order = None
        is_switch = change.name == "ode_order" and bool(self._ode_order) != self._was_series
        if is_switch or change.name in ("data", "reading"):
            self.time = self.states = self.target = self.inputs = self.sigma = None
        if not (self._ode_order and change.name in self._choice_names):
            super()._forget(change)

    def _chosen_dataset(self) -> Any:
        self._was_series = bool(self._ode_order)
        if not self._ode_order:
            return super()._chosen_dataset()
        settings = (getattr(self, name) for name in self._choice_names if name != "ode_order")
        if isinstance(self.data, Trajectories) and all(map(is_unset, settings)):
            return self.data
        if self.target is not None:
            raise InputError("Differential equations have states, and no target. Set states.")
        chosen: dict[str, Any] = {"leave_out": self.leave_out, "units": self._choices()["units"]}
        *columns, sigma = self._series_choices()
        return Trajectories(self._table, *columns, sigma=sigma, name=name_of(self.data), **chosen)

    def _series_choices(self) -> list[Any]:
        """The time, states, inputs, run and bars. An example or given Trajectories fill in."""
        given = self.data
        usual = list[Any](["t", None, (), None, None])
        if isinstance(given, str) and given in SERIES:
            usual[2] = [name for name in SERIES[given].inputs if name not in (self.states or ())]
        elif isinstance(given, Trajectories):
            bars = {
                n: own
                for n, own in given.internal.bars_by_state.items()
                if n in (self.states or [n])
            }
            usual = [given.time, given.states, given.inputs, given.run or False, bars]
        own = self.time, self.states, self.inputs, self.group, self.sigma
        return [other if one is None else one for one, other in zip(own, usual, strict=True)]

    def _role_names(self) -> tuple[str, ...]:
        return ROLES if self._ode_order else super()._role_names()

    def _roles(self) -> Any:
        if not self._ode_order or (table := self._table) is None:
            return super()._roles()
        unchecked: dict[str, Any] = {"is_checked": False}
        for choices in (self._series_choices(), (), [next(iter(table.columns), None)]):
            with suppress(InputError):
                return assign_columns(table, *choices, **unchecked)
        return Columns("", (), (), None, {}, dict.fromkeys(table.shown, UNUSED), [])

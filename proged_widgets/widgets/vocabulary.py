"""The controls for a prior's variables and functions."""

from __future__ import annotations

import re

import ipywidgets as w

from proged_widgets.grammar.presets import EXTENDED_FUNCTIONS, THRESHOLD_FUNCTIONS
from proged_widgets.units.reading import unit_pairs
from proged_widgets.widgets.parts import Message, field, show, styled, text_box
from proged_widgets.widgets.state import PENDULUM, Prior


class Vocabulary(w.VBox):
    """A box for the variables' names or their units, and a tick for each function."""

    def __init__(self, prior: Prior) -> None:
        self._prior = prior
        self._showing = False
        self._message = Message()
        self.variables = text_box("Variables", tooltip="Names with commas between; press Enter")
        self.ticks = {
            name: w.Checkbox(description="power" if name == "pow" else name, indent=False)
            for name in EXTENDED_FUNCTIONS + THRESHOLD_FUNCTIONS
        }
        self._ticks = styled(w.Box(list(self.ticks.values())), "pw-ticks")
        self.functions = w.VBox([w.HTML("Functions"), self._ticks])
        self.units = field(w.Textarea, "Units", rows=5, continuous_update=False)
        self.units.tooltip = "A column on each line, as v = m/s. The last is the target"
        super().__init__([self.variables, self.units, self.functions, self._message])
        self.units.observe(self._set_units, "value")
        self.show_prior()
        self.variables.observe(self._set_variables, "value")
        for tick in self.ticks.values():
            tick.observe(self._set_functions, "value")

    def show_prior(self, _: object = None) -> None:
        """Bring the controls into step with the prior."""
        self._showing = True
        try:
            self.variables.value = ", ".join(self._prior.variables)
            units = (self._prior.units or PENDULUM).items()
            self.units.value = "\n".join(f"{name} = {unit or '?'}" for name, unit in units)
            for name, tick in self.ticks.items():
                tick.value = name in self._prior.functions
        finally:
            self._showing = False
        self._message.clear()
        show(self.variables, self._prior.kind in ("linear", "universal"))
        show(self.units, self._prior.kind == "dimensional")
        show(self.functions, self._prior.kind in ("universal", "dimensional"))

    def _set_units(self, _: object) -> None:
        if not self._showing:
            with self._message.catching():
                self._prior.units = unit_pairs(re.split("[\n;]", self.units.value))

    def _set_variables(self, _: object) -> None:
        if not self._showing:
            text = self.variables.value
            names = re.split("[,;]", text) if re.search("[,;]", text) else text.split()
            with self._message.catching():
                self._prior.variables = [name.strip() for name in names if name.strip()]

    def _set_functions(self, _: object) -> None:
        if not self._showing:
            ticked = [name for name, tick in self.ticks.items() if tick.value]
            others = [name for name in self._prior.functions if name not in self.ticks]
            self._prior.functions = ticked + others

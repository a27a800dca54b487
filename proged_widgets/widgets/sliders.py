"""The block of sliders that edits a prior."""

from __future__ import annotations

import math
from collections.abc import Iterable
from html import escape
from typing import Any

import ipywidgets as w

from proged_widgets.grammar.presets import PRESETS
from proged_widgets.widgets.parts import Message, dropdown, make, show, styled
from proged_widgets.widgets.state import PARAMETERS, Prior

_MEANINGS = {
    "p": "chance of growing further",
    "q": "chance of the first variable",
    "r_sum": "+ against −",
    "r_mul": "× against ÷",
    "r_const": "constant against variable",
    "r_funct": "function against brackets",
}
_KINDS = ("linear", "linear"), ("universal", "universal"), ("units", "dimensional")
_NO_PRESET = "your own settings"


class _Exact(w.Widget):
    """Lets a slider hold a value between its steps, such as 2/3.

    The browser rounds each value that it is shown to a step, and reports that as a drag.
    """

    value: Any
    min: Any
    max: Any
    step: Any

    def send_state(self, key: str | Iterable[str] | None = None) -> None:
        """Send a value while the browser is told to report none."""
        keys = [key] if isinstance(key, str) else list(self.keys if key is None else key)
        if "value" not in keys:
            super().send_state(keys)
            return
        self.continuous_update = False
        super().send_state(keys)
        self.continuous_update = True

    def set_state(self, sync_data: dict[str, Any]) -> None:
        """Take a drag, but undo the rounding that a newly drawn slider reports."""
        reported = sync_data.get("value")
        if reported is None or self._step_of(reported) != self._step_of(self.value):
            super().set_state(sync_data)
        elif not math.isclose(reported, self.value):
            self.send_state("value")

    def _step_of(self, value: float) -> int:
        """The nearest step, found through percentages so that ties fall as in the browser."""
        place = math.log(value) / math.log(10) if isinstance(self, w.FloatLogSlider) else value
        span = self.max - self.min
        return math.floor((place - self.min) * 100 / span / (self.step * 100 / span) + 0.5)


class _Slider(_Exact, w.FloatSlider):
    pass


class _LogSlider(_Exact, w.FloatLogSlider):
    pass


def _rounded(value: float) -> float:
    """A dragged value as its slider shows it: 0.63, not 0.630957."""
    return float(f"{value:.2g}")


def slider(label: str, log: bool = False, **traits: Any) -> w.FloatSlider | w.FloatLogSlider:
    """A slider under its label, which is HTML. A `log` slider's limits are powers of ten."""
    kind = _LogSlider if log else _Slider
    traits = {"description_allow_html": True, "tooltip": ""} | traits
    return styled(make(kind, description=label, **traits), "pw-slider")


def _parameter_slider(name: str) -> w.FloatSlider | w.FloatLogSlider:
    label = f"<b>{name}</b>&ensp;{escape(_MEANINGS[name])}"
    if name.startswith("r_"):
        widget = slider(label, log=True, min=-2, max=2, step=0.05, readout_format=".2r")
    else:
        widget = slider(label, min=0.01, max=0.99, step=0.01)
    return styled(widget, f"pw-{name}")


class PriorSliders(w.VBox):
    """The choice of grammar, the presets and the sliders, in step with a prior both ways."""

    def __init__(self, prior: Prior) -> None:
        self._prior = prior
        self._showing = False
        self._message = Message()
        kind = styled(w.ToggleButtons(options=_KINDS), "pw-switch")
        preset = dropdown("Preset", [_NO_PRESET, *PRESETS])
        self._controls = {"kind": kind, "preset": preset}
        self._controls |= {name: _parameter_slider(name) for name in _MEANINGS}
        for choice in (kind, preset):
            styled(choice, "pw-backstage")
        super().__init__([*self._controls.values(), self._message])
        self.parts: dict[str, w.DOMWidget] = {"sliders": self, **self._controls}
        self._show_prior()
        prior.observe(self._show_prior)
        for name, control in self._controls.items():
            control.observe(lambda change, name=name: self._set(name, change.new), "value")

    def close(self) -> None:
        """Let go of the prior."""
        if self.comm is not None:
            self._prior.unobserve(self._show_prior)
        super().close()

    def _set(self, name: str, value: Any) -> None:
        if self._showing:
            return
        if value != _NO_PRESET:
            with self._message.catching():
                setattr(self._prior, name, _rounded(value) if name in _MEANINGS else value)
        self._show_prior()

    def _show_prior(self, _: object = None) -> None:
        """Move the controls without their writing back: a slider clamps what code has set."""
        prior = self._prior
        controls = self._controls
        self._showing = True
        try:
            kinds = (*_KINDS, *[("custom", "custom")] * bool(prior.custom))
            if controls["kind"].options != kinds:
                controls["kind"].options = kinds
            controls["kind"].value = prior.kind
            controls["preset"].value = prior.preset or _NO_PRESET
            show(controls["preset"], prior.kind == "universal")
            for name in _MEANINGS:
                show(controls[name], name in PARAMETERS[prior.kind])
                value = getattr(prior, name)
                value = 1 / len(prior.variables) if value is None else value
                if _rounded(controls[name].value) != value:
                    controls[name].value = value
            controls["q"].disabled = len(prior.variables) == 1
            controls["r_funct"].disabled = not prior.functions
        finally:
            self._showing = False

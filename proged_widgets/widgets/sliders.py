"""The block of sliders that edits a prior."""

from __future__ import annotations

from html import escape
from typing import Any

import ipywidgets as w

from proged_widgets.grammar.presets import PRESETS
from proged_widgets.widgets.parts import Message, dropdown, show, styled
from proged_widgets.widgets.state import PARAMETERS, Prior

_MEANINGS = {
    "p": "chance of growing further",
    "q": "chance of the first variable",
    "r_sum": "odds of + against −",
    "r_mul": "odds of × against ÷",
    "r_const": "odds of constant against variable",
    "r_funct": "odds of function against ( )",
}
_NO_PRESET = "your own settings"


def slider(label: str, log: bool = False, **traits: Any) -> w.FloatSlider | w.FloatLogSlider:
    """A slider under its label, which is HTML. A `log` slider's limits are powers of ten."""
    kind = w.FloatLogSlider if log else w.FloatSlider
    return styled(kind(description=label, description_allow_html=True, **traits), "pw-slider")


def _parameter_slider(name: str) -> w.FloatSlider | w.FloatLogSlider:
    label = f"<b>{name}</b>&ensp;{escape(_MEANINGS[name])}"
    if name.startswith("r_"):
        widget = slider(label, log=True, min=-2, max=2, step=0.05, readout_format=".3r")
    else:
        widget = slider(label, min=0.01, max=0.99, step=0.01)
    return styled(widget, f"pw-{name}")


class PriorSliders(w.VBox):
    """The choice of grammar, the presets and the sliders, in step with a prior both ways."""

    def __init__(self, prior: Prior) -> None:
        self._prior, self._showing, self._message = prior, False, Message()
        kind = styled(w.ToggleButtons(options=["linear", "universal"]), "pw-switch")
        preset = dropdown("Preset", [_NO_PRESET, *PRESETS])
        self._controls = {"kind": kind, "preset": preset}
        self._controls |= {name: _parameter_slider(name) for name in _MEANINGS}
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
                self._prior.update(**{name: value})
        self._show_prior()

    def _show_prior(self, _: object = None) -> None:
        """Move the controls without their writing back: a slider clamps what code has set."""
        prior, controls = self._prior, self._controls
        self._showing = True
        try:
            kinds = ("linear", "universal", *(["custom"] if prior.custom else []))
            if controls["kind"].options != kinds:
                controls["kind"].options = kinds
            controls["kind"].value = prior.kind
            controls["preset"].value = prior.preset or _NO_PRESET
            show(controls["preset"], prior.kind == "universal")
            for name in _MEANINGS:
                show(controls[name], name in PARAMETERS[prior.kind])
                value = getattr(prior, name)
                controls[name].value = 1 / len(prior.variables) if value is None else value
            controls["q"].disabled = len(prior.variables) == 1
            controls["r_funct"].disabled = not prior.functions
        finally:
            self._showing = False

"""The block of sliders that edits a prior."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import partial

import ipywidgets as w

from proged_widgets.grammar.display.formulas import name_html
from proged_widgets.grammar.presets import PRESETS
from proged_widgets.widgets.parts import Message, dropdown, make, on_edit, put, show, styled, switch
from proged_widgets.widgets.state import Prior

_MEANINGS = {
    "weight": "of the ticked shapes",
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

    def send_state(self, key: str | Iterable[str] | None = None) -> None:
        """Send traits to the browser. While a value is sent, the browser is told not to report
        back.
        """
        keys = [key] if isinstance(key, str) else list(self.keys if key is None else key)
        if "value" not in keys:
            super().send_state(keys)
            return
        self.continuous_update = False
        super().send_state(keys)
        self.continuous_update = True

    def set_state(self, sync_data: dict[str, float]) -> None:
        """Take a drag from the browser, but undo the rounding that a newly drawn slider reports."""
        reported = sync_data.get("value")
        if reported is None or self._step_of(reported) != self._step_of(self.value):
            super().set_state(sync_data)
        elif not math.isclose(reported, self.value):
            self.send_state("value")

    def _step_of(self, value: float) -> int:
        """The number of the step nearest to a value. It is found through percentages, so that ties
        fall as in the browser.
        """
        place = math.log(value) / math.log(10) if isinstance(self, w.FloatLogSlider) else value
        span = self.max - self.min
        return math.floor((place - self.min) * 100 / span / (self.step * 100 / span) + 0.5)


class _Slider(_Exact, w.FloatSlider):
    pass


class _LogSlider(_Exact, w.FloatLogSlider):
    pass


def _rounded(value: float) -> float:
    """A dragged value rounded as its slider shows it: 0.63, not 0.630957."""
    return float(f"{value:.2g}")


def slider(label: str, log: bool = False, **traits: object) -> _Exact:
    """A slider under its label, which is HTML. The `min`, `max` and `step` of a `log` slider are
    exponents of ten.
    """
    kind = _LogSlider if log else _Slider
    traits = {"description_allow_html": True, "tooltip": ""} | traits
    return styled(make(kind, description=label, **traits), "pw-slider")


def _label(name: str, meaning: str) -> str:
    """The HTML of a slider's label."""
    return f"<b>{name}</b>&ensp;{name_html(meaning)}"


def _meaning_of_weight(prior: Prior) -> str:
    """Words on what the slider for the weight acts on."""
    if prior.shapes or not prior.custom:
        return _MEANINGS["weight"]
    parts = prior.custom.internal.parts
    return f"of {parts[0].name} against {parts[1].name}" if len(parts) == 2 else "of your grammar"


def _parameter_slider(name: str) -> _Exact:
    """The slider for one of the prior's parameters: a probability, or a ratio on a log scale."""
    label = _label(name, _MEANINGS[name])
    if name.startswith("r_"):
        widget = slider(label, log=True, min=-2, max=2, step=0.05, readout_format=".2r")
    elif name == "weight":
        widget = slider(label, min=0, max=1, step=0.01, tooltip="At 1, no other law is allowed")
    else:
        widget = slider(label, min=0.01, max=0.99, step=0.01)
    return styled(widget, f"pw-{name}")


class PriorSliders(w.VBox):
    """The choice of grammar, the presets and the sliders, in step with a prior both ways."""

    def __init__(self, prior: Prior) -> None:
        self._prior = prior
        self._message = Message()
        controls = {
            "kind": styled(switch(_KINDS), "pw-backstage"),
            "preset": styled(dropdown("Preset", [_NO_PRESET, *PRESETS]), "pw-backstage"),
            **{name: _parameter_slider(name) for name in _MEANINGS},
        }
        super().__init__([*controls.values(), self._message])
        self.parts = {"sliders": self, **controls}
        self._show_prior()
        prior.observe(self._show_prior)
        for name, control in controls.items():
            on_edit(control, partial(self._set, name))

    def close(self) -> None:
        """Stop following the shared prior, and close the widgets."""
        if self.comm is not None:
            self._prior.unobserve(self._show_prior)
        super().close()

    def _set(self, name: str, value: float | str) -> None:
        """Pass a control's new value to the prior."""
        if value != _NO_PRESET:
            with self._message.catching():
                setattr(self._prior, name, value if isinstance(value, str) else _rounded(value))
        self._show_prior()

    def _show_prior(self, _: object = None) -> None:
        """Move the controls to the prior's settings. A slider stops at its end if need be."""
        prior = self._prior
        controls = self.parts
        kinds = (*_KINDS, ("custom", "custom")) if prior.custom else _KINDS
        put(controls["kind"], options=kinds, value=prior.kind)
        put(controls["preset"], value=prior.preset or _NO_PRESET)
        show(controls["preset"], prior.kind == "universal")
        parameters = prior.parameters()
        for name in _MEANINGS:
            show(controls[name], name in parameters)
        if "weight" in parameters:
            controls["weight"].description = _label("weight", _meaning_of_weight(prior))
        for name, value in parameters.items():
            if value is None:  # which q is, for equal shares
                value = 1 / len(prior.variables)
            if _rounded(controls[name].value) != value:
                put(controls[name], value=value)
        controls["q"].disabled = len(prior.variables) == 1
        controls["r_funct"].disabled = not prior.functions

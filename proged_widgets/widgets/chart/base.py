"""What the chart and the learning panel share: a choice of grammar, and Step and Play."""

from __future__ import annotations

import asyncio
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import ipywidgets as w
import traitlets as t

from proged_widgets.errors import InputError
from proged_widgets.grammar.grammar import Grammar
from proged_widgets.widgets.chart.examples import Example
from proged_widgets.widgets.panel import Panel
from proged_widgets.widgets.parts import button, dropdown, styled
from proged_widgets.widgets.record.code import as_code
from proged_widgets.widgets.state import Prior

PRIOR = "prior"
OTHER_GRAMMAR = " This is an example's grammar. For your own, choose “my prior” under Example."
_PACE = 0.5  # seconds between the first steps of Play


class StepPanel(Panel):
    """Works on `grammar`: the prior's, or an example's, which leaves a shared prior alone."""

    example = t.Unicode(help='An example\'s name, or "prior".').tag(setting=True)
    _examples: Mapping[str, Example] = {}

    def __init__(self, prior: Prior | Grammar | None, **settings: Any) -> None:
        self._playing: asyncio.Task | None = None
        self._controls: dict[str, w.DOMWidget] = {}
        self._is_quiet = False
        has_prior = prior is not None or bool(settings.keys() - {*self._setting_names(), "only"})
        super().__init__(prior=prior, **settings)
        self.example = self.example or (PRIOR if has_prior else self._suitable_example())
        self.grammar = self._offered()
        choices = {one.label: name for name, one in self._examples.items()} | {"my prior": PRIOR}
        self._menu = dropdown("Example", choices, value=self.example)
        self._menu.observe(self._handler(lambda change: self._choose(change.new)), "value")
        self._step_button = button("Step", self._handler(lambda: self._advance(1)))
        self._play_button = button("Play", self._message.guard(self._play_or_pause))
        self._step_button.button_style = "primary"
        self._play_button.layout.width = "62px"

    def _suitable_example(self) -> str:
        """Where no grammar was given."""
        raise NotImplementedError

    def _choose(self, example: str) -> None:
        """Take an example from the menu, with its own text."""
        raise NotImplementedError

    def _advance(self, steps: int) -> bool:
        """Take up to so many steps, and say whether more are left."""
        raise NotImplementedError

    def _offered(self) -> Grammar:
        """The grammar of the example or the prior."""
        example = self._examples.get(self.example)
        return example.grammar() if example else self.prior.grammar

    def _control(self, name: str, widget: Any) -> Any:
        """The widget, which now sets a trait. `_show` moves it."""
        widget.observe(self._handler(lambda change: setattr(self, name, change.new)), "value")
        self._controls[name] = widget
        return widget

    def _switch(self, name: str, options: Mapping[str, object], tooltips: list[str]) -> Any:
        switch = w.ToggleButtons(options=list(options.items()), tooltips=tooltips)
        return self._control(name, styled(switch, "pw-switch"))

    def _show(self, **instead: object) -> None:
        """Move each control to its trait's value, or to the one given here."""
        with self._quietly():
            self._menu.value = self.example
            for name, control in self._controls.items():
                control.value = instead.get(name, getattr(self, name))

    @contextmanager
    def _quietly(self) -> Iterator[None]:
        """Change controls and traits without any answering."""
        earlier = self._is_quiet
        self._is_quiet = True
        try:
            yield
        finally:
            self._is_quiet = earlier

    def _handler(self, action: Callable[..., object]) -> Callable[..., None]:
        """The action for a control: it ends a Play under way, and shows what it raises."""

        def handler(*args: Any) -> None:
            if not self._is_quiet:
                self._stop_work()
                try:
                    action(*args)
                except Exception as error:
                    self._message.report(error)

        return handler

    def _play_or_pause(self) -> None:
        if self._playing:
            self._stop_work()
        elif self._advance(1):
            self._playing = asyncio.create_task(self._play_on())
            self._play_button.description = "Pause"

    async def _play_on(self) -> None:
        """Slowly enough to follow at first, then ever faster."""
        frame, goes_on = 0, True
        while goes_on:
            await asyncio.sleep(_PACE * max(0.15, 0.9**frame))
            frame, goes_on = frame + 1, False
            with self._message.catching():
                goes_on = self._in_front and self._advance(max(1, frame // 4 - 4))
        self._stop_work()

    def _stop_work(self) -> None:
        if self._playing:
            self._playing.cancel()
            self._playing = None
            self._play_button.description = "Play"

    def _arguments(self) -> dict[str, str]:
        """A grammar that has left its example or its prior is given whole."""
        own = {n: code for n, code in super()._arguments().items() if n in self._setting_names()}
        if self.grammar != self._offered():
            return {"custom": as_code(self.grammar)} | own | {"example": repr(PRIOR)}
        return super()._arguments() if self.example == PRIOR else own

    @t.validate("example")
    def _check_example(self, proposal: Any) -> str:
        if proposal.value not in (names := (*self._examples, PRIOR)):
            raise InputError(f"There is no example {proposal.value!r}. Choose from {names}.")
        return proposal.value

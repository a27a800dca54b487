"""What all panels share: the prior, settings, hidden controls, the message line and closing."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from html import escape
from typing import Any

import ipywidgets as w
import numpy as np
import traitlets as t

from proged_widgets.errors import InputError
from proged_widgets.grammar.grammar import Grammar
from proged_widgets.widgets.parts import Message, button, nested, show, styled
from proged_widgets.widgets.record.code import as_code, differs, literal
from proged_widgets.widgets.record.keeper import hiding
from proged_widgets.widgets.record.recorded import Recorded
from proged_widgets.widgets.state import PARAMETERS, Prior
from proged_widgets.widgets.style import stylesheet
from proged_widgets.widgets.tabs import lengthen_queue

_LONGEST_SETTING = 2000  # characters in a record


class Panel(Recorded):
    """A panel on a prior, which other panels may share.

    Each public trait of a subclass that can be written is a setting, and so a keyword argument.
    Other keyword arguments are the prior's: `p=0.5`, `preset="biased"`. A subclass calls
    `super().__init__`, makes its widgets and hands them to `_compose`.
    """

    hide = t.Tuple(help="The names of the parts to leave out.").tag(setting=True)
    projector = t.Bool(False, help="Whether to show little, and large.").tag(setting=True)
    _in_front = t.Bool(True)  # False while another tab of the Lab covers this panel
    _css = ""
    _code_label = "Show these settings as code"
    _always_recorded: tuple[str, ...] = ()  # settings that a record gives even at their defaults

    def __init__(
        self,
        *,
        prior: Prior | Grammar | None = None,
        hide: Iterable[str] = (),
        only: Iterable[str] | None = None,
        **settings: Any,
    ) -> None:
        lengthen_queue()
        super().__init__(_view_count=0)
        self._message = Message()
        self._only = only if only is None else _names(only)
        self._projecting = styled(button("Projector view", self._toggle_projector), "pw-quiet")
        self._parts: dict[str, w.DOMWidget] = {}
        self._watched: list[tuple[t.HasTraits, Callable, Any]] = []
        own = {name: settings.pop(name) for name in self._setting_names() if name in settings}
        self.prior = prior if isinstance(prior, Prior) else Prior(custom=prior)
        self.prior.update(**settings)
        try:
            for name, value in own.items():
                setattr(self, name, value.item() if isinstance(value, np.generic) else value)
            self.hide = _names(hide)
        except t.TraitError as error:
            raise InputError(str(error)) from None

    def to_code(self) -> str:
        """The Python that makes this panel again, with its present settings."""
        lines = [f"    {name}={code},\n" for name, code in self._arguments().items()]
        arguments = "\n" + "".join(lines) if lines else ""
        return f"{self._import_line()}\n\n{self._constructor()}({arguments})"

    def close(self) -> None:
        """Stop any work, let go of the prior, and close every widget inside."""
        if self.comm is None:
            return
        self._stop_work()
        self._leave_record()
        for owner, handler, names in self._watched:
            owner.unobserve(handler, names)
        for widget in list(_inner_widgets(self)):
            widget.close()
        super().close()

    def _compose(self, children: list[w.Widget], parts: dict[str, w.DOMWidget]) -> None:
        """Show the children. `parts` names the widgets among them that `hide` can leave out."""
        code = self._code_view()
        self._parts = parts | {"code": code, "projector": self._projecting}
        self._check_hidden((*self.hide, *(self._only or ())))
        if self._only is not None:
            self.hide = tuple(dict.fromkeys([*self.hide, *self._all_but(self._only)]))
        self._hide_parts()
        self._project()
        foot = styled(w.HBox([code, self._projecting]), "pw-foot")
        self.children = [stylesheet(self._css + hiding(self.model_id)), *children, foot]
        styled(self, "pw-panel")

    def _all_but(self, names: tuple[str, ...]) -> list[str]:
        """The parts that neither are, hold nor lie in one of these."""
        inside = {name: set(nested(part)) for name, part in self._parts.items()}
        return [
            name
            for name, part in self._parts.items()
            if not any(part in inside[kept] or self._parts[kept] in inside[name] for kept in names)
        ]

    def _report_changes(self, note_change: Callable) -> None:
        super()._report_changes(note_change)
        self._watch(self.prior, note_change)

    def _call(self) -> str:
        """The settings on one line: those that were changed, and those that always matter."""
        prior = self.prior
        arguments = self._arguments()
        usual = {name: getattr(self, name) for name in self._always_recorded}
        usual |= {name: getattr(prior, name) for name in PARAMETERS[prior.kind]}
        settings = {n: f"{v:.4g}" if isinstance(v, float) else literal(v) for n, v in usual.items()}
        settings |= {name: code for name, code in arguments.items() if name != "hide"}
        listed = (f"{name}={code:.{_LONGEST_SETTING}}" for name, code in settings.items())
        return f"{type(self).__name__}({', '.join(listed)})"

    def _watch(self, owner: t.HasTraits, handler: Callable, names: Any = t.All) -> None:
        """Observe traits of something that outlives this panel, until the panel closes."""
        owner.observe(handler, names)
        self._watched.append((owner, handler, names))

    def _follow_prior(self, redraw: Callable[[], object], *settings: str) -> None:
        """Call `redraw()` now, for each new grammar, and when the named settings change.

        A panel that another tab covers catches up when it is opened.
        """
        drawn = None

        def catch_up(_: object = None) -> None:
            nonlocal drawn
            state = [self.prior.kind, self.prior.grammar, *(getattr(self, s) for s in settings)]
            if self._in_front and drawn != state:
                drawn = state
                with self._message.catching():
                    redraw()

        self._watch(self.prior, catch_up, ["grammar", "kind"])
        self.observe(catch_up, ["_in_front", *settings])
        catch_up()

    def _stop_work(self) -> None:
        """End background work. Called on closing, and when a view of the panel is removed."""

    def _arguments(self) -> dict[str, str]:
        """The code of each constructor argument that differs from its default."""
        changed = self.prior.changed_settings() | {
            name: getattr(self, name)
            for name in self._setting_names()
            if differs(getattr(self, name), self.trait_defaults(name))
        }
        return {name: as_code(value) for name, value in changed.items()}

    def _import_line(self) -> str:
        return "import proged_widgets as pw"

    def _constructor(self) -> str:
        return f"pw.{type(self).__name__}"

    def _setting_names(self) -> list[str]:
        """The names of this panel's own settings, which exclude those of the prior."""
        return [
            name
            for name, trait in self.traits().items()
            if not (name.startswith("_") or trait.read_only or hasattr(w.VBox, name))
        ]

    def _code_view(self) -> w.VBox:
        """A button that shows `to_code()`, kept up to date while it is open."""
        code = w.HTML(layout={"display": "none"})

        def refresh(_: object = None) -> None:
            if code.layout.display is None:
                code.value = f'<pre class="pw-code">{escape(self.to_code())}</pre>'

        def toggle() -> None:
            opening = code.layout.display is not None
            show(code, opening)
            switch.description = "Hide the code" if opening else self._code_label
            refresh()

        switch = styled(button(self._code_label, toggle), "pw-quiet")
        self._watch(self.prior, refresh)
        self.observe(refresh, self._setting_names())
        return w.VBox([w.HBox([switch]), code])

    def _check_hidden(self, names: tuple[str, ...]) -> None:
        if unknown := [name for name in names if name not in self._parts]:
            raise InputError(
                f"{type(self).__name__} has no part {unknown[0]!r}. "
                f"Choose from: {', '.join(self._parts)}."
            )

    @t.validate("hide")
    def _validate_hide(self, proposal: Any) -> tuple[str, ...]:
        if self._parts:
            self._check_hidden(proposal.value)
        return proposal.value

    @t.observe("hide")
    def _hide_parts(self, _: object = None) -> None:
        for name, part in self._parts.items():
            (part.add_class if name in self.hide else part.remove_class)("pw-hidden")

    def _toggle_projector(self) -> None:
        self.projector = not self.projector

    @t.observe("projector")
    def _project(self, _: object = None) -> None:
        (self.add_class if self.projector else self.remove_class)("pw-projector")
        self._projecting.description = "Usual view" if self.projector else "Projector view"

    @t.observe("_view_count")
    def _stop_when_unseen(self, change: Any) -> None:
        """Running a cell again removes its panel from the page without closing it.

        The count need not reach zero: a page that was reloaded never took its own view back.
        """
        if change.old and change.new < change.old:
            self._stop_work()


def _names(names: Iterable[str]) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(names)


def _inner_widgets(widget: w.Widget) -> Iterator[w.Widget]:
    """The widgets that a widget refers to, at any depth. An inner panel closes its own."""
    seen = {widget}
    values = [getattr(widget, key) for key in widget.keys]
    while values:
        value = values.pop()
        if isinstance(value, dict | list | tuple):
            values.extend(value.values() if isinstance(value, dict) else value)
        elif isinstance(value, w.Widget) and value not in seen:
            seen.add(value)
            yield value
            if not isinstance(value, Panel):
                values.extend(getattr(value, key) for key in value.keys)

"""What all panels share: the prior, settings, hidden controls, the message line and closing."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from html import escape
from typing import Any

import ipywidgets as w
import traitlets as t

from proged_widgets.errors import InputError
from proged_widgets.grammar.grammar import Grammar
from proged_widgets.widgets.parts import Message, button, show, styled
from proged_widgets.widgets.state import Prior
from proged_widgets.widgets.style import stylesheet
from proged_widgets.widgets.tabs import lengthen_queue


class Panel(w.VBox):
    """A panel on a prior, which other panels may share.

    A subclass tags its settings (`t.Int(5).tag(setting=True)`), calls `super().__init__`,
    makes its widgets and hands them to `_compose`. Keyword arguments that are not its own
    settings are the prior's: `p=0.5`, `preset="biased"`.
    """

    hide = t.Tuple(help="The names of the parts to leave out.").tag(setting=True)
    _in_front = t.Bool(True)  # False while another tab of the Lab covers this panel
    _css = ""
    _code_label = "Show these settings as code"

    def __init__(
        self, *, prior: Prior | Grammar | None = None, hide: Iterable[str] = (), **settings: Any
    ) -> None:
        lengthen_queue()
        super().__init__(_view_count=0)
        self._message = Message()
        self._parts: dict[str, w.DOMWidget] = {}
        self._watched: list[tuple[t.HasTraits, Callable, Any]] = []
        own = {name: settings.pop(name) for name in self._setting_names() if name in settings}
        self.prior = prior if isinstance(prior, Prior) else Prior(custom=prior)
        self.prior.update(**settings)
        try:
            for name, value in own.items():
                setattr(self, name, value)
            self.hide = (hide,) if isinstance(hide, str) else tuple(hide)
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
        for owner, handler, names in self._watched:
            owner.unobserve(handler, names)
        for widget in list(_inner_widgets(self)):
            widget.close()
        super().close()

    def _compose(self, children: list[w.Widget], parts: dict[str, w.DOMWidget]) -> None:
        """Show the children. `parts` names the widgets among them that `hide` can leave out."""
        code = self._code_view()
        self._parts = parts | {"code": code}
        self._check_hidden(self.hide)
        self._hide_parts()
        self.children = [stylesheet(self._css), *children, code]
        styled(self, "pw-panel")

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
            if _differs(getattr(self, name), self.trait_defaults(name))
        }
        return {name: _as_code(value) for name, value in changed.items()}

    def _import_line(self) -> str:
        return "import proged_widgets as pw"

    def _constructor(self) -> str:
        return f"pw.{type(self).__name__}"

    def _setting_names(self) -> list[str]:
        return self.trait_names(setting=True)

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
                f"{type(self).__name__} has no part {unknown[0]!r} to hide. "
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

    @t.observe("_view_count")
    def _stop_when_unseen(self, change: Any) -> None:
        """Running a cell again removes its panel from the page without closing it.

        The count need not reach zero: a page that was reloaded never took its own view back.
        """
        if change.old and change.new < change.old:
            self._stop_work()


def _differs(value: object, default: object) -> bool:
    """Whether a setting has left its default. A table cannot be compared with one."""
    return type(value) is not type(default) or value != default


def _as_code(value: object) -> str:
    """Python source for a setting's value."""
    if isinstance(value, Grammar):
        return f"pw.Grammar.from_text({_as_code(value.to_text())})"
    lines = value.split("\n") if isinstance(value, str) else []
    if len(lines) > 1 and all(line.isprintable() and not {*line} & {*'\\"'} for line in lines):
        return f'"""\\\n{value}"""'
    return repr(value)


def _inner_widgets(widget: w.Widget) -> Iterator[w.Widget]:
    """The widgets that a widget refers to, at any depth. An inner panel closes its own."""
    seen, values = {widget}, [getattr(widget, key) for key in widget.keys]
    while values:
        value = values.pop()
        if isinstance(value, dict | list | tuple):
            values.extend(value.values() if isinstance(value, dict) else value)
        elif isinstance(value, w.Widget) and value not in seen:
            seen.add(value)
            yield value
            if not isinstance(value, Panel):
                values.extend(getattr(value, key) for key in value.keys)

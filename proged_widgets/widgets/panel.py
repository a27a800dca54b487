"""What all panels share: the prior, settings, Undo, hidden parts, the message line and closing."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from html import escape
from typing import Any, Self

import ipywidgets as w
import numpy as np
import traitlets as t

from proged_widgets.data.table import as_list
from proged_widgets.errors import InputError
from proged_widgets.widgets.history import Restore, Work
from proged_widgets.widgets.parts import (
    Action,
    Foldout,
    Message,
    as_refusal,
    hbox,
    html_box,
    nested,
    quiet_button,
    set_class,
    show,
)
from proged_widgets.widgets.plots import Plot
from proged_widgets.widgets.record.code import as_code, literal, read_link, write_link
from proged_widgets.widgets.record.keeper import Keeper
from proged_widgets.widgets.record.picture import captioned
from proged_widgets.widgets.state import Prior, PriorArgument
from proged_widgets.widgets.style import read_css
from proged_widgets.widgets.tabs import prepare_kernel

_LONGEST_SETTING = 2000  # characters of one setting in a record; a choice, not tuned
# Settings that only choose what to look at. They hold no work, so Undo leaves them alone.
_LOOKS = {"hide", "projector", "tab", "view", "plot", "measure", "order", "speed"}
# The extension copies the link when this button is pressed, since a kernel has no clipboard.
_LINK = (
    '<button class="jupyter-button pw-copy" data-link="{}">Copy the link</button><br>'
    "It holds the settings and any data that you typed or uploaded, but no results."
)


class Panel(w.VBox):
    """A panel on a prior, which other panels may share.

    Each public trait of a subclass that can be written is a setting, and so a keyword argument.
    Other keyword arguments are the prior's: `p=0.5`, `preset="biased"`. A subclass calls
    `super().__init__`, makes its widgets and hands them to `_compose`.
    """

    hide = t.Tuple(help="The names of the parts to leave out.")
    projector = t.Bool(False, help="Whether to show little, and large.")
    _in_front = t.Bool(True)  # False while another tab of the Lab covers this panel
    _css = ""
    _code_label = "Show these settings as code"
    _always_recorded: tuple[str, ...] = ()  # settings that a record gives even at their defaults

    def __init__(
        self,
        *,
        prior: PriorArgument = None,
        hide: Iterable[str] = (),
        only: Iterable[str] | None = None,
        **settings: Any,
    ) -> None:
        prepare_kernel()
        super().__init__(_view_count=0)
        self._message = Message()
        self._only = only
        self._projecting = quiet_button("Projector view", self._toggle_projector)
        self._parts: dict[str, w.DOMWidget] = {}
        self._on_close = ExitStack()
        self._keeper = Keeper(self.model_id, self._call, self._exhibits)
        own = {name: settings.pop(name) for name in self._setting_names() if name in settings}
        self.prior = prior if isinstance(prior, Prior) else Prior(custom=prior)
        self.prior.update(**settings)
        self._history = self.prior.history
        try:
            for name, value in own.items():
                setattr(self, name, value.item() if isinstance(value, np.generic) else value)
            self.hide = tuple(as_list(hide))
        except t.TraitError as error:
            raise as_refusal(error) from None

    def to_code(self) -> str:
        """The Python that makes this panel again, with its present settings."""
        lines = "".join(f"\n    {name}={code}," for name, code in self._arguments().items())
        arguments = f"{lines}\n" if lines else ""
        return f"import proged_widgets as pw\n\npw.{type(self).__name__}({arguments})"

    @classmethod
    def from_link(cls, text: str) -> Self:
        """The panel with the settings of a site's link. `text` is what follows its last "="."""
        arguments: dict[str, Any] = read_link(text)
        try:
            return cls(**arguments)
        except (TypeError, AttributeError):
            raise InputError(f"This link's settings do not suit a {cls.__name__}.") from None

    def close(self) -> None:
        """Stop any work, let go of the prior, and close every widget inside."""
        if self.comm is None:
            return
        self._stop_work()
        self._keeper.close()
        self._on_close.close()
        for widget in _inner_widgets(self):
            widget.close()
        super().close()

    def _ipython_display_(self, **_: object) -> None:
        """Show the panel, and leave its record in the notebook."""
        self._keeper.show()

    def _compose(self, children: list[w.Widget], parts: dict[str, w.DOMWidget]) -> None:
        """Show the children. `parts` names the widgets among them that `hide` can leave out."""
        listing = html_box()

        def write_code() -> None:
            listing.value = f'<pre class="pw-code">{escape(self.to_code())}</pre>'

        code = Foldout(self._code_label, "Hide the code", listing, write_code)
        self._parts = parts | {"code": code, "projector": self._projecting}
        self._check_names(self.hide)
        if self._only is not None:
            unrelated = self._unrelated_to([*as_list(self._only), "projector"])
            self.hide = tuple(dict.fromkeys([*self.hide, *unrelated]))
        self._hide_parts()
        css = (  # a live panel hides its own record
            f"<style>{read_css('style.css', 'large.css')}{self._css}"
            f".pw-record-{self.model_id} {{ display: none; }}</style>"
        )
        self._note_work = self._keep_work(self, self._work_names(), self._work, self._restore)
        head = hbox(self._undo_buttons(), self._projecting, css="pw-head")
        folded = [code, self._link()] if self._has_link() else [code]
        foot = hbox(*folded, css="pw-foot")
        self.children = [w.HTML(css, layout={"display": "none"}), head, *children, foot]
        self.add_class("pw-panel")
        for foldout in folded:
            self.observe(foldout.refresh, self._setting_names())
            self._watch(self.prior, foldout.refresh)
        self.observe(self._keeper.note_change)
        self._watch(self.prior, self._keeper.note_change)

    def _has_link(self) -> bool:
        """Whether a link can reopen this panel. That needs a site, and a panel of this package."""
        is_own = type(self).__module__.startswith("proged_widgets.")
        return "PROGED_WIDGETS_SITE" in os.environ and is_own

    def _link(self) -> Foldout:
        """The control that offers a link to this panel, or says why there can be none."""
        offer = html_box("pw-note")

        def write() -> None:
            try:
                offer.value = _LINK.format(f"{type(self).__name__}={write_link(self._arguments())}")
            except InputError as refusal:
                offer.value = escape(str(refusal))

        return Foldout("Share these settings as a link", "Hide the link", offer, write)

    def _undo_buttons(self) -> w.HBox:
        """The buttons Undo and Redo. Each is shown only while it has something to do."""
        history = self._history
        guard = self._message.guard
        undo = quiet_button("Undo", guard(history.undo), "Undo your last change")
        redo = quiet_button("Redo", guard(history.redo), "Reverse the last Undo")

        def offer(_: object = None) -> None:
            show(undo, history.past)
            show(redo, history.future)

        offer()
        self._watch(history, offer)
        return hbox(redo, undo, css="pw-undoing")

    def _keep_work(
        self, owner: t.HasTraits, names: Iterable[str], work: Callable[[], Work], restore: Restore
    ) -> Action:
        """Let Undo take back the changes of the owner's named traits.

        `work()` gives what is to be kept, and `restore` puts that back. The returned function notes
        a change that no trait reports.
        """

        def note(_: object = None) -> None:
            self._history.note(restore, work())

        note()
        for name in names:
            owner.observe(note, name)
        self._on_close.callback(self._history.forget, restore)
        return note

    def _work_names(self) -> list[str]:
        """The names of the settings that Undo brings back."""
        return [name for name in self._setting_names() if name not in _LOOKS]

    def _work(self) -> Work:
        """The user's work in this panel, for Undo to bring back later."""
        return {name: getattr(self, name) for name in self._work_names()}

    def _restore(self, work: Work) -> None:
        """Bring back what `_work` gave."""
        for _ in range(2):  # A view may reset one setting when another one changes.
            with self.hold_trait_notifications():
                for name in self._work_names():
                    setattr(self, name, work[name])

    def _if_shown(self, part: str, words: str) -> str:
        """Some words of a caption that name a part, or nothing if that part is hidden."""
        return "" if part in self.hide else words

    def _unrelated_to(self, names: Iterable[str]) -> list[str]:
        """The names of the parts that neither contain one of the named parts nor lie in one."""
        self._check_names(names)
        kept = {self._parts[name] for name in names}
        inside = {widget for part in kept for widget in nested(part)}
        return [
            name
            for name, part in self._parts.items()
            if part not in inside and kept.isdisjoint(nested(part))
        ]

    def _call(self) -> str:
        """The constructor call for the record: the changed settings, and those always given."""
        usual = {name: getattr(self, name) for name in self._always_recorded}
        usual |= self.prior.parameters()
        settings = {n: f"{v:.4g}" if isinstance(v, float) else literal(v) for n, v in usual.items()}
        settings |= self._arguments()
        settings.pop("hide", None)
        listed = (f"{name}={code:.{_LONGEST_SETTING}}" for name, code in settings.items())
        return f"{type(self).__name__}({', '.join(listed)})"

    def _exhibits(self) -> list[str]:
        """The HTML of what the record shows: by default the first plot in sight, or the tables."""
        shown = list(nested(self, visible=True))
        for widget in shown:
            if isinstance(widget, Plot):
                return captioned(widget)
        return [one.value for one in shown if isinstance(one, w.HTML) and "<table" in one.value]

    def _watch(self, owner: t.HasTraits, handler: Callable, names: Any = t.All) -> None:
        """Observe traits of something that outlives this panel, until the panel closes."""
        owner.observe(handler, names)
        self._on_close.callback(owner.unobserve, handler, names)

    def _follow_prior(self, redraw: Action, *settings: str) -> None:
        """Call `redraw()` now, for each new grammar, and when the named settings change.

        A panel that another tab covers catches up when it is opened.
        """
        drawn = None

        def catch_up(change: t.Bunch | None = None) -> None:
            nonlocal drawn
            is_late = change is None or change.name == "_in_front"  # The cause is an earlier step.
            state = [self.prior.kind, self.prior.grammar, *(getattr(self, s) for s in settings)]
            if self._in_front and drawn != state:
                drawn = state
                with self._message.catching(), self._history.amending(is_late):
                    redraw()

        self._watch(self.prior, catch_up, ["grammar", "kind"])
        self.observe(catch_up, ["_in_front", *settings])
        catch_up()

    def _stop_work(self) -> None:
        """End background work. Called on closing, and when a view of the panel is removed."""

    def _arguments(self) -> dict[str, str]:
        """The Python source of each constructor argument that differs from its default, by name."""
        changed = self.prior.changed_settings()
        for name in self._setting_names():
            value = getattr(self, name)
            default = self.trait_defaults(name)
            # The types come first, since a table cannot be compared with a default.
            if type(value) is not type(default) or value != default:
                changed[name] = value
        return {name: as_code(value) for name, value in changed.items()}

    def _setting_names(self) -> list[str]:
        """The names of this panel's own settings, which exclude those of the prior."""
        return [
            name
            for name, trait in self.traits().items()
            if not (name.startswith("_") or trait.read_only or hasattr(w.VBox, name))
        ]

    def _check_names(self, names: Iterable[str]) -> None:
        """Refuse a name that belongs to no part of this panel."""
        if unknown := [name for name in names if name not in self._parts]:
            raise InputError(
                f"{type(self).__name__} has no part {unknown[0]!r}. "
                f"Choose from: {', '.join(self._parts)}."
            )

    @t.validate("hide")
    def _validate_hide(self, proposal: t.Bunch) -> tuple[str, ...]:
        """Refuse an unknown part in `hide`. Before the parts exist, `_compose` does that."""
        if self._parts:
            self._check_names(proposal.value)
        return proposal.value

    @t.observe("hide")
    def _hide_parts(self, _: object = None) -> None:
        for name, part in self._parts.items():
            set_class(part, "pw-hidden", name in self.hide)

    def _toggle_projector(self) -> None:
        self.projector = not self.projector

    @t.observe("projector")
    def _project(self, _: object) -> None:
        """Switch between the usual view and the projector view."""
        set_class(self, "pw-projector", self.projector)
        self._projecting.description = "Usual view" if self.projector else "Projector view"

    @t.observe("_view_count")
    def _stop_when_unseen(self, change: t.Bunch) -> None:
        """Stop background work when a view of this panel leaves the page.

        Running a cell again removes its panel from the page without closing it. The count of views
        need not reach zero, since a page that was reloaded never reports that its view has gone.
        """
        if change.old and change.new < change.old:
            self._stop_work()


def _inner_widgets(panel: Panel) -> set[w.Widget]:
    """The widgets that a panel refers to, at any depth, except those inside another panel.

    Attributes count as well as children, since a widget that is not on the page must be closed too.
    """
    found = {panel}
    values = [*vars(panel).values()]
    for value in values:  # the list grows as the loop goes on
        if type(value) in (dict, list, tuple):  # and no subclass, such as a parse tree
            values += value.values() if isinstance(value, dict) else value
        elif isinstance(value, w.Widget) and value not in found:
            found.add(value)
            if not isinstance(value, Panel):
                values += vars(value).values()
    return found - {panel}

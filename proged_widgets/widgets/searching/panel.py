"""The base class of the discovery panel and the race: a thin front to a `SearchState`."""

from __future__ import annotations

from collections.abc import Mapping
from operator import attrgetter

import ipywidgets as w
import traitlets as t

from proged_widgets.widgets.actions import acting
from proged_widgets.widgets.panel import Panel
from proged_widgets.widgets.parts import Message, columns, styled
from proged_widgets.widgets.record.keeper import as_text
from proged_widgets.widgets.searching.controls import CompilerNews, RunButtons, SlowNote
from proged_widgets.widgets.searching.state import SearchState
from proged_widgets.widgets.sliders import PriorSliders
from proged_widgets.widgets.style import read_css


class Forwarded(t.TraitType):
    """A trait of a panel that holds no value, but reads and sets that trait of another object.

    `path` leads from the panel to that object, as in "internal.source".
    """

    def __init__(self, trait: t.TraitType, path: str) -> None:
        super().__init__(trait.default(), help=trait.help, read_only=trait.read_only)
        self._owner = attrgetter(path)

    def get(self, obj: t.HasTraits, cls: type | None = None) -> object:
        return getattr(self._owner(obj), str(self.name))

    def set(self, obj: t.HasTraits, value: object) -> None:
        self._owner(obj).set_trait(self.name, value)


class SearchPanel(Panel):
    """A panel that runs a search. Its settings and results live in its state, `internal`.

    Each trait of the state, or of the state's data source, that has a help text is a trait of the
    panel too. A subclass names its `_state_class`, calls `_lay_out`, and draws in `_redraw`.
    """

    _state_class: type[SearchState]
    _css = read_css("searching/style.css")

    def __init_subclass__(cls) -> None:
        """Give the new panel class the public traits of its state and of its data source."""
        state = cls._state_class
        for path, owner in (("internal", state), ("internal.source", state.source_class)):
            for name, trait in owner.class_traits().items():
                if trait.help and not hasattr(cls, name):
                    setattr(cls, name, forwarded := Forwarded(trait, path))
                    forwarded.class_init(cls, name)

    def __init__(self, state: SearchState, data: object, settings: dict) -> None:
        self.internal = state
        if data is not None:
            settings["data"] = data
        super().__init__(**settings)
        state.begin(self.prior, self._message)
        self._buttons = RunButtons(state)
        self._slow = SlowNote()
        source = state.source
        self._keep_work(source, ["changes"], source.work, source.restore)
        self._note_search = self._keep_work(
            state, [], lambda: {"search": state.active}, state.restore
        )
        state.observe(self._take_search, "active")

    def start(self) -> None:
        """Begin a new search with the present settings, in the background."""
        self.internal.start()

    def pause(self) -> None:
        """Hold the search. `resume` spends the rest of its budget."""
        self.internal.pause()

    def stop(self) -> None:
        """End the search and keep what it found. `resume` gives it a new budget."""
        self.internal.stop()

    def resume(self) -> None:
        """Go on with the search that was paused, stopped, finished or loaded."""
        self.internal.resume()

    def step(self) -> None:
        """Draw `step_samples` more and pause. With new settings, this begins a new search."""
        self.internal.step()

    @property
    def _has_searched(self) -> bool:
        return self.internal.snapshot is not None

    def _take_search(self, change: t.Bunch) -> None:
        """Let Undo bring back a search that is replaced. The first search replaces none."""
        with acting(), self._history.amending(change.old is None):
            self._note_search()

    def _work_names(self) -> list[str]:
        """The settings of the search. Those of the data are kept together with their table."""
        return [*filter(self.internal.has_trait, super()._work_names())]

    def _redraw(self) -> None:
        """Show the state in the subclass's own views."""
        raise NotImplementedError

    def _lay_out(
        self,
        above: Mapping[str, w.Widget],
        below: Mapping[str, w.Widget],
        views: list[w.Widget],
        parts: Mapping[str, w.Widget],
        *css_classes: str,
    ) -> None:
        """Put the panel together, and make it follow the state from now on.

        The side column has controls `above` and `below` the sliders, and the `views` go under the
        buttons. A teacher can hide each control, and each of the further `parts`, by its name.
        """
        state = self.internal
        sliders = PriorSliders(self.prior)
        side = [*above.values(), sliders, *below.values()]
        notice = Message()
        main = [self._buttons, CompilerNews(self._message), self._slow, self._message, notice]
        self._compose(
            [styled(columns(side, [*main, *views]), "pw-search", *css_classes)],
            {**above, **below, "speed": self._buttons.speeds, **sliders.parts, **parts},
        )
        state.observe(lambda change: notice.say(change.new), "notice")
        t.dlink((self, "_in_front"), (state, "in_front"))
        self._watch(self.prior, state.take_new_prior, ["grammar", "kind", "functions"])
        settings = filter(state.has_trait, self._setting_names())
        state.observe(self._refresh, ["changes", "in_front", *settings])
        self.observe(self._refresh, "projector")
        for owner in (state, state.source):
            owner.observe(self._pass_on)
        self._refresh()

    def _pass_on(self, change: t.Bunch) -> None:
        """Tell the panel's own observers that one of its forwarded traits has changed."""
        if isinstance(getattr(type(self), change.name, None), Forwarded):
            self.notify_change(t.Bunch(change, owner=self))

    def _refresh(self, _: object = None) -> None:
        """Bring the views up to date, unless nobody can see them."""
        if self.comm is not None and self._in_front:
            self._buttons.update()
            self._slow.update(self.internal.budget().samples, bool(self.internal.source.order))
            self._redraw()

    def _exhibits(self) -> list[str]:
        """How far the search has come, and whether the settings are still those that it had."""
        self._buttons.update()
        return [f"<p>{self._buttons.text.value}</p>", as_text(self.internal.notice)]

    def _arguments(self) -> dict[str, str]:
        """The code of each constructor argument that is not at its default, the data included."""
        arguments = super()._arguments()
        source = self.internal.source
        if source.units is None:
            arguments.pop("units", None)  # the prior's, which the data's replace
        if "data" in arguments:
            arguments["data"] = source.data_as_code()
        return arguments

    def _stop_work(self) -> None:
        self.internal.stop_all_work()

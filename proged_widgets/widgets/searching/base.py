"""What the discovery panel and the race share: a search in the background, and its buttons."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import ipywidgets as w
import traitlets as t

from proged_widgets.errors import InputError
from proged_widgets.widgets.parts import Message, note, show, styled
from proged_widgets.widgets.record.keeper import as_text
from proged_widgets.widgets.runner import Runner
from proged_widgets.widgets.searching.controls import RunButtons, speed_menu
from proged_widgets.widgets.searching.engine import Budget, Search, Snapshot, get_ready
from proged_widgets.widgets.searching.pace import FULL, Pace, checked_speed
from proged_widgets.widgets.searching.source import DataPanel, is_own
from proged_widgets.widgets.style import read_css

if TYPE_CHECKING:
    pass

_CHANGES = {"grammar": "prior"}
_KEPT = "What was found is kept, and Resume goes on from it."


class SearchPanel(DataPanel):
    """A subclass says who runs (`_run_settings`) and shows each `_snapshot` (`_redraw`)."""

    samples = t.CInt(None, allow_none=True, min=1, help="The budget in samples.").tag(setting=True)
    seconds = t.Float(None, allow_none=True, min=1e-3, help="And in time.").tag(setting=True)
    seed = t.Int(0, min=0, max=2**32 - 1, help="Fixes the search's draws.").tag(setting=True)
    workers = t.Int(1, min=-1, help="The cores to use; -1 for all.").tag(setting=True)
    step_samples = t.Int(100, min=1, help="The samples that Step draws.").tag(setting=True)
    speed: Any = t.TraitType(FULL, help="Samples a second, or a word.").tag(setting=True)
    status = t.Enum(["ready", "running", "paused", "stopped", "finished"], "ready", read_only=True)
    _always_recorded: tuple[str, ...] = ("data", "seed")
    _css = read_css("searching/style.css")

    def __init__(self, data: Any = None, **settings: Any) -> None:
        self._runner = Runner(self._take, self._ended)
        self._warmer = Runner(self._show_news, self._warmed)
        self._running: Search | None = None  # the one that the buttons act on
        self._search: Search | None = None  # the one shown: the same, once it has a snapshot
        self._snapshot: Snapshot | None = None
        self._stepping = False
        super().__init__(data, **settings)
        self._speeds = speed_menu(self)
        self._buttons = RunButtons(self, self._message, self._speeds)
        self._warming = styled(note(), "pw-warming")
        self._stale = Message()
        self._show_news("")

    def start(self) -> None:
        """Begin a new search with the present settings, in the background."""
        self._launch(self._new_search())

    def pause(self) -> None:
        """Hold the search. `resume` spends the rest of its budget."""
        if self.status == "running":
            self._halt("paused")

    def stop(self) -> None:
        """End the search and keep what it found. `resume` gives it a new budget."""
        if self.status in ("running", "paused"):
            self._halt("stopped")

    def resume(self) -> None:
        """Go on with the search that was paused, stopped, finished or loaded."""
        if self._running is None:
            raise InputError("There is no search to resume. Press Start, or load a saved run.")
        if self.status != "running":
            unspent = self.status == "paused" and not (self._snapshot and self._snapshot.share >= 1)
            self._launch(self._running, more=None if unspent else self._budget())

    def step(self) -> None:
        """Draw `step_samples` more and pause. With new settings, this begins a new search."""
        search = self._running
        at_rest = self.status not in ("running", "paused")
        if search is None or at_rest and (self.dataset is None or self._changes()):
            search = self._new_search()
        self._launch(search, step=self.step_samples)

    def _new_search(self) -> Search:
        """Built-in data get their units once a prior needs them."""
        if self._needs_units() and self.units is None and not is_own(self.data):
            self.units = True
        return Search(self._run_settings(), self._budget())

    def _needs_units(self) -> bool:
        return bool(self.prior.kind == "dimensional")

    def _run_settings(self) -> tuple[Any, ...]:
        """The runs that Start would begin."""
        raise NotImplementedError

    def _redraw(self) -> None:
        """Show `_snapshot`, which may be None."""
        raise NotImplementedError

    def _usual_budget(self) -> Budget:
        """The budget while neither `samples` nor `seconds` is set: the paper's."""
        return Budget(samples=100_000)

    def _budget(self) -> Budget:
        if self.samples is None and self.seconds is None:
            return self._usual_budget()
        return Budget(self.samples or math.inf, self.seconds or math.inf)

    def _notices(self) -> list[w.Widget]:
        """The buttons, the progress and the lines of news, for the top of the panel."""
        return [self._buttons, self._warming, self._message, self._stale]

    def _begin(self, *settings: str) -> None:
        """Follow the prior and these settings, and get the kernels ready. Call it last."""
        self._watch(self.prior, self._note_changes, "grammar")
        self._watch(self.prior, self._runner.give_way, "grammar")
        self.observe(self._note_changes, ["dataset", "seed", *settings])
        self.observe(self._show_progress, ["status", "dataset"])
        self.observe(self._refresh, "_in_front")
        self._refresh()
        self._warmer.start(get_ready())

    def _launch(self, search: Search, more: Budget | None = None, step: int | None = None) -> None:
        snapshots = search.snapshots(self.workers, Pace(lambda: self.speed), more, step)
        self._runner.start(snapshots, Snapshot.summarised)
        self._running = search
        self._stepping = step is not None
        self._message.clear()
        self.set_trait("status", "running")
        self._note_changes()
        self._show_progress()

    def _adopt(self, settings: Any, result: Any) -> None:
        """Take a result from elsewhere as the panel's own stopped search."""
        search = Search([settings], self._budget(), [result])
        self._runner.start(search.as_it_stands(), Snapshot.summarised)
        self._running = search
        self.set_trait("status", "stopped")
        self._note_changes()

    def _halt(self, status: str) -> None:
        self._runner.stop()
        self.set_trait("status", status)

    def _take(self, snapshot: Snapshot) -> None:
        is_new = self._search is not self._running
        self._search = self._running
        self._snapshot = snapshot
        self._keep(snapshot, is_new)
        self._refresh()

    def _keep(self, snapshot: Snapshot, is_new: bool) -> None:
        """Put the snapshot's results in the panel's traits. The first of a search `is_new`."""
        raise NotImplementedError

    def _ended(self, error: BaseException | None) -> None:
        """Settle the status. A search that was refused leaves the one before it in place."""
        began = self._running is self._search
        self._running = self._search
        if not began:
            self.set_trait("status", "stopped" if self._search else "ready")
        elif error is not None:
            self.set_trait("status", "stopped")
        elif self.status == "running":
            self.set_trait("status", "paused" if self._stepping else "finished")
        if isinstance(error, KeyboardInterrupt):
            self._message.say(f"Interrupted. {_KEPT}")
        elif error is not None:
            self._message.report(error, _KEPT * (began and not isinstance(error, InputError)))
        self._note_changes()
        self._refresh()

    def _refresh(self, _: object = None) -> None:
        """Bring the views up to date, unless nobody can see them."""
        if self.comm is not None and self._in_front:
            self._show_progress()
            self._redraw()

    def _show_progress(self, _: object = None) -> None:
        snapshot = self._snapshot if self._search is self._running else None
        status = "waiting" if self.status == "ready" and self.dataset is None else self.status
        self._buttons.update(status, snapshot, resumable=self._running is not None)
        for control in (self._buttons.step, self._speeds):  # a search for systems has no draws
            show(control, not self._ode_order)

    def _exhibits(self) -> list[str]:
        """How far the search has come, and whether the settings are still those that it had."""
        self._show_progress()
        return [f"<p>{self._buttons.text.value}</p>", as_text(self._stale.text)]

    def _changes(self) -> list[str]:
        """The names of what has changed since the search began."""
        if self._running is None or self.dataset is None:
            return []
        changed = [
            _CHANGES.get(name, name)
            for old, new in zip(self._running.settings, self._run_settings(), strict=True)
            for name, value in old._asdict().items()
            if value != getattr(new, name, None)
        ]
        return ["data"] if "data" in changed else list(dict.fromkeys(changed))

    def _note_changes(self, _: object = None) -> None:
        try:
            changed = " and ".join(self._changes())
        except InputError:  # the new prior does not suit these data, which Start will explain
            changed = "prior"
        self._stale.say(
            changed and f"Your change of {changed} applies to the next run: press Start."
        )

    def _show_news(self, html: str) -> None:
        self._warming.value = html
        show(self._warming, bool(html))

    def _warmed(self, error: BaseException | None) -> None:
        self._show_news("")
        if isinstance(error, Exception):
            self._message.report(error)

    @t.validate("speed")
    def _validate_speed(self, proposal: Any) -> float | str:
        return checked_speed(proposal.value)

    def _stop_work(self) -> None:
        self.stop()

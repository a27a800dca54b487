"""The state behind a panel that searches: its data, its budget, and the search in the background.

The buttons call `start`, `pause`, `resume`, `step` and `stop`. A `Runner` then draws snapshots from
a `Search` (`engine.py`) in the background. Views observe `changes`, and read `snapshot`.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import traitlets as t

from proged_widgets.errors import InputError
from proged_widgets.search.settings import Settings
from proged_widgets.search.strategies.catalogue import MONTE_CARLO, StrategyKind
from proged_widgets.widgets.actions import end_news
from proged_widgets.widgets.history import Work
from proged_widgets.widgets.parts import Message
from proged_widgets.widgets.runner import Errand, Runner
from proged_widgets.widgets.searching.engine import (
    FULL,
    Budget,
    Search,
    Snapshot,
    Summary,
    checked_speed,
)
from proged_widgets.widgets.searching.source import DataSource, is_own
from proged_widgets.widgets.state import Prior

_KEPT = "The results so far are kept. Press Resume to continue."


class SearchState(t.HasTraits):
    """A search with its settings. A subclass writes `run_settings` and `keep_results`."""

    samples = t.CInt(None, allow_none=True, min=1, help="The budget in samples.")
    seconds = t.Float(None, allow_none=True, min=1e-3, help="The budget in time.")
    seed = t.Int(0, min=0, max=2**32 - 1, help="Fixes the search's draws.")
    workers = t.Int(1, min=-1, help="The cores to use; -1 for all.")
    step_samples = t.Int(100, min=1, help="The samples that Step draws.")
    speed: t.TraitType = t.TraitType(FULL, help='Samples a second, or "rising" or "full".')
    status = t.Enum(
        ["ready", "running", "paused", "stopped", "finished"],
        "ready",
        read_only=True,
        help="What the search is doing.",
    )
    changes = t.Int()  # goes up whenever the search or the data have something new to show
    prior_changes = t.Int()  # the same for the prior, whose sliders move too often to redraw all
    searches = t.Int()  # goes up when a new search gives its first snapshot
    notice = t.Unicode()  # says which settings have changed since the search began
    in_front = t.Bool()  # False while another tab of the Lab covers the panel
    active = t.Instance(Search, allow_none=True)  # the search that the buttons act on
    source_class = DataSource
    run_traits: tuple[str, ...]  # the traits that `run_settings` reads

    def __init__(self) -> None:
        super().__init__()
        self.source = self.source_class()
        self.runner = Runner(self._take, self._ended)
        self._runners = [self.runner]  # and then the errands of the views
        self.snapshot: Snapshot | None = None
        self.shown: Search | None = None  # the active search, as soon as it has given a snapshot
        self._is_stepping = False

    def begin(self, prior: Prior, message: Message) -> None:
        """Read the data and begin to follow changes. Call it once the first settings are set."""
        self.prior = prior
        self.message = message
        self.source.begin()
        self.source.observe(self._announce, "changes")
        self.observe(self._write_notice, self.run_traits)

    def run_settings(self) -> list[Settings]:
        """The settings of each run that Start would begin now."""
        raise NotImplementedError

    def keep_results(self, is_new: bool) -> None:
        """Put the snapshot's results where the user reads them. `is_new` marks a search's first."""
        raise NotImplementedError

    def shown_settings(self) -> Sequence[Settings]:
        """The settings under which the active search is shown, and would go on."""
        return self.active.settings if self.active else ()

    def needs_units(self) -> bool:
        """Whether a run would use a dimensional grammar, which needs the data's units."""
        return self.prior.kind == "dimensional"

    @property
    def kind(self) -> StrategyKind:
        """The row of the list of strategies whose budget is the usual one."""
        return MONTE_CARLO

    def budget(self) -> Budget:
        """The budget that Start would give a search."""
        if self.samples is None and self.seconds is None:
            return Budget.of(self.kind.samples, self.kind.seconds)
        return Budget.of(self.samples, self.seconds)

    def set_budget(self, budget: Budget) -> None:
        """Set `samples` and `seconds` as one change."""
        with self.hold_trait_notifications():
            self.samples, self.seconds = budget.limits()

    @property
    def summaries(self) -> tuple[Summary, ...]:
        """The latest summary of each run, or nothing before the first search."""
        return self.snapshot.summaries if self.snapshot else ()

    @property
    def is_under_way(self) -> bool:
        """Whether a search is running or paused."""
        return self.status in ("running", "paused")

    def start(self) -> None:
        """Begin a new search with the present settings, in the background."""
        self._launch(self._new_search())

    def pause(self) -> None:
        """Hold a running search."""
        if self.status == "running":
            self.runner.stop()
            self._set_status("paused")

    def stop(self) -> None:
        """End a running or paused search, and keep what it found."""
        if self.is_under_way:
            self.runner.stop()
            self._set_status("stopped")

    def resume(self) -> None:
        """Go on with the search. A paused one spends what is left; any other gets a new budget."""
        if self.active is None:
            raise InputError("There is no search to resume. Press Start, or load a saved run.")
        if self.status != "running":
            has_more = self.status == "paused" and not (self.snapshot and self.snapshot.share >= 1)
            self._launch(self.active, more=None if has_more else self.budget())

    def step(self) -> None:
        """Draw `step_samples` more and pause. With new settings, this begins a new search."""
        search = self.active
        if not search or not self.is_under_way and (not self.source.dataset or self._differences()):
            search = self._new_search()
        self._launch(search, step=self.step_samples)

    def adopt(self, search: Search) -> None:
        """Show a search that was loaded or that Undo brings back, without going on with it."""
        self.active = search
        self.runner.start(search.as_it_stands(), Snapshot.summarised)
        self._set_status("paused" if search.status == "running" else search.status)

    def restore(self, work: Work) -> None:
        """Bring back the search in `work`, unless it is the active one or has found nothing."""
        search = work["search"]
        if search and search.results and search is not self.active:
            self.adopt(search)

    def errand(self, show: Callable, message: Message) -> Errand:
        """A new Errand for a view's background work, which `wait` and `stop_all_work` cover."""
        self._runners.append(errand := Errand(show, message))
        return errand

    def wait(self) -> None:
        """Block until the search has ended or paused, and the views' own work is done."""
        for runner in self._runners:
            runner.wait()

    def stop_all_work(self) -> None:
        """Stop the search and the views' own work."""
        self.stop()
        for runner in self._runners:
            runner.stop()

    def take_new_prior(self, _: object) -> None:
        """React to a change of the prior. The search rests, so that a slider moves smoothly."""
        self.runner.give_way()
        self._write_notice()
        self.prior_changes += 1

    def _new_search(self) -> Search:
        """A search with the present settings. Built-in data get their units if it needs them."""
        source = self.source
        if self.needs_units() and source.units is None and not is_own(source.data):
            source.units = True
        return Search(self.run_settings(), self.budget())

    def _launch(self, search: Search, more: Budget | None = None, step: int = 0) -> None:
        """Run a search in the background. `more` and `step` are as in `Search.snapshots`."""
        if search is self.active:
            search.settings = self.shown_settings()
        snapshots = search.snapshots(self.workers, lambda: self.speed, more, step)
        self.runner.start(snapshots, Snapshot.summarised)
        self.active = search
        self._is_stepping = step > 0
        self.message.clear()
        end_news()
        self._set_status("running")

    def _take(self, snapshot: Snapshot) -> None:
        """Make a snapshot from the background the one on show."""
        is_new = self.shown is not self.active
        if is_new and self.shown:
            self.shown.rest()
        self.shown = self.active
        self.snapshot = snapshot
        self.keep_results(is_new)
        if is_new:
            self.searches += 1
        self.changes += 1

    def _ended(self, error: BaseException | None) -> None:
        """Set the status after the background work has ended, and report its error if it had one.

        A search that was refused before its first snapshot leaves the earlier search in place.
        """
        has_begun = self.active is self.shown
        self.active = self.shown
        if isinstance(error, KeyboardInterrupt):
            self.message.say(f"Interrupted. {_KEPT}")
        elif error:
            is_our_fault = has_begun and not isinstance(error, InputError)
            self.message.report(error, _KEPT if is_our_fault else "")
        if error or not has_begun:
            self._set_status("stopped" if self.shown else "ready")
        elif self.status == "running":
            self._set_status("paused" if self._is_stepping else "finished")

    def _set_status(self, status: str) -> None:
        """Set `status`, and have the views redraw."""
        self.set_trait("status", status)
        if self.active:
            self.active.status = status
        self._announce()

    def _announce(self, _: object = None) -> None:
        """Bring the `notice` up to date, and have the views redraw."""
        self._write_notice()
        self.changes += 1

    def _differences(self) -> list[str]:
        """The names of the settings in which a new search would differ from the active one."""
        if not (self.active and self.source.dataset):
            return []
        changed = dict.fromkeys(
            name.replace("grammar", "prior")
            for old, new in zip(self.shown_settings(), self.run_settings(), strict=True)
            for name, value in old._asdict().items()
            if value != getattr(new, name, None)
        )
        return ["data"] if "data" in changed else [*changed]

    def _write_notice(self, _: object = None) -> None:
        """Put in `notice` which settings have changed since the active search began."""
        try:
            changed = " and ".join(self._differences())
        except InputError:  # the new prior does not suit these data, which Start will explain
            changed = "prior"
        self.notice = changed and f"Your change of {changed} applies to the next run: press Start."

    @t.validate("speed")
    def _validate_speed(self, proposal: t.Bunch) -> float | str:
        return checked_speed(proposal.value)

"""ExperimentPanel: the paper's experiment, and a small one with the prior of the sliders."""

from __future__ import annotations

from collections import Counter
from collections.abc import Generator
from dataclasses import dataclass, field
from typing import Any

import ipywidgets as w
import pandas as pd
import traitlets as t

from proged_widgets.errors import InputError
from proged_widgets.grammar.presets import PRESETS
from proged_widgets.studies.experiment import trial_table
from proged_widgets.studies.experiment_trials import (
    CLASS_SIZE,
    SIZES,
    Outcomes,
    Plan,
    WithUnits,
    conduct_in_steps,
    load_outcomes,
    plan,
    shipped,
)
from proged_widgets.studies.theory import MEASURES, AnyPrior
from proged_widgets.widgets.experiment.views import MINE, Boxes, Equations, SuccessCurves, Summary
from proged_widgets.widgets.history import Work
from proged_widgets.widgets.parts import button, columns, html_box, row, vbox
from proged_widgets.widgets.runner import Runner
from proged_widgets.widgets.searching.engine import compiler_news
from proged_widgets.widgets.sliders import PriorSliders
from proged_widgets.widgets.state import Prior
from proged_widgets.widgets.style import read_css
from proged_widgets.widgets.theory.parts import StudyPanel

VIEWS = {"Success": SuccessCurves, "Summary": Summary, "Equations": Equations, "Complexity": Boxes}


@dataclass
class _OwnStudy:
    """The user's study: the settings with which it was run, and the outcomes so far."""

    design: object = None
    prior: AnyPrior = "default"
    trials: int = 0  # in all its runs
    runs: int = 1
    outcomes: Outcomes = field(default_factory=dict)

    def whole_runs(self) -> Outcomes:
        """The outcomes of the runs whose trials are all done."""
        done = Counter(trial.run for trial in self.outcomes)
        whole = {run for run, count in done.items() if count * self.runs == self.trials}
        return {trial: one for trial, one in self.outcomes.items() if trial.run in whole}


class ExperimentPanel(StudyPanel):
    """Monte-Carlo search on the 100 Feynman problems: the shipped study, and one of your own."""

    view = t.Enum(list(VIEWS), "Success", help="The figure or table shown.")
    measure = t.Enum(MEASURES, MEASURES[0], help="What the box plots show.")
    file = t.CUnicode(help="A study's file, in place of the shipped one.")
    runs = t.Int(CLASS_SIZE["runs"], min=1, max=100, help="Of your study.")
    samples = t.Int(CLASS_SIZE["samples"], min=1, max=int(SIZES[-1]))
    seed = t.Int(0, min=0, max=2**32 - 1, help="Fixes your study's numbers.")
    _css = read_css("experiment/style.css")

    def __init__(self, **settings: Any) -> None:
        self._runner = Runner(self._advance, self._ended)
        self._mine = _OwnStudy()
        super().__init__(**settings)
        self._study = self._load()
        sliders = PriorSliders(self.prior)
        self._start = button("Run with my prior", self.start, button_style="primary")
        self._stop = button("Stop", self.stop)
        self._bar = w.FloatProgress(max=1)
        self._status = html_box("pw-note pw-status")
        self._status.observe(self._keeper.note_change, "value")
        runner = vbox(row(self._start, self._stop), self._bar, self._status)
        views = self._make_views(VIEWS)
        body = columns([sliders, self._measure, runner], [views, *self._pages.values()])
        self._compose([self._message, body], sliders.parts | {"run": runner, "views": views})
        self._drawn: dict[str, object] = {}
        self._follow_prior(self._redraw, "view", "measure", "runs", "samples", "seed")
        self.observe(self._reload, "file")
        self._watch(self.prior, self._runner.give_way, "grammar")

    @property
    def results(self) -> pd.DataFrame:
        """A row for each trial of the study shown, and for each of your own done so far."""
        return trial_table(self._study | self._mine.outcomes)

    def start(self) -> None:
        """Run the study with the prior of the sliders, going on with it if it was stopped."""
        grammar_for = WithUnits(Prior(**self.prior.settings()).grammar_for)
        trials = plan({MINE: grammar_for}, self.runs, self.samples, seed=self.seed)
        if self._mine.design != self._wanted():
            is_first = not self._mine.outcomes
            self._mine = _OwnStudy(self._wanted(), grammar_for, len(trials), self.runs)
            with self._history.amending(is_first):
                self._note_work()
        self._runner.start(_steps(trials, self._mine.outcomes))
        with self._message.catching():
            self._redraw()

    def stop(self) -> None:
        """Stop the study, and keep the trials that are done."""
        self._runner.stop()

    def wait(self) -> pd.DataFrame:
        """The `results`, once the study has ended."""
        self._runner.wait()
        return self.results

    def _exhibits(self) -> list[str]:
        """The HTML of the open view, after the status of the user's study if there is one."""
        status = f"<p>{self._status.value}</p>" if self._mine.outcomes else ""
        return [status, *super()._exhibits()]

    def _work(self) -> Work:
        return super()._work() | {"study": self._mine}

    def _restore(self, work: Work) -> None:
        """Bring the settings back, and a study that a later one has replaced."""
        super()._restore(work)
        if work["study"].outcomes and work["study"] is not self._mine:
            self._runner.start(_steps({}, work["study"].outcomes))  # This ends the later one.
            self._mine = work["study"]
            self._note_work()
            self._redraw()

    def _stop_work(self) -> None:
        self.stop()

    def _load(self) -> Outcomes:
        """Read the study that `file` names, or else the one that ships with the package."""
        study = load_outcomes(self.file) if self.file else shipped()
        if not study:
            raise InputError(f"The study in {self.file} has no results yet. Run it first.")
        return study

    def _reload(self, _: object) -> None:
        """Show the study in the new `file`. If it cannot be read, say so and keep the old one."""
        with self._message.catching():
            self._study = self._load()
            self._redraw()

    def _redraw(self) -> None:
        """Show the chosen view, filling it again only if what it shows has changed."""
        self._show_status()
        outcomes = self._mine.whole_runs() | self._study
        view = self._open_view("Complexity")
        if self._drawn.get(self.view) != (outcomes, self.measure):
            priors = {**PRESETS, MINE: self._mine.prior}
            view.update(outcomes, self.measure if self.view == "Complexity" else priors)
            self._drawn[self.view] = outcomes, self.measure
        if self.view == "Success":
            view.predict(self.prior.grammar_for)
        budgets = sorted({trial.samples for trial in outcomes})
        if len(budgets) > 1 and self.view != "Success":
            self._message.say(
                f"The budgets differ by a factor of {budgets[-1] / budgets[0]:,.4g}, so these "
                "counts do not show which prior is better. The view “Success” compares them at "
                "equal budgets."
            )
        elif self.prior.kind == "dimensional":
            self._message.say(
                "The searches with your prior use each problem's units. The predictions do not."
            )

    def _advance(self, step: str | Outcomes) -> None:
        """Show a step of the background work: the compiler's news, or the outcomes of the trials
        done.

        A run is added to the views only when all its trials are done.
        """
        if isinstance(step, str):
            self._status.value = step
            return
        earlier = self._mine.whole_runs()
        self._mine.outcomes = step
        if self._mine.whole_runs() != earlier:
            self._redraw()
        self._show_status()

    def _ended(self, error: BaseException | None) -> None:
        """Show that the user's study has ended, with the error that ended it, if any."""
        self._show_status()
        if isinstance(error, Exception):
            self._message.report(error)

    def _wanted(self) -> tuple:
        """The settings that decide the results of the user's study, to compare with those that it
        was run with.
        """
        return self.prior.settings(), self.runs, self.samples, self.seed

    def _show_status(self) -> None:
        """Set the buttons, the bar and the line under them."""
        busy = self._runner.busy
        mine = self._mine
        done = len(mine.outcomes)
        same = mine.design == self._wanted()
        finished = bool(done) and done == mine.trials
        self._start.disabled = busy or (same and finished)
        self._stop.disabled = not busy
        resumable = same and done and not finished and not busy
        self._start.description = "Go on" if resumable else "Run with my prior"
        self._bar.value = done / mine.trials if done else 0
        if not (done or busy):
            self._status.value = (
                f"Ready to try this prior on all 100 problems: {self.runs} × {self.samples:,} "
                "samples each."
            )
            return
        state = "Running" if busy else "Finished" if finished else "Stopped"
        solved = sum(outcome.solved for outcome in mine.outcomes.values())
        earlier = "" if same else " These used your earlier settings."
        self._status.value = f"{state}: {done} of {mine.trials} searches, {solved} solved.{earlier}"


def _steps(trials: Plan, done: Outcomes) -> Generator[str | Outcomes | None]:
    """The compiler's progress, then the outcomes after each trial, with None during a trial."""
    yield from compiler_news()
    yield from conduct_in_steps(trials, done)

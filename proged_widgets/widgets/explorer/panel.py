"""PriorExplorer: drag the sliders and watch the prior change."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import ipywidgets as w
import traitlets as t

from proged_widgets.grammar.grammar import Grammar
from proged_widgets.grammar.learning.corpus import Example
from proged_widgets.widgets.explorer import plots as prior_plots
from proged_widgets.widgets.explorer.file import PriorFile
from proged_widgets.widgets.explorer.formula import FormulaOdds
from proged_widgets.widgets.explorer.learning import Learner
from proged_widgets.widgets.explorer.lists import Gallery
from proged_widgets.widgets.explorer.rules import RuleList
from proged_widgets.widgets.explorer.units import removed_html
from proged_widgets.widgets.panel import Panel
from proged_widgets.widgets.parts import (
    Message,
    button,
    columns,
    grid,
    magnitude,
    note,
    row,
    show,
    styled,
)
from proged_widgets.widgets.plots import Plot
from proged_widgets.widgets.record.keeper import as_text
from proged_widgets.widgets.record.picture import picture
from proged_widgets.widgets.sliders import PriorSliders
from proged_widgets.widgets.state import PARAMETERS, Prior
from proged_widgets.widgets.style import read_css
from proged_widgets.widgets.vocabulary import Vocabulary

PLOTS = ("coverage", "heights", "samples", "mix")
_STILL = (
    "<b>{}</b> cannot move the height plots: {} give trees of the same shape. "
    "Watch the sampled equations."
)
_WHY = {
    "p": "<b>p</b> is Occam's razor: the lower it is, the more the prior favours low trees.",
    "q": _STILL.format("q", "all the variables"),
    "r_sum": _STILL.format("r_sum", "+ and −"),
    "r_mul": _STILL.format("r_mul", "× and ÷"),
    "r_const": "<b>r_const</b> moves the heights a little: a constant ends its branch one step "
    "sooner than a variable does.",
    "r_funct": _STILL.format("r_funct", "functions and brackets"),
}
_DIMENSIONAL = "Every formula has the units of the last column below. Constants are pure numbers."
_INVITATION = "Drag a slider and watch what changes."
_PINNING = " Press Pin first to compare with where you were."
_CUSTOM = "This is a grammar of your own. The grammar editor can change any of its rules."


class PriorExplorer(Panel):
    """The sliders of a prior, beside what it makes likely."""

    formula = t.Unicode("x + y", help="A formula, a sentence or a Feynman id.").tag(setting=True)
    examples = t.Unicode("", help="Formulas to learn from, one a line.").tag(setting=True)
    strength = t.Float(1.0, min=0.01, max=1000, help="The prior's weight.").tag(setting=True)
    height = t.Int(20, min=4, max=100, help="The greatest height plotted.").tag(setting=True)
    seed = t.Int(0, min=0, max=2**63, help="Fixes the random numbers.").tag(setting=True)
    plot = t.Enum(PLOTS, "heights", help="The projector view's plot.").tag(setting=True)
    pinned = t.Instance(Grammar, allow_none=True, help="The ghost's grammar.").tag(setting=True)
    _css = read_css("explorer/style.css")

    def __init__(self, prior: Prior | Grammar | None = None, **settings: Any) -> None:
        super().__init__(prior=prior, **settings)
        controls = self._make_controls()
        views = self._make_views()
        cards = [styled(views[name], "pw-card") for name in ("formula", "learn", "file")]
        plots = grid(self._switch, *(views[name] for name in PLOTS))
        top = styled(w.HBox([self._gallery, plots]), "pw-beside")
        side = [self._sliders, self._why, controls["pin"], self._vocabulary]
        for part in (self._why, self._vocabulary, self._rules, *cards):
            styled(part, "pw-backstage")
        body = columns(side, [self._removed, top, self._rules, *cards])
        self._compose([self._message, styled(body, "pw-explorer")], controls | views)
        self.observe(self._choose_plot, ["plot", "hide"])
        self._choose_plot()
        self._explained = self.prior.settings()
        self._follow_prior(self._redraw, "height", "seed", "pinned", "formula")
        self._watch(
            self.prior, self._vocabulary.show_prior, ["kind", "variables", "functions", "units"]
        )

    def _make_controls(self) -> dict[str, w.DOMWidget]:
        self._sliders, self._vocabulary = PriorSliders(self.prior), Vocabulary(self.prior)
        self._why = styled(note(), "pw-why")
        self._pin = button("Pin", self._pin_prior, "Keep these curves as a ghost to compare with")
        self._unpin = button("Unpin", lambda: setattr(self, "pinned", None), "Remove the ghost")
        return self._sliders.parts | {
            "pin": row(self._pin, self._unpin),
            "variables": self._vocabulary.variables,
            "units": self._vocabulary.units,
            "functions": self._vocabulary.functions,
        }

    def _make_views(self) -> dict[str, w.DOMWidget]:
        self._coverage = prior_plots.CoverageByHeight()
        self._heights = prior_plots.HeightDistribution()
        self._samples = prior_plots.CoverageBySamples()
        self._mix = prior_plots.SymbolMix()
        self._rules = RuleList()
        self._removed = styled(w.HTML(), "pw-removed")
        self._gallery = Gallery(lambda: setattr(self, "seed", self.seed + 1), rows=11)
        self._odds, self._learner = FormulaOdds(self._favour), Learner(self.prior, self._learn)
        self._file = PriorFile(self.prior)
        self._switch = styled(w.ToggleButtons(options=PLOTS), "pw-switch", "pw-onstage")
        t.link((self, "plot"), (self._switch, "value"))
        t.link((self, "formula"), (self._odds.text, "value"))
        t.link((self, "examples"), (self._learner.text, "value"))
        t.link((self, "strength"), (self._learner.strength, "value"))
        return {
            "coverage": self._coverage,
            "heights": self._heights,
            "samples": self._samples,
            "mix": self._mix,
            "rules": self._rules,
            "removed": self._removed,
            "gallery": self._gallery,
            "formula": self._odds,
            "favour": self._odds.favour,
            "learn": self._learner,
            "file": self._file,
        }

    def _main_plot(self) -> Plot | None:
        """The one that `plot` names or, if that is hidden, the first that is not."""
        names = (name for name in (self.plot, *PLOTS) if name not in self.hide)
        return next((self._parts[name] for name in names), None)

    def _choose_plot(self, _: object = None) -> None:
        for name in PLOTS:
            part = self._parts[name]
            is_main = self._parts[name] is self._main_plot()
            (part.remove_class if is_main else part.add_class)("pw-backstage")

    def _exhibits(self) -> list[str]:
        plot = self._main_plot()
        odds = self._odds.odds
        shown = [picture(plot), f"<p>{plot.sentence.value}</p>"] if plot else []
        if odds and "formula" not in self.hide:
            shown.append(as_text(f"{self.formula}: {magnitude(-odds.log10)} samples expected."))
        return shown

    def _pin_prior(self) -> None:
        self.pinned = self.prior.grammar

    def _favour(self, formula: Example) -> None:
        self._learn([formula], self._odds.message)

    def _learn(self, examples: Iterable[Example], message: Message) -> None:
        """Fit the prior to the examples, with a ghost of where it stood unless there is one."""
        earlier = self.prior.grammar
        with message.catching():
            news = self._learner.learn(examples, self.strength)
            self.pinned = self.pinned or earlier
            message.say(news)

    def _redraw(self) -> None:
        """Update every view, first those that stand beside the sliders."""
        grammar = self.prior.grammar
        pinned = self.pinned
        self._mix.update(grammar, pinned)
        self._coverage.update(grammar, pinned, self.height)
        self._heights.update(grammar, pinned, self.height, self.seed)
        self._samples.update(grammar, pinned)
        self._explain()
        self._removed.value = removed_html(grammar)
        show(self._removed, bool(self._removed.value))
        show(self._unpin, pinned is not None)
        self._rules.update(grammar, pinned)
        self._gallery.update(grammar, self.seed)
        self._odds.update(grammar, pinned, self.formula)
        self._file.update()

    def _explain(self) -> None:
        """Say what the one slider that has just moved can and cannot do."""
        earlier = self._explained
        self._explained = self.prior.settings()
        moved = [name for name, value in self._explained.items() if value != earlier[name]]
        if self.prior.kind == "dimensional":
            self._why.value = _DIMENSIONAL
        elif len(moved) == 1 and moved[0] in PARAMETERS[self.prior.kind]:
            self._why.value = _WHY[moved[0]]
        elif moved or not self._why.value:
            invitation = _INVITATION + _PINNING * ("pin" not in self.hide)
            self._why.value = _CUSTOM if self.prior.kind == "custom" else invitation

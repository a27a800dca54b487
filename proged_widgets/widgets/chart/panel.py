"""ChartPanel: parse a sentence with CKY, a cell at a time."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import ipywidgets as w
import traitlets as t

from proged_widgets.errors import InputError
from proged_widgets.grammar.display.trees import tree_svg
from proged_widgets.grammar.grammar import Grammar
from proged_widgets.grammar.parsing.binary import binary_form, binary_rules
from proged_widgets.grammar.parsing.chart import Item
from proged_widgets.grammar.parsing.sentences import sentence as as_tokens
from proged_widgets.grammar.text.notation import with_share
from proged_widgets.grammar.vocabulary import shapes_of
from proged_widgets.widgets.chart.analysis import Analysis, Span, tokens_of
from proged_widgets.widgets.chart.arithmetic import empty_html, inside_html, outside_html, words_of
from proged_widgets.widgets.chart.base import OTHER_GRAMMAR, PRIOR, StepPanel
from proged_widgets.widgets.chart.examples import SENTENCES
from proged_widgets.widgets.chart.rivals import cards_html, verdict_html
from proged_widgets.widgets.chart.triangle import ROOMY, Triangle
from proged_widgets.widgets.editor.rules import RuleSliders
from proged_widgets.widgets.explorer.rules import RuleList
from proged_widgets.widgets.parts import button, dropdown, note, row, show, styled, text_box
from proged_widgets.widgets.state import Prior
from proged_widgets.widgets.stepper.trees import tree_image
from proged_widgets.widgets.style import read_css

_KEYS = {
    "max": "Each number is the probability of the <b>best</b> subtree on those words (Viterbi).",
    "sum": "Each number is the <b>sum</b> over all subtrees on those words (inside).",
    "outside": "Each entry's share of the sentence (<b>posterior</b>), and its <b>outside</b>.",
}
_NORMAL_FORM = (
    "CKY joins two parts at a time. So a longer rule keeps its first symbol and its probability, "
    "and the rest becomes a new symbol in ⟨ ⟩, as does a word beside other symbols. Rules of one "
    "symbol or none stay, and are followed within a cell."
)


class ChartPanel(StepPanel):
    """The CKY chart of a sentence or formula under any grammar, with its rival trees."""

    sentence = t.Unicode(help="Empty for the example's, or a sampled one.").tag(setting=True)
    steps = t.Int(None, allow_none=True, min=0, help="Cells filled, or all.").tag(setting=True)
    combine = t.Enum(["max", "sum"], "max", help="Viterbi, or inside.").tag(setting=True)
    outside = t.Bool(False, help="Whether to show outsides and posteriors.").tag(setting=True)
    cell = t.Tuple(help="The chosen (start, end); empty for the latest.").tag(setting=True)
    symbol = t.Unicode(help="The chosen entry of that cell.").tag(setting=True)
    _css, _examples = read_css("chart/style.css"), SENTENCES

    def __init__(
        self,
        prior: Prior | Grammar | None = None,
        sentence: str | Iterable[str] = "",
        **settings: Any,
    ) -> None:
        text = sentence if isinstance(sentence, str) else " ".join(as_tokens(sentence))
        super().__init__(prior, sentence=text, **settings)
        self._analysis: Analysis | None = None
        self._source: object = None  # where the grammar came from
        self._question: object = None  # the rules and the text that the tokens were made from
        self._dragged = -1, self.grammar, self.grammar  # a rule, the grammar after, and before
        self._lay_out()
        self._follow_prior(self._parse, "example", "sentence")
        views = ["steps", "combine", "outside", "cell", "symbol"]
        self.observe(lambda _: self._draw(), views)

    def _lay_out(self) -> None:
        box = self._control("sentence", styled(text_box("Sentence"), "pw-sentence"))
        clear = button("Clear", self._handler(lambda: self._fill(0)), "Empty the chart")
        combine = self._switch("combine", {"max": "max", "sum": "sum"}, ["Viterbi", "Inside"])
        views = {"inside": False, "outside": True}
        outside = self._switch("outside", views, ["From the words up", "From the top down"])
        stepping = w.HBox([self._step_button, self._play_button, clear])
        self._triangle = Triangle(self._handler(self._click))
        self._key = note()
        self._entry = styled(self._control("symbol", dropdown("Entry", [])), "pw-unlabelled")
        self._title = w.HTML()
        self._sums = styled(w.HTML(), "pw-arithmetic")
        cell = styled(w.VBox([w.HBox([self._entry, self._title]), self._sums]), "pw-cell")
        chart = styled(w.VBox([self._key, self._triangle]), "pw-chart")
        self._sliders = RuleSliders(self._message.guard(self._drag), most=6)
        self._verdict = note()
        self._cards = w.HTML()
        trees = w.VBox([self._verdict, self._cards])
        self._form = RuleList("The normal form that the chart uses", _NORMAL_FORM)
        self._unfold = styled(button("Show the normal form", self._toggle_form), "pw-quiet")
        show(self._form, False)
        form = w.VBox([w.HBox([self._unfold]), self._form])
        upper = styled(w.HBox([chart, cell]), "pw-charting")
        lower = styled(w.HBox([self._sliders, trees]), "pw-weighing")
        self._views = w.VBox([upper, lower, form])
        parts = {"example": self._menu, "sentence": box, "steps": stepping, "combine": combine}
        parts |= {"outside": outside, "chart": chart, "cell": cell, "sliders": self._sliders}
        top = row(self._menu, box, stepping, combine, outside)
        self._compose([top, self._message, self._views], parts | {"trees": trees, "form": form})

    def _suitable_example(self) -> str:
        words = set(self.sentence.split())
        known = ((name, binary_form(one.grammar()).lexicon) for name, one in SENTENCES.items())
        return next((name for name, lexicon in known if words <= lexicon.keys()), PRIOR)

    def _choose(self, example: str) -> None:
        with self.hold_trait_notifications():
            self.example = example
            self.sentence = ""

    def _parse(self) -> None:
        """Make the charts anew. The tokens and the sliders stay if only probabilities changed."""
        if (
            source := self.prior.grammar if self.example == PRIOR else self.example
        ) != self._source:
            self._source, self.grammar = source, self._offered()
        example = SENTENCES.get(self.example)
        earlier = self._analysis
        self._analysis = None
        text = self.sentence.strip() or (example.text() if example else "")
        question = shapes_of(self.grammar), text
        try:
            if earlier and question == self._question:
                self._analysis = Analysis(self.grammar, earlier.tokens)
            else:
                self._stop_work()
                analysis = Analysis(self.grammar, tokens_of(self.grammar, text))
                self._question = question
                self._telling = analysis.telling_rules()
                with self._quietly():
                    self.cell = () if earlier else self.cell
                self._analysis = analysis
            self._sliders.show(self.grammar.rules, self._telling)
            self._list_form()
        finally:
            self._draw()

    def _drag(self, index: int, probability: float) -> None:
        """The rivals keep the proportions that they had before the drag, even through 0."""
        _, _, before = self._dragged
        before = before if self._dragged[:2] == (index, self.grammar) else self.grammar
        grammar = Grammar(with_share(before.rules, index, round(probability, 6)))
        self._dragged = index, grammar, before
        if self.example == PRIOR:
            self.prior.custom = grammar
        else:
            self.grammar = grammar
            self._parse()

    def _order(self) -> list[Span]:
        """The cells as they are filled: outsides go from the top down."""
        spans = self._analysis.spans if self._analysis else []
        return sorted(spans, key=lambda span: span[0] - span[1]) if self.outside else spans

    def _advance(self, steps: int) -> bool:
        """After a full chart, begin again."""
        done = self.steps or 0
        self._fill(steps + done * (done < len(self._order())))
        return self.steps is not None

    def _fill(self, steps: int, cell: tuple[int, ...] = ()) -> None:
        with self._quietly():
            self.steps = steps if steps < len(self._order()) else None
            self.cell = cell
            self.symbol = ""
        self._draw()

    def _click(self, span: Span) -> None:
        """Choose a cell, and fill the chart as far as that."""
        order = self._order()
        self._fill(max(len(order[: self.steps]), order.index(span) + 1), span)

    def _draw(self) -> None:
        if self._is_quiet:
            return
        show(self._views, (analysis := self._analysis) is not None)
        if analysis is None:
            self._show(symbol=None)
            return
        filled = self._order()[: self.steps]
        view = "outside" if self.outside else self.combine
        is_full = len(filled) == len(analysis.spans)
        latest = analysis.spans[-1] if is_full else filled[-1] if filled else None
        span = (self.cell[0], self.cell[1]) if self.cell in filled else latest
        item = self._explain(analysis, span, view)
        chart = {"max": analysis.best, "sum": analysis.sums}.get(view)
        self._triangle.show(
            analysis, chart, {*filled}, span, analysis.cells_under(item) if item else ()
        )
        key = (
            _KEYS[view] if len(analysis.tokens) <= ROOMY else "The chart is too large for numbers."
        )
        self._key.value = f"{key} Click a cell." + " A blue corner marks more entries." * (
            "<u>" in self._triangle.table.value
        )
        self._verdict.value = (
            verdict_html(analysis) if is_full else "Fill the chart to see its trees."
        )
        self._verdict.value += OTHER_GRAMMAR * (
            is_full and not analysis.trees and self.example != PRIOR
        )
        self._cards.value = cards_html(analysis, item if self.cell else None) if is_full else ""
        self._controls["combine"].disabled = self.outside
        self._show(
            sentence=self.sentence or " ".join(analysis.tokens),
            combine="sum" if self.outside else self.combine,
            symbol=analysis.form.name(item.symbol) if item else None,
        )

    def _explain(self, analysis: Analysis, span: Span | None, view: str) -> Item | None:
        """Spell out a cell, and return its chosen item."""
        items = (
            {analysis.form.name(one.symbol): one for one in analysis.entries(span)} if span else {}
        )
        item = items.get(self.symbol) or next(iter(items.values()), None)
        if self._entry.options != tuple(items):
            with self._quietly():
                self._entry.options = tuple(items)
        show(self._entry, bool(items))
        self._title.value = (
            f"{'over ' * bool(items)}<b>{words_of(analysis, *span)}</b>" if span else ""
        )
        if span is None:
            self._sums.value = "Press <b>Step</b> to fill the first cell."
        elif item is None:
            self._sums.value = empty_html(analysis, span)
        elif view == "outside":
            self._sums.value = outside_html(analysis, item)
        else:
            chart = analysis.best if view == "max" else analysis.sums
            self._sums.value = inside_html(analysis, chart, item)
        return item

    def _toggle_form(self) -> None:
        show(self._form, opening := self._form.layout.display is not None)
        self._unfold.description = f"{'Hide' if opening else 'Show'} the normal form"
        self._list_form()

    def _list_form(self) -> None:
        if self._form.layout.display is None:
            self._form.update(binary_rules(self.grammar))

    def _arguments(self) -> dict[str, str]:
        arguments = super()._arguments()
        if self._analysis and "custom" in arguments:
            arguments.setdefault("sentence", repr(" ".join(self._analysis.tokens)))
        return arguments

    def _exhibits(self) -> list[str]:
        if not (analysis := self._analysis):
            return []
        best = analysis.trees[:1] if self._cards.value and "trees" not in self.hide else []
        trees = [f"<p>{self._verdict.value}</p>{tree_image(tree_svg(one.tree))}" for one in best]
        return [self._triangle.table.value] * ("chart" not in self.hide) + trees

    @t.validate("cell")
    def _check_cell(self, proposal: Any) -> tuple[int, ...]:
        if len(proposal.value) not in (0, 2) or not all(type(at) is int for at in proposal.value):
            raise InputError(f"The cell is {proposal.value!r:.40}. Give its span, such as (0, 2).")
        return proposal.value

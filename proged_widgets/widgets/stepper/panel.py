"""DerivationStepper: grow a parse tree by hand or by dice, one rule at a time."""

from __future__ import annotations

import asyncio
from collections.abc import Callable
from typing import Any

import ipywidgets as w
import traitlets as t
from numpy.random import default_rng

from proged_widgets.errors import InputError
from proged_widgets.grammar.derivation import Derivation
from proged_widgets.grammar.formulas.arithmetic import why_not_arithmetic
from proged_widgets.grammar.formulas.spelling import read_formula, spell, why_underivable
from proged_widgets.grammar.generating.unfinished import Unfinished
from proged_widgets.grammar.grammar import Grammar
from proged_widgets.grammar.parsing.sentences import parses
from proged_widgets.grammar.vocabulary import shapes_of
from proged_widgets.widgets.panel import Panel
from proged_widgets.widgets.parts import button, columns, row, show, styled
from proged_widgets.widgets.sliders import PriorSliders
from proged_widgets.widgets.state import Prior
from proged_widgets.widgets.stepper.choices import Dice, RuleButtons
from proged_widgets.widgets.stepper.heights import HeightHistogram
from proged_widgets.widgets.stepper.trees import (
    GrowingTree,
    SameExpression,
    SameSentence,
    facts_of,
    tree_image,
)
from proged_widgets.widgets.style import read_css

MOST_STEPS = 200
_PACE = 0.35  # seconds between the first steps of Play


class DerivationStepper(Panel):
    """Derive a sentence of any grammar, and see its tree, probability and height."""

    steps = t.Tuple(help="The rules applied so far, by their index.").tag(setting=True)
    formula = t.Unicode(help="A formula or sentence whose tree to show.").tag(setting=True)
    seed = t.Int(0, min=0, help="The seed of the dice.").tag(setting=True)
    _css = read_css("stepper/style.css")

    def __init__(self, prior: Prior | Grammar | None = None, **settings: Any) -> None:
        self._playing: asyncio.Task | None = None
        super().__init__(prior=prior, **settings)
        self._random = default_rng(self.seed)
        self._grammar = self.prior.grammar
        roll = self._guarded(self._roll)
        self._roll_button = button("Roll the dice", roll, "Let chance choose one rule")
        self._roll_button.button_style = "primary"
        self._rules = RuleButtons(self._guarded(self._choose), afterwards=self._roll_button)
        self._dice = Dice()
        self._tree = GrowingTree()
        self._heights = HeightHistogram(self.seed)
        self._sentence = SameSentence()
        self._expression = SameExpression()
        self._formula_box = self._make_formula_box()
        self._lay_out()
        self.observe(self._guarded(lambda _: self._draw(), stop=False), "steps")
        self.observe(self._guarded(lambda _: self._show_formula(), stop=False), "formula")
        self.observe(self._reseed, "seed")
        self._follow_prior(self._take_grammar)

    @property
    def derivation(self) -> Derivation | None:
        """The finished derivation, or None while a nonterminal is left."""
        state = self._state()
        return None if state.waiting else Derivation(state.grammar, state.steps)

    def _lay_out(self) -> None:
        act = self._guarded
        sliders = PriorSliders(self.prior)
        play = button("Play to the end", act(self._play), "Roll until no nonterminal is left")
        undo = button("Undo", act(lambda: self._go_to(self.steps[:-1])), "Take back the last rule")
        restart = button("Start again", act(lambda: self._go_to(())), "Back to the start symbol")
        choosing = styled(w.VBox([self._rules, self._dice, self._heights]), "pw-choosing")
        rolling = w.HBox([self._roll_button, play])
        undoing = w.HBox([undo, restart])
        main = [
            row(rolling, undoing, self._formula_box),
            self._message,
            styled(w.HBox([choosing, self._tree]), "pw-deriving"),
            self._sentence,
            self._expression,
        ]
        parts = {"formula": self._formula_box, "heights": self._heights, "dice": rolling}
        parts |= {"rules": self._rules, "undo": undoing, **self._tree.parts}
        self._compose(
            [columns([sliders], main)], sliders.parts | parts | {"synonyms": self._expression}
        )

    def _make_formula_box(self) -> w.Text:
        box = w.Text(description="Formula", placeholder="type one, then press Enter")
        box.continuous_update = False
        box.style.description_width = "initial"
        w.link((self, "formula"), (box, "value"))
        return styled(box, "pw-typed")

    def _guarded(self, action: Callable[..., object], stop: bool = True) -> Callable[..., None]:
        """The action as a handler: it ends a Play under way, and shows what it raises."""

        def handler(*args: Any) -> None:
            if stop:
                self._stop_work()
            with self._message.catching():
                action(*args)

        return handler

    def _reseed(self, _: object) -> None:
        self._random, self._heights.seed = default_rng(self.seed), self.seed
        self._heights.reset(self.prior.grammar)

    def _state(self) -> Unfinished:
        """The derivation so far, which is none at all if the rules have changed under it."""
        grammar = self.prior.grammar
        return Unfinished(grammar, self.steps if _same_rules(grammar, self._grammar) else ())

    @t.validate("steps")
    def _check_steps(self, proposal: Any) -> tuple[int, ...]:
        if len(proposal.value) > MOST_STEPS:
            raise InputError(
                f"This tree needs more than the {MOST_STEPS} rules that can be drawn here. "
                "Undo, or start again."
            )
        return Unfinished(self.prior.grammar, proposal.value).steps

    def _go_to(self, steps: tuple[int, ...]) -> None:
        self._dice.clear()
        self.steps = steps
        self.formula = ""

    def _choose(self, rule: int) -> None:
        self._go_to((*self.steps, rule))

    def _roll(self, times: int = 1) -> None:
        """Apply the rules that random numbers pick; after a finished tree, begin another."""
        state = self._state()
        state = state if state.waiting else Unfinished(state.grammar)
        for _ in range(times):
            before = state
            number = self._random.random()
            state = Unfinished(state.grammar, (*state.steps, state.rule_at(number)))
            if not state.waiting or len(state.steps) >= MOST_STEPS:
                break
        self.steps = state.steps
        self.formula = ""
        self._dice.show(before, number)

    def _play(self) -> None:
        self._roll()
        self._playing = asyncio.create_task(self._roll_to_the_end())

    async def _roll_to_the_end(self) -> None:
        """Roll slowly enough to follow at first, then ever faster."""
        with self._message.catching():
            while self._state().waiting:
                await asyncio.sleep(_PACE * max(0.2, 0.9 ** len(self.steps)))
                self._roll(1 + len(self.steps) // 15)

    def _stop_work(self) -> None:
        if self._playing:
            self._playing.cancel()
            self._playing = None

    def _take_grammar(self) -> None:
        """Keep the tree if only probabilities have changed, and start again otherwise."""
        steps = self._state().steps
        self._grammar = self.prior.grammar
        self._stop_work()
        self._dice.clear()
        self._heights.reset(self._grammar)
        if steps != self.steps:
            self.steps = steps
        else:
            self._draw()
        if not self.steps:
            self._show_formula()

    def _show_formula(self) -> None:
        if self.formula.strip():
            self._stop_work()
            self._dice.clear()
            self.steps = ()
            self.steps = _best_tree(self.prior.grammar, self.formula).steps

    def _draw(self) -> None:
        state = self._state()
        finished = self.derivation
        show(self._dice, "dice" not in self.hide)
        is_weighted = "probability" not in self.hide
        self._rules.show(state, is_weighted)
        self._tree.show(state)
        self._sentence.show(finished, is_weighted)
        self._expression.show(None if "synonyms" in self.hide else finished, is_weighted)

    def _report_changes(self, note_change: Callable) -> None:
        super()._report_changes(note_change)
        self._heights.plot.sentence.observe(note_change, "value")

    def _exhibits(self) -> list[str]:
        state = self._state()
        hidden = self.hide
        facts = [f"{name}: {html}" for name, html in facts_of(state).items() if name not in hidden]
        histogram = super()._exhibits() if self._heights.drawn else []
        return [f"<p>{'<br>'.join(facts)}</p>", tree_image(self._tree.drawing.value), *histogram]

    @t.observe("hide")
    def _draw_what_was_hidden(self, _: object) -> None:
        if self.children:
            self._draw()


def _same_rules(a: Grammar, b: Grammar) -> bool:
    """Whether two grammars differ in their probabilities at most."""
    return a is b or shapes_of(a) == shapes_of(b)


def _best_tree(grammar: Grammar, text: str) -> Derivation:
    """The most probable tree of the words as typed, or else of the formula that they make."""
    if trees := parses(grammar, text.split(), 1):
        return trees[0]
    reason = "no tree has these words as its leaves"
    if not why_not_arithmetic(grammar):
        formula = read_formula(grammar, text)
        if tokens := spell(grammar, formula):
            return parses(grammar, tokens, 1)[0]
        reason = why_underivable(grammar, formula)
    raise InputError(f"This grammar cannot derive “{text[:80]}”: {reason}. Try another.")

"""LearningPanel: estimate a grammar from trees by counting, or from sentences by EM."""

from __future__ import annotations

import time
from itertools import count
from typing import Any

import ipywidgets as w
import traitlets as t

from proged_widgets.decoding import decode
from proged_widgets.grammar.derivation import Derivation
from proged_widgets.grammar.display.formulas import name_html
from proged_widgets.grammar.formulas.arithmetic import why_not_arithmetic
from proged_widgets.grammar.grammar import Grammar
from proged_widgets.grammar.learning.models import NAMES
from proged_widgets.grammar.learning.training import Training
from proged_widgets.grammar.learning.treebank import bracketed
from proged_widgets.grammar.limits import MANY_RULES
from proged_widgets.grammar.rules import reweighted
from proged_widgets.widgets.chart.base import PRIOR, StepPanel
from proged_widgets.widgets.chart.examples import CORPORA
from proged_widgets.widgets.explorer.lists import Gallery
from proged_widgets.widgets.files import Upload
from proged_widgets.widgets.learning.material import (
    Material,
    Source,
    as_text,
    generated,
    needs_other_rules,
    typed,
)
from proged_widgets.widgets.learning.views import CrossEntropy, LearnedRules, Likelihood
from proged_widgets.widgets.parts import (
    Message,
    button,
    columns,
    dropdown,
    field,
    grid,
    heading,
    note,
    percent,
    row,
    show,
    styled,
)
from proged_widgets.widgets.sliders import slider
from proged_widgets.widgets.state import Prior
from proged_widgets.widgets.style import read_css

_SOURCE = ("example", "examples", "size", "seed", "hold_out")
_MODEL = ("use", "symbols", "parents")
_MOST_RUNS = 12  # earlier starts that are kept
_FRAME = 0.25  # seconds after which Play draws, however few steps it has taken


class LearningPanel(StepPanel):
    """Learn rule probabilities from `examples`. Without any, the grammar hides and writes some."""

    examples = t.Unicode(help="Bracketed trees, or a sentence on each line.").tag(setting=True)
    size = t.Int(30, min=1, max=2000, help="Trees that a hidden grammar writes.").tag(setting=True)
    hold_out = t.Bool(False, help="Whether to hold out every fifth example.").tag(setting=True)
    use = t.Enum(["auto", "trees", "sentences"], "auto", help="What is seen.").tag(setting=True)
    symbols = t.Int(0, min=0, max=len(NAMES), help="Learn all rules on these.").tag(setting=True)
    parents = t.Bool(False, help="Whether each symbol knows its parent.").tag(setting=True)
    smoothing = t.Float(0.0, min=0, max=1e6, help="Imagined uses of a rule.").tag(setting=True)
    restart = t.Int(0, min=0, help="The number of the random start.").tag(setting=True)
    steps = t.Int(None, allow_none=True, min=0, help="None: all trees, no EM.").tag(setting=True)
    seed = t.Int(0, min=0, max=2**63, help="Fixes the corpus and the starts.").tag(setting=True)
    _css, _examples = read_css("explorer/style.css") + read_css("learning/style.css"), CORPORA

    def __init__(
        self, prior: Prior | Grammar | None = None, examples: Any = "", **settings: Any
    ) -> None:
        super().__init__(prior, examples=as_text(examples), **settings)
        self._run: Training | None = None
        self._others: list[Training] = []
        self._made: dict[str, object] = {}  # what each stage was last made from
        self._adopted: Grammar | None = None
        self._gallery_seed = 0
        self._lay_out()
        self._follow_prior(self._update, *_SOURCE, *_MODEL, "smoothing", "restart", "steps")

    @property
    def learned(self) -> Grammar | None:
        """The grammar as it stands, or None if there is nothing to learn from."""
        run = self._run
        return Grammar(reweighted(run.grammar, run.probabilities)) if run else None

    def _lay_out(self) -> None:
        models = {"the grammar's": 0} | {
            f"all, on {n} symbol{'s' * (n > 1)}": n for n in range(1, len(NAMES) + 1)
        }
        sizes = {"min": 0, "max": 3, "step": 0.1, "readout_format": ".0f"}
        self._size = slider("<b>size</b>&ensp;of the corpus", log=True, **sizes)
        self._size.observe(self._handler(lambda c: setattr(self, "size", round(c.new))), "value")
        smoothing = slider("<b>smoothing</b>&ensp;imagined uses of a rule", max=3, step=0.05)
        seen = {"trees": "trees", "sentences": "sentences"}
        controls = {
            "size": self._size,
            "use": self._switch("use", seen, ["Count their rules", "Inside-outside"]),
            "symbols": self._control("symbols", dropdown("Rules", models)),
            "parents": self._control("parents", _tick("Mark each symbol's parent")),
            "smoothing": self._control("smoothing", smoothing),
        }
        self._about = note()
        self._skipped = styled(Message(), "pw-skipped")
        self._restart = button("Restart", self._handler(self._start_anew), "From random shares")
        clear = button("Clear", self._handler(lambda: setattr(self, "steps", 0)), "Back to step 0")
        adopt = button("Use as my prior", self._message.guard(self._adopt))
        self._rules = LearnedRules()
        self._climb = Likelihood()
        self._costs = CrossEntropy()
        self._gallery = Gallery(self._draw_again, rows=4)
        plots = w.VBox([self._climb, self._costs])
        self._views = grid(w.VBox([self._rules, self._gallery]), plots)
        stepping = w.HBox([self._step_button, self._play_button, clear])
        corpus = self._corpus_box()
        side = [self._menu, *controls.values(), styled(corpus, "pw-backstage")]
        styled(self._gallery, "pw-backstage")
        main = [row(stepping, self._restart, adopt), self._message, self._skipped, self._about]
        parts = {"example": self._menu, **controls, "corpus": corpus, "steps": stepping}
        parts |= {"restart": self._restart, "adopt": adopt, "rules": self._rules}
        parts |= {"likelihood": self._climb, "held_out": self._costs, "gallery": self._gallery}
        self._compose([styled(columns(side, [*main, self._views]), "pw-training")], parts)

    def _corpus_box(self) -> w.VBox:
        self._box = field(w.Textarea, "Examples", rows=8, continuous_update=False)
        upload = Upload("Open a file", ".txt,.mrg,.trees,.ptb", self._open, self._message)
        tick = self._control("hold_out", _tick("Hold out every fifth"))
        box = styled(self._control("examples", self._box), "pw-code")
        return w.VBox([heading("Corpus: type over it"), box, tick, upload])

    def _suitable_example(self) -> str:
        if not self.symbols and needs_other_rules(self.prior.grammar, self.examples):
            self.symbols = 4
        return PRIOR if self.examples.strip() else "telescope"

    def _choose(self, example: str) -> None:
        """Text of the user's own stays, for the rules of the new example."""
        with self.hold_trait_notifications():
            self.example = example
            self.use = "auto"

    def _open(self, name: str, content: bytes) -> None:
        self._stop_work()
        self.examples = decode(content)[0]

    def _update(self) -> None:
        """Make anew what the changed settings touch, then step as far as `steps` says."""
        if self._is_quiet:
            return
        try:
            self._prepare()
        except Exception:
            self._made = {}
            self._run = None
            raise
        finally:
            self._draw()

    def _prepare(self) -> None:
        offered = self._offered()
        is_first = not self._made
        if offered is not self._adopted:
            self.grammar = offered
        key = [self.grammar, *(getattr(self, name) for name in _SOURCE)]
        if self._has_changed("source", key):
            self._skipped.clear()
            self._source = self._read()
        source = self._source
        key = [*key, *(getattr(self, name) for name in _MODEL)]
        if self._has_changed("material", key):
            is_slow = len(self.grammar.rules) > MANY_RULES
            usual = "trees" if is_slow or not source.is_generated else "sentences"
            counts = source.has_trees and (usual if self.use == "auto" else self.use) == "trees"
            self._material = Material(source, counts, self.symbols, self.parents)
            lines = [f"{one.formula}: {one.reason}" for one in self._material.skipped]
            self._skipped.say(
                "\n".join([f"Left out ({len(lines):,}):"] * bool(lines) + lines[:200])
            )
        is_new = self._has_changed("runs", [*key, self.smoothing])
        if self._has_changed("run", self.restart) or is_new:
            self._others = [] if is_new or not self._run else [*self._others, self._run]
            self._others = self._others[-_MOST_RUNS:]
            self._run = None
            with self._quietly():
                self.steps = self.steps if is_first else None
        wanted = self.steps if self.steps is not None else 10**6 * self._material.counts_trees
        if self._run is None or len(self._run.scores) - 1 > wanted:
            self._run = self._material.begin(self.smoothing, self.seed, self.restart)
        while len(self._run.scores) <= wanted and not self._run.is_finished:
            self._run.step()

    def _has_changed(self, stage: str, key: object) -> bool:
        earlier = self._made.get(stage)
        self._made[stage] = key
        return earlier != key

    def _read(self) -> Source:
        if self.examples.strip():
            return typed(self.grammar, self.examples, self.hold_out)
        text = CORPORA[self.example].text() if self.example in CORPORA else ""
        return (
            typed(self.grammar, text, True)
            if text
            else generated(self.grammar, self.size, self.seed)
        )

    def _advance(self, steps: int) -> bool:
        """After the end, begin again."""
        if self._run is None:
            return False
        if self._run.is_finished:
            self.steps = 0
        run = self._run
        began = time.monotonic()
        for taken in count(1):
            run.step()
            if run.is_finished or taken == steps or time.monotonic() > began + _FRAME:
                break
        self.steps = len(run.scores) - 1
        return not run.is_finished

    def _start_anew(self) -> None:
        self.restart += 1
        self._play_or_pause()

    def _adopt(self) -> None:
        if (learned := self.learned) is None:
            return
        self._adopted = learned
        self.prior.custom = learned
        never = sum(not rule.probability for rule in learned.rules)
        news = "This grammar is now the prior."
        if why_not_arithmetic(learned):
            news += " Its sentences are not formulas, so it cannot discover equations."
        elif never:
            news += f" A search will never use its {never:,} rules of probability 0: try smoothing."
        self._message.say(news)

    def _draw_again(self) -> None:
        self._gallery_seed += 1
        self._draw()

    def _draw(self) -> None:
        run = self._run
        learned = self.learned
        for view in (self._views, self._about):
            show(view, run is not None)
        self._show_controls(self._material if run else None)
        if run and learned:
            self._rules.show(learned, run, self._material)
            show(self._climb, not self._material.counts_trees)
            self._climb.show(run, self._others)
            self._costs.show(run, self._material)
            if "gallery" not in self.hide:
                self._gallery.update(learned, self._gallery_seed)

    def _show_controls(self, material: Material | None) -> None:
        counts = bool(material and material.counts_trees)
        controls = self._controls
        show(self._size, bool(material and material.source.is_generated))
        show(controls["hold_out"], bool(self.examples.strip()))
        controls["use"].disabled = not (material and material.source.has_trees)
        controls["symbols"].disabled = self._restart.disabled = counts
        controls["parents"].disabled = bool(material and material.symbols)
        self._show(use="trees" if counts else "sentences", symbols=self.symbols * (not counts))
        with self._quietly():
            self._size.value = (
                self._size.value if round(self._size.value) == self.size else self.size
            )
        if material:
            self._about.value = _description(
                material, self._run.scores[-1].place if self._run else 0
            )
            self._box.placeholder = "\n".join(
                _line(one, counts) for one in material.source.training[:8]
            )


def _tick(label: str) -> w.Checkbox:
    return field(w.Checkbox, label, indent=False)


def _line(example: object, with_tree: bool) -> str:
    return (
        bracketed(example.tree) if with_tree and isinstance(example, Derivation) else str(example)
    )


def _description(material: Material, place: int) -> str:
    """What is being learned from, what may mislead in that, and the tree that was just counted."""
    source = material.source
    used = material.training.used
    held = material.held_out.used
    kind = ("tree" if material.counts_trees else "bare sentence") + "s" * (used > 1)
    said = [
        f"Learning from <b>{used:,} {kind}</b>{' of a hidden grammar' * source.is_generated}"
        + f", with {held:,} more held out" * bool(held)
        + "."
    ]
    if source.cut_off > 0.01:
        said.append(f"Leaving out its longest draws ({percent(source.cut_off)}) biases the counts.")
    if source.has_own_rules and not material.symbols:
        said.append("The rules are the trees' own, since the grammar lacks some of them.")
    if held and not source.is_generated and (source.has_own_rules or material.symbols):
        said.append("The held-out ones add their rules and words to the list, but no counts.")
    if "-NONE-" in source.grammar.nonterminals:
        said.append("Traces and function tags are kept as they are written.")
    if material.counts_trees and 0 < place < used:
        said.append(
            f"<br>Tree {place:,}: {name_html(_line(source.training[place - 1], True)[:150])}"
        )
    return " ".join(said)

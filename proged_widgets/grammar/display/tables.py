"""How grammars and derivations look in a notebook. Tokens go in <code>, which MathJax skips."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from html import escape
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple

from proged_widgets.grammar.display.formulas import name_html
from proged_widgets.grammar.display.trees import tree_svg
from proged_widgets.grammar.rules import EMPTY, Rule, RuleSet

if TYPE_CHECKING:
    import nltk

MOST_ROWS = 20
_MOST_IN_FULL, _MOST_ALTERNATIVES = 300, 8  # rules of a grammar, and of a row beyond that


class Caption(NamedTuple):
    """What is said of a tree."""

    sentence: str
    log_probability: float
    height: int


def grammar_html(grammar: RuleSet, ends: float) -> str:
    """A table with each nonterminal's alternatives, and a warning if derivations may not end."""
    options: dict[str, list[Rule]] = {name: [] for name in grammar.nonterminals}
    for rule in grammar.rules:
        options[rule.lhs].append(rule)
    is_short = len(grammar.rules) <= _MOST_IN_FULL
    size = ""
    if not is_short:
        size = f"<p>{grammar_size(grammar)}. <code>to_text()</code> gives them all.</p>"
        options = dict(islice(options.items(), MOST_ROWS))
    row = _alternatives if is_short else _likeliest
    rows = [(_bold(name), "→", row(rules)) for name, rules in options.items()]
    warning = f"<p>A derivation ends with probability {ends:.6g}.</p>" * (ends < 1 - 1e-6)
    return _table(rows) + size + warning


def grammar_size(grammar: RuleSet) -> str:
    """The numbers of rules and nonterminals, in words."""
    symbols = len(grammar.nonterminals)
    return f"{len(grammar.rules):,} rules for {symbols:,} nonterminal{'s' * (symbols > 1)}"


def derivation_html(caption: Caption, tree: nltk.Tree | None) -> str:
    """The sentence, its probability and height, and its tree if that is given."""
    facts = f"probability {_probability(caption.log_probability)}, height {caption.height}"
    return (
        f"<p>{_code(caption.sentence)} &nbsp; {facts}</p>{'' if tree is None else tree_svg(tree)}"
    )


def sample_html(first: Sequence[Caption], total: int, cut_off: float) -> str:
    """A table of the first derivations, with how many more there are and the share cut off."""
    rows = [(_code(sentence), _probability(log_p), str(h)) for sentence, log_p, h in first]
    header = [f"<b>{title}</b>" for title in ("sentence", "probability", "height")]
    more = total - len(rows)
    notes = [f"... and {more:,} more."] * (more > 0)
    notes += [f"{100 * cut_off:.3g}% of the draws were cut off at the size cap."] * (cut_off > 0)
    return _table([header, *rows]) + f"<p>{' '.join(notes)}</p>" * bool(notes)


def _alternatives(rules: Iterable[Rule]) -> str:
    return " | ".join(map(_alternative, rules))


def _likeliest(rules: Sequence[Rule]) -> str:
    shown = sorted(rules, key=lambda rule: -rule.probability)[:_MOST_ALTERNATIVES]
    more = len(rules) - len(shown)
    return _alternatives(shown) + f" | ... and {more:,} more" * (more > 0)


def _alternative(rule: Rule) -> str:
    symbols = [_code(name) if terminal else _bold(name) for name, terminal in rule.rhs]
    weight = f'<span style="opacity:0.7">[{rule.probability:.3g}]</span>'
    return f'<span style="white-space:nowrap">{" ".join(symbols) or EMPTY} {weight}</span>'


def _probability(log_p: float) -> str:
    is_tiny = -math.inf < log_p < math.log(1e-300)
    return f"10<sup>{log_p / math.log(10):.0f}</sup>" if is_tiny else f"{math.exp(log_p):.3g}"


def _bold(name: str) -> str:
    return f"<b>{name_html(name)}</b>"


def _code(text: str) -> str:
    return f"<code>{escape(text or EMPTY)}</code>"


def _table(rows: Iterable[Sequence[str]]) -> str:
    cells = ("".join(f'<td style="text-align:left">{cell}</td>' for cell in row) for row in rows)
    body = "".join(f"<tr>{row}</tr>" for row in cells)
    return f'<table style="table-layout:auto;margin-left:0">{body}</table>'

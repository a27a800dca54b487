"""How grammars and derivations look in a notebook. Tokens go in <code>, which MathJax skips."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from html import escape
from typing import TYPE_CHECKING

from proged_widgets.grammar.drawing import tree_svg
from proged_widgets.grammar.rules import EMPTY, Rule

if TYPE_CHECKING:
    from proged_widgets.grammar.derivation import Derivation
    from proged_widgets.grammar.grammar import Grammar

_MOST_ROWS = 20
_MOST_STEPS_DRAWN = 100


def grammar_html(grammar: Grammar) -> str:
    """A table with each nonterminal's alternatives, and a warning if derivations may not end."""
    options: dict[str, list[str]] = {name: [] for name in grammar.nonterminals}
    for rule in grammar.rules:
        options[rule.lhs].append(_alternative(rule))
    rows = [(f"<b>{escape(name)}</b>", "→", " | ".join(row)) for name, row in options.items()]
    ends = grammar.termination_probability()
    warning = f"<p>A derivation ends with probability {ends:.6g}.</p>" * (ends < 1 - 1e-6)
    return _table(rows) + warning


def derivation_html(derivation: Derivation) -> str:
    """The sentence, its probability and height, and its tree unless that is too large to read."""
    facts = f"probability {_probability(derivation)}, height {derivation.height}"
    html = f"<p>{_code(str(derivation))} &nbsp; {facts}</p>"
    if len(derivation.steps) > _MOST_STEPS_DRAWN:
        return html
    return html + tree_svg(derivation.tree)


def sample_html(derivations: Sequence[Derivation], cut_off: float) -> str:
    """A table of the first derivations, with how many more there are and the share cut off."""
    rows = [(_code(str(d)), _probability(d), str(d.height)) for d in derivations[:_MOST_ROWS]]
    header = [f"<b>{title}</b>" for title in ("sentence", "probability", "height")]
    more = len(derivations) - len(rows)
    notes = [f"... and {more:,} more."] * (more > 0)
    notes += [f"{100 * cut_off:.3g}% of the draws were cut off at the size cap."] * (cut_off > 0)
    return _table([header, *rows]) + f"<p>{' '.join(notes)}</p>" * bool(notes)


def _alternative(rule: Rule) -> str:
    symbols = [_code(name) if terminal else f"<b>{escape(name)}</b>" for name, terminal in rule.rhs]
    weight = f'<span style="opacity:0.7">[{rule.probability:.3g}]</span>'
    return f'<span style="white-space:nowrap">{" ".join(symbols) or EMPTY} {weight}</span>'


def _probability(derivation: Derivation) -> str:
    if derivation.probability > 1e-300 or derivation.log_probability == -math.inf:
        return f"{derivation.probability:.3g}"
    return f"10<sup>{derivation.log_probability / math.log(10):.0f}</sup>"


def _code(text: str) -> str:
    return f"<code>{escape(text or EMPTY)}</code>"


def _table(rows: Iterable[Sequence[str]]) -> str:
    cells = ("".join(f'<td style="text-align:left">{cell}</td>' for cell in row) for row in rows)
    body = "".join(f"<tr>{row}</tr>" for row in cells)
    return f'<table style="table-layout:auto;margin-left:0">{body}</table>'

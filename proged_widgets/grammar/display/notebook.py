"""How grammars and parse trees look in a notebook: as HTML tables, and as SVG.

Tokens go in <code>, which MathJax skips. A tree takes the colour of the text around it.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from statistics import median

from proged_widgets.grammar.display.formulas import name_html
from proged_widgets.grammar.graphs import grouped
from proged_widgets.grammar.rules import EMPTY, Rule, RuleSet

Position = tuple[int, ...]  # a node of a tree, as in NLTK: which child to take at each level

# How much a table shows. These are choices, not tuned.
MOST_ROWS = 20
_MOST_IN_FULL = 300  # rules of a grammar that is shown whole
_MOST_ALTERNATIVES = 8  # in a row of a larger grammar

# The sizes in a drawing, in pixels.
_LEVEL = 38  # from one level of a tree to the next
_BOX = 22  # the height of a node
_LETTER = 8  # the width of a letter
_GAP = 6  # between neighbours

_INK, _LINE = "currentColor", "#888"  # these read on any page, light or dark
_LOOKS = {  # the box's style, and the colour of its text
    "expanded": (f"fill:none;stroke:{_LINE}", _INK),
    "lit": ("fill:#56B4E9;fill-opacity:.45;stroke:#0072B2", _INK),
    "terminal": ("fill:#E69F00;stroke:#E69F00", "#000"),
    "open": (f"fill:none;stroke:{_INK};stroke-dasharray:3 2", _INK),
    "next": ("fill:#0072B2;stroke:#0072B2", "#fff"),
}


def grammar_html(grammar: RuleSet, ends: float) -> str:
    """A table of each nonterminal's rules; for a large grammar, only of the likeliest ones.

    `ends` is the probability that a derivation ends. It is shown if it is below 1.
    """
    groups = list(grouped((rule.lhs, rule) for rule in grammar.rules).items())
    notes = ""
    if is_large := len(grammar.rules) > _MOST_IN_FULL:
        noun = "nonterminals" if len(groups) > 1 else "nonterminal"
        notes = (
            f"<p>{len(grammar.rules):,} rules for {len(groups):,} {noun}. "
            "<code>to_text()</code> gives them all.</p>"
        )
        del groups[MOST_ROWS:]
    if ends < 1 - 1e-6:
        notes += f"<p>A derivation ends with probability {ends:.6g}.</p>"
    rows = []
    for name, rules in groups:
        shown = rules
        if is_large:
            shown = sorted(rules, key=lambda rule: -rule.probability)[:_MOST_ALTERNATIVES]
        row = " | ".join(map(_right_side_html, shown))
        if more := len(rules) - len(shown):
            row += f" | ... and {more:,} more"
        rows.append((f"<b>{name_html(name)}</b>", "→", row))
    return table_html(rows) + notes


def _right_side_html(rule: Rule) -> str:
    """The right side of a rule, followed by its probability."""
    symbols = (
        code_html(name) if terminal else f"<b>{name_html(name)}</b>" for name, terminal in rule.rhs
    )
    weight = f'<span style="opacity:0.7">[{rule.probability:.3g}]</span>'
    return f'<span style="white-space:nowrap">{" ".join(symbols) or EMPTY} {weight}</span>'


def code_html(text: str) -> str:
    """A token or a sentence as a code element, with ε for an empty one."""
    return f"<code>{escape(text or EMPTY)}</code>"


def table_html(rows: Iterable[Sequence[str]]) -> str:
    """A table of these rows, whose cells are HTML already."""
    cells = ("".join(f'<td style="text-align:left">{cell}</td>' for cell in row) for row in rows)
    body = "".join(f"<tr>{row}</tr>" for row in cells)
    return f'<table style="table-layout:auto;margin-left:0">{body}</table>'


class Tree(list):
    """A parse tree to draw: a list of subtrees and tokens, with a label.

    It is read in the same way as NLTK's tree. Panels use it because NLTK takes seconds to import.
    """

    def __init__(self, label: str, children: Iterable[Tree | str]) -> None:
        super().__init__(children)
        self._label = label

    def label(self) -> str:
        """The name of the nonterminal at the root."""
        return self._label

    def leaves(self) -> list[str]:
        """The tokens, from left to right."""
        return [leaf for one in self for leaf in ([one] if isinstance(one, str) else one.leaves())]


class _Box:
    """One node of a drawn tree. `room` is the width of its subtree, which begins at `left`."""

    def __init__(self, label: str, look: str, depth: int) -> None:
        self.label = label
        self.look = look
        self.width = max(_BOX, _LETTER * len(label) + 10)
        self.top = depth * _LEVEL + 1
        self.children: list[_Box] = []
        self.room = 0
        self.left = self.x = 0.0

    def svg(self) -> str:
        """The box with its label: square for a terminal, and round for a nonterminal."""
        style, ink = _LOOKS[self.look]
        return (
            f'<rect x="{self.x - self.width / 2:g}" y="{self.top}" width="{self.width}" '
            f'height="{_BOX}" rx="{3 if self.look == "terminal" else _BOX // 2}" style="{style}"/>'
            f'<text x="{self.x:g}" y="{self.top + 15}" style="fill:{ink}">'
            f"{escape(self.label)}</text>"
        )


def tree_svg(
    tree: Tree,
    max_height: int = 320,
    unexpanded: Mapping[Position, bool] | None = None,
    lit: Position | None = None,
) -> str:
    """A drawing of a parse tree, shrunk to at most `max_height` pixels.

    `unexpanded` has the nonterminals that wait for a rule, with True for the one that comes next.
    The subtree at `lit` is tinted.
    """
    boxes = _boxes(tree, unexpanded or {}, lit)
    _lay_out(boxes)
    words = " ".join(box.label for box in boxes if not box.children)
    width = boxes[0].room
    height = max(box.top for box in boxes) + _BOX + 1
    pairs = ((box, child) for box in boxes for child in box.children)
    edges = "".join(f"M{above.x:g} {above.top + _BOX}L{box.x:g} {box.top}" for above, box in pairs)
    scale = min(1, max_height / height)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" role="img" viewBox="0 0 {width} {height}" '
        f'width="{width * scale:.1f}" height="{height * scale:.1f}" text-anchor="middle" '
        'class="tex2jax_ignore mathjax_ignore" '
        f'aria-label="Parse tree of {escape(words)}" '
        'style="display:block;margin:auto;max-width:100%;height:auto;font:13px monospace">'
        f'<path d="{edges}" style="stroke:{_LINE};fill:none" vector-effect="non-scaling-stroke"/>'
        f"{''.join(map(_Box.svg, boxes))}</svg>"
    )


def _boxes(tree: Tree, unexpanded: Mapping[Position, bool], lit: Position | None) -> list[_Box]:
    """A box for each node of the tree, parents first and left to right. It does not recurse."""
    boxes = {}
    stack: list[tuple[Position, Tree | str]] = [((), tree)]
    while stack:
        at, node = stack.pop()
        if at in unexpanded:
            look = "next" if unexpanded[at] else "open"
        elif isinstance(node, str):
            look = "terminal"
        else:
            look = "lit" if lit is not None and at[: len(lit)] == lit else "expanded"
            stack += reversed([((*at, i), child) for i, child in enumerate(node or [EMPTY])])
        boxes[at] = _Box(node if isinstance(node, str) else str(node.label()), look, len(at))
        if at:
            boxes[at[:-1]].children.append(boxes[at])
    return list(boxes.values())


def _lay_out(boxes: list[_Box]) -> None:
    """Give each box its x: over the middle of its children, but within its own subtree's room."""
    for box in reversed(boxes):
        box.room = max(sum(child.room for child in box.children), box.width + _GAP)
    for box in boxes:
        left = box.left + (box.room - sum(child.room for child in box.children)) / 2
        for child in box.children:
            child.left = left
            left += child.room
    for box in reversed(boxes):
        middle = median([child.x for child in box.children] or [0])
        margin = (box.width + _GAP) / 2
        box.x = min(max(middle, box.left + margin), box.left + box.room - margin)

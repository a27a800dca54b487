"""A parse tree drawn as SVG, in the colour of the text around it."""

from __future__ import annotations

from collections.abc import Mapping
from html import escape
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from nltk import Tree

Position = tuple[int, ...]  # as in NLTK: which child to take at each level
_LEVEL, _BOX, _LETTER, _GAP = 38, 22, 8, 6  # pixels
_INK, _LINE = "currentColor", "#888"  # these read on any page, light or dark
_LOOKS = {  # the box's style, and the colour of its text
    "expanded": (f"fill:none;stroke:{_LINE}", _INK),
    "lit": ("fill:#56B4E9;fill-opacity:.45;stroke:#0072B2", _INK),
    "terminal": ("fill:#E69F00;stroke:#E69F00", "#000"),
    "open": (f"fill:none;stroke:{_INK};stroke-dasharray:3 2", _INK),
    "next": ("fill:#0072B2;stroke:#0072B2", "#fff"),
}


class _Node(NamedTuple):
    label: str
    look: str
    x: float


def tree_svg(
    tree: Tree,
    max_height: int = 320,
    unexpanded: Mapping[Position, bool] | None = None,
    lit: Position | None = None,
) -> str:
    """The tree, shrunk to fit. `unexpanded` maps its open nodes to whether each comes next.
    The subtree at `lit` is tinted."""
    nodes, width = _layout(tree, unexpanded or {})
    words = " ".join(node.label for node in nodes.values() if node.look != "expanded")
    for at, node in nodes.items():
        if lit is not None and at[: len(lit)] == lit and node.look == "expanded":
            nodes[at] = node._replace(look="lit")
    height = max(map(len, nodes)) * _LEVEL + _BOX + 2
    edges = "".join(
        f"M{nodes[at[:-1]].x:g} {_top(at[:-1]) + _BOX}L{node.x:g} {_top(at)}"
        for at, node in nodes.items()
        if at
    )
    scale = min(1, max_height / height)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" role="img" viewBox="0 0 {width} {height}" '
        f'width="{width * scale:.1f}" height="{height * scale:.1f}" text-anchor="middle" '
        'class="tex2jax_ignore mathjax_ignore" '
        f'aria-label="Parse tree of {escape(words)}" '
        'style="display:block;margin:auto;max-width:100%;height:auto;font:13px monospace">'
        f'<path d="{edges}" style="stroke:{_LINE};fill:none" vector-effect="non-scaling-stroke"/>'
        f"{''.join(_box(node, _top(at)) for at, node in nodes.items())}</svg>"
    )


def _layout(tree: Tree, unexpanded: Mapping[Position, bool]) -> tuple[dict[Position, _Node], int]:
    """Each node with its place, and the whole width. Leaves stand in reading order."""
    parts = _parts(tree, unexpanded)
    widths: dict[Position, int] = {}
    for at, (label, children) in reversed(parts.items()):
        below = sum(widths[*at, i] for i in range(children))
        widths[at] = max(below, _box_width(label) + _GAP)
    lefts: dict[Position, float] = {(): 0}
    for at, (_, children) in parts.items():
        left = lefts[at] + (widths[at] - sum(widths[*at, i] for i in range(children))) / 2
        for i in range(children):
            lefts[*at, i] = left
            left = left + widths[*at, i]
    xs: dict[Position, float] = {}
    for at, (label, children) in reversed(parts.items()):
        middle = sum(xs[*at, i] for i in {(children - 1) // 2, children // 2} if children)
        margin = (_box_width(label) + _GAP) / 2
        x = middle if children % 2 else middle / 2
        xs[at] = min(max(x, lefts[at] + margin), lefts[at] + widths[at] - margin)
    nodes = {
        at: _Node(label, _look(children, unexpanded.get(at)), xs[at])
        for at, (label, children) in parts.items()
    }
    return nodes, widths[()]


def _parts(tree: Tree, unexpanded: Mapping[Position, bool]) -> dict[Position, tuple[str, int]]:
    """The label and number of children at each position, parents first and left to right."""
    parts: dict[Position, tuple[str, int]] = {}
    stack: list[tuple[Position, Tree | str]] = [((), tree)]
    while stack:
        at, node = stack.pop()
        children = [] if isinstance(node, str) or at in unexpanded else list(node) or ["ε"]
        parts[at] = (node if isinstance(node, str) else str(node.label()), len(children))
        stack.extend(((*at, i), child) for i, child in reversed(list(enumerate(children))))
    return parts


def _look(children: int, is_next: bool | None) -> str:
    """The key in _LOOKS for a node."""
    if is_next is not None:
        return "next" if is_next else "open"
    return "expanded" if children else "terminal"


def _top(at: Position) -> int:
    return len(at) * _LEVEL + 1


def _box_width(label: str) -> int:
    return max(_BOX, _LETTER * len(label) + 10)


def _box(node: _Node, top: int) -> str:
    """The SVG of one node: square for a terminal, round for a nonterminal."""
    (style, ink) = _LOOKS[node.look]
    width = _box_width(node.label)
    return (
        f'<rect x="{node.x - width / 2:g}" y="{top}" width="{width}" height="{_BOX}" '
        f'rx="{3 if node.look == "terminal" else _BOX // 2}" style="{style}"/>'
        f'<text x="{node.x:g}" y="{top + 15}" style="fill:{ink}">{escape(node.label)}</text>'
    )

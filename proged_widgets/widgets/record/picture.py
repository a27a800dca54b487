"""A plot as an image that needs no script, drawn from the marks of its figure.

A click's thread may be moving a mark meanwhile, so its x and y need not be of one length.
"""

from __future__ import annotations

from base64 import b64encode
from collections.abc import Callable, Iterator
from html import escape
from itertools import cycle, groupby

import bqplot as bq
import numpy as np

from proged_widgets.widgets.plots import Axis, Plot

_WIDTH, _HEIGHT = 560, 300
_LEFT, _RIGHT, _TOP, _BOTTOM = 84, 540, 48, 256
_DASHES = {"dashed": "6 4", "dotted": "2 3"}
Place = Callable[[np.ndarray], np.ndarray]


def image(svg: str, description: str) -> str:
    """An SVG as an image element, which a notebook shows even if it does not trust the file."""
    data = b64encode(svg.encode()).decode()
    return f'<p><img alt="{escape(description)}" src="data:image/svg+xml;base64,{data}"></p>'


def picture(plot: Plot) -> str:
    """The HTML of an image of a plot, as it stands."""
    x = _placer(plot.x, _LEFT, _RIGHT)
    y = _placer(plot.y, _BOTTOM, _TOP)
    frame = f'x="{_LEFT}" y="{_TOP}" width="{_RIGHT - _LEFT}" height="{_BOTTOM - _TOP}"'
    marks = "".join(shape for mark in plot.figure.marks for shape in _shapes(mark, x, y))
    keys = "".join(
        f'<tspan fill="{colour}">{escape(text)}&#8195;</tspan>'
        for text, colour in plot.keys_shown()
    )
    svg = (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{_WIDTH}" height="{_HEIGHT}" '
        'font-family="sans-serif" font-size="12"><rect width="100%" height="100%" fill="#fff"/>'
        f'<text x="4" y="16" font-size="14" font-weight="bold">{plot.title.value}</text>'
        f'<text x="4" y="36" font-size="11">{keys}</text>{"".join(_axes(plot, x, y))}'
        f'<clipPath id="c"><rect {frame}/></clipPath><g clip-path="url(#c)">{marks}</g>'
        f'<rect {frame} fill="none" stroke="#888"/></svg>'
    )
    return image(svg, f"{plot.y.label} against {plot.x.label}")


def captioned(plot: Plot) -> list[str]:
    """The HTML of a plot's image, and the HTML of the sentence under it."""
    return [picture(plot), f"<p>{plot.sentence.value}</p>"]


def tree_image(svg: str) -> str:
    """The HTML of an image of a parse tree's drawing, on a white background."""
    paper = '<rect width="100%" height="100%" fill="#fff"/><path'
    return image(svg.replace("<path", paper, 1), "The parse tree")


def _placer(axis: Axis, start: int, end: int) -> Place:
    """A function that turns values on this axis into pixels, where the axis runs from `start` to
    `end`.
    """
    low = axis.scale.min or 0
    high = 1 if axis.scale.max is None else axis.scale.max
    return lambda values: (start + (values - low) * (end - start) / (high - low)).clip(-1e4, 1e4)


def _axes(plot: Plot, x: Place, y: Place) -> Iterator[str]:
    """The SVG of a plot's grid lines, tick labels and axis labels. `x` and `y` turn values into
    pixels.
    """
    for at, text in _ticks(plot.x, x):
        yield f'<path d="M{at:.1f} {_TOP}V{_BOTTOM}" stroke="#ddd"/>'
        yield f'<text x="{at:.1f}" y="{_BOTTOM + 16}" text-anchor="middle">{text}</text>'
    for at, text in _ticks(plot.y, y):
        yield f'<path d="M{_LEFT} {at:.1f}H{_RIGHT}" stroke="#ddd"/>'
        yield f'<text x="{_LEFT - 5}" y="{at + 4:.1f}" text-anchor="end">{text}</text>'
    yield (
        f'<text transform="translate({(_LEFT + _RIGHT) / 2} {_HEIGHT - 8})" '
        f'text-anchor="middle">{escape(plot.x.label)}</text>'
        f'<text transform="translate(18 {(_TOP + _BOTTOM) / 2}) rotate(-90)" '
        f'text-anchor="middle">{escape(plot.y.label)}</text>'
    )


def _ticks(axis: Axis, place: Place) -> Iterator[tuple[np.ndarray, str]]:
    """The pixel and the label of each tick of an axis."""
    for value in () if axis.tick_values is None else axis.tick_values:
        number = format(value + 0.0, axis.tick_format.replace("~", ""))  # 0, and never -0
        yield place(value), escape((axis.tick_labels or {}).get(value, number))


def _shapes(mark: bq.Mark, x: Place, y: Place) -> Iterator[str]:
    """The SVG of a mark's curves, dots or bars. `x` and `y` turn values into pixels."""
    if isinstance(mark, bq.Lines) and mark.x.size:
        yield from _lines(mark, x(mark.x), np.atleast_2d(y(mark.y)))
    elif isinstance(mark, bq.Scatter):
        radius = (mark.default_size / np.pi) ** 0.5
        for a, b, colour in zip(x(mark.x), y(mark.y), cycle(mark.colors), strict=False):
            look = f'r="{radius:.1f}" stroke="{colour}" fill="{colour if mark.fill else "none"}"'
            if np.isfinite(a + b):
                yield f'<circle cx="{a:.1f}" cy="{b:.1f}" {look}/>'
    elif isinstance(mark, bq.Bars):
        half = 0.4 * (np.diff(mark.x).min() if len(mark.x) > 1 else 1)
        for at, length in zip(mark.x, mark.y, strict=False):
            a = at + half * np.array([-1, -1, 1, 1])
            b = np.array([0, length, length, 0])
            if mark.orientation == "horizontal":
                a, b = b, a
            yield f'<path d="{_path(x(a), y(b))}" fill="{mark.colors[0]}"/>'


def _lines(mark: bq.Lines, x: np.ndarray, rows: np.ndarray) -> Iterator[str]:
    """The SVG of a mark's curves, in pixels. Each of the `rows` has one curve's y, and `x` is
    shared or has a row for each.
    """
    dashes = _DASHES.get(mark.line_style, "none")
    if mark.fill == "between":
        x = np.append(x, x[::-1])
        rows = np.append(rows[0], rows[1][::-1])[None]
    for own, y, colour in zip(cycle(np.atleast_2d(x)), rows, cycle(mark.colors), strict=False):
        look = (
            f'stroke="{colour}" stroke-width="{mark.stroke_width}" stroke-dasharray="{dashes}" '
            f'fill="{"none" if mark.fill == "none" else colour}" fill-opacity="0.35"'
        )
        is_stepped = mark.interpolation == "step-after"
        path = _path(own.repeat(2)[1:], y.repeat(2)[:-1]) if is_stepped else _path(own, y)
        yield f'<path d="{path}" {look}/>'


def _path(x: np.ndarray, y: np.ndarray) -> str:
    """The SVG path through these points, with a break wherever a point is missing."""
    runs = groupby(zip(x, y, strict=False), lambda point: np.isfinite(sum(point)))
    return "".join("M" + " ".join(f"{a:.1f},{b:.1f}" for a, b in run) for ok, run in runs if ok)

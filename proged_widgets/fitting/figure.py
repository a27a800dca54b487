"""The figure for a report: measurements and curves, residuals beneath, and the law in words.

A law says what to draw, as `Chart`s. Matplotlib is imported only when a figure is asked for.
"""

from __future__ import annotations

import io
import textwrap
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# These numbers are choices.
BAND = 2  # standard errors on each side of a curve
WIDTH, CHART_HEIGHT, LINE_HEIGHT, PADDING = 6.4, 3.8, 0.2, 0.08  # inches
DPI = 200  # of a PNG
TITLE_POINTS, CAPTION_POINTS = 12, 9
CAPTION_WIDTH = 88  # characters
MOST_DOTS = 2000  # in a chart
MOST_IN_LEGEND = 10


class Series(NamedTuple):
    """The measurements of one group or run, and their curve. A missing error bar is NaN."""

    label: str
    x: np.ndarray
    y: np.ndarray
    x_bars: np.ndarray
    y_bars: np.ndarray
    residuals: np.ndarray
    residual_bars: np.ndarray
    is_outlier: np.ndarray
    curve: np.ndarray  # three rows: x, the law's value, and the standard error of that value


class Chart(NamedTuple):
    """The series of one measured column."""

    x_label: str
    y_label: str
    series: list[Series]


def figure_of(charts: list[Chart], latex: list[str], plain: list[str], notes: list[str]) -> Figure:
    """A figure with these charts. The law's equations stand above them, in `latex` if Matplotlib
    can set that and else in `plain` text. The `notes` stand below.
    """
    from matplotlib.figure import Figure
    from matplotlib.layout_engine import ConstrainedLayoutEngine

    lines = [line for note in notes for line in textwrap.wrap(note, CAPTION_WIDTH)]
    columns = min(len(charts), 2)
    rows = -(-len(charts) // columns)
    height = rows * CHART_HEIGHT + (len(lines) + 2 * len(plain)) * LINE_HEIGHT
    layout = ConstrainedLayoutEngine(h_pad=PADDING, hspace=0)
    figure = Figure((WIDTH + 2 * (columns - 1), height), layout=layout)
    grid = figure.add_gridspec(2 * rows, columns, height_ratios=[3, 1] * rows)
    for at, chart in enumerate(charts):
        row, column = divmod(at, columns)
        upper = figure.add_subplot(grid[2 * row, column])
        _draw(chart, upper, figure.add_subplot(grid[2 * row + 1, column], sharex=upper))
    _add_title(figure, latex, plain)
    caption = "\n".join(lines)
    figure.supxlabel(caption, x=0.02, ha="left", fontsize=CAPTION_POINTS, parse_math=False)
    # A notebook shows other figures only once pyplot is loaded.
    vars(figure)["_repr_png_"] = partial(file_of, figure, "png", figure.dpi)
    return figure


def file_of(figure: Figure, kind: str, dpi: float = DPI) -> bytes:
    """The content of a figure's file of this kind, such as "png" or "pdf"."""
    content = io.BytesIO()
    figure.savefig(content, format=kind, dpi=dpi)
    return content.getvalue()


def _add_title(figure: Figure, latex: Sequence[str], plain: Sequence[str]) -> None:
    """Write the equations at the top. Users' names are escaped in `latex`, and so stay text."""
    from matplotlib.font_manager import FontProperties
    from matplotlib.mathtext import MathTextParser

    formulas = [f"${one}$".replace(r"\frac", r"\dfrac") for one in latex]
    font = FontProperties(size=TITLE_POINTS)
    try:
        widest = max(MathTextParser("path").parse(one, 72, font).width for one in formulas)
    except ValueError:
        widest = np.inf
    size = TITLE_POINTS * min(1, 70 * figure.get_figwidth() / widest)
    if size >= CAPTION_POINTS:
        figure.suptitle("\n".join(formulas), fontsize=size, linespacing=1.5)
    else:
        lines = (line for one in plain for line in textwrap.wrap(one, CAPTION_WIDTH))
        figure.suptitle("\n".join(lines), fontsize=CAPTION_POINTS, parse_math=False)


def _draw(chart: Chart, upper: Axes, lower: Axes) -> None:
    """Draw a chart's measurements and curves on the upper axes, and its residuals on the lower."""
    count = sum(len(one.x) for one in chart.series)
    stride = 1 + count // MOST_DOTS
    looks: dict[str, Any] = {"fmt": "o", "markersize": 4 if count < 200 else 1.5, "elinewidth": 0.8}
    is_single = len(chart.series) == 1
    dots = []
    for at, one in enumerate(chart.series):
        rows = np.flatnonzero(~one.is_outlier)[::stride]
        x = one.x[rows]
        y_bars, x_bars, residual_bars = (
            bars[rows] if np.isfinite(bars[rows]).any() else None
            for bars in (one.y_bars, one.x_bars, one.residual_bars)
        )
        colour = f"C{at}"
        dots.append(upper.errorbar(x, one.y[rows], y_bars, x_bars, color=colour, **looks))
        lower.errorbar(x, one.residuals[rows], residual_bars, color=colour, **looks)
    for axes in (upper, lower):  # Neither a pole nor an outlier may squeeze the measurements.
        axes.margins(y=0.12)
        axes.set_ylim(axes.get_ylim())
    lower.locator_params(axis="x", nbins=6)
    for at, one in enumerate(chart.series):
        x, y, error = one.curve
        colour = "C1" if is_single else f"C{at}"
        upper.plot(x, y, color=colour, linewidth=1.2, zorder=3)
        upper.fill_between(x, y - BAND * error, y + BAND * error, color=colour, alpha=0.25, lw=0)
        for axes, values in ((upper, one.y), (lower, one.residuals)):
            at_the_edge = values[one.is_outlier].clip(*axes.get_ylim())
            axes.plot(one.x[one.is_outlier], at_the_edge, "rx", clip_on=False, in_layout=False)
    lower.axhline(0, color="grey", linewidth=0.8)
    upper.tick_params(labelbottom=False)
    upper.set_ylabel(chart.y_label, parse_math=False)
    lower.set_ylabel("residual")
    lower.set_xlabel(chart.x_label, parse_math=False)
    if 1 < len(dots) <= MOST_IN_LEGEND:
        legend = upper.legend(dots, [f" {one.label}" for one in chart.series], fontsize="small")
        for text in legend.get_texts():
            text.set_parse_math(False)

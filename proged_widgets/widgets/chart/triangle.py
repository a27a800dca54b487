"""The chart itself: a pyramid of cells over the words, each of which takes a click."""

from __future__ import annotations

from collections.abc import Callable, Collection
from itertools import accumulate

import ipywidgets as w

from proged_widgets.grammar.display.formulas import name_html
from proged_widgets.grammar.parsing.chart import Chart, Item
from proged_widgets.widgets.chart.analysis import Analysis, Span
from proged_widgets.widgets.parts import percent, probability, styled

ROOMY = 11  # tokens, up to which a cell has room for numbers


class Triangle(w.Box):
    """A table under a clear cover of buttons, which is one widget however many cells there are."""

    def __init__(self, choose: Callable[[Span], object]) -> None:
        self.table = w.HTML()
        self._places = w.HTML(layout={"display": "none"})
        self.cover = styled(w.ToggleButtons(), "pw-cells-cover")
        self._tokens = 0
        self._is_showing = False
        self.cover.observe(lambda change: self._is_showing or choose(change.new), "value")
        super().__init__([self.table, self.cover, self._places])
        styled(self, "pw-triangle-box")

    def show(
        self,
        analysis: Analysis,
        chart: Chart | None,
        filled: Collection[Span],
        chosen: Span | None,
        lit: Collection[Span],
    ) -> None:
        """Show a chart's numbers in the `filled` cells; without one, outsides and posteriors."""
        n = len(analysis.tokens)
        rows = []
        for size in range(n, 0, -1):
            gap = f'<td class="pw-gap" colspan="{size - 1}"></td>' * (size > 1)
            spans = [(start, start + size) for start in range(n - size + 1)]
            cells = (
                _cell(
                    analysis,
                    chart,
                    span,
                    "pw-chosen" * (span == chosen) or "pw-lit" * (span in lit),
                )
                if span in filled
                else '<td colspan="2" class="pw-waiting"></td>'
                for span in spans
            )
            rows.append(f"<tr>{gap}{''.join(cells)}{gap}</tr>")
        words = "".join(
            f'<th colspan="2" class="{"pw-lit" * (at in range(*chosen or [0]))}">'
            f"<div>{name_html(token)}</div></th>"
            for at, token in enumerate(analysis.tokens)
        )
        self.table.value = (
            f'<table class="{"pw-tight" * (n > ROOMY)}"><colgroup><col span="{2 * n}"></colgroup>'
            f"{''.join(rows)}<tr>{words}</tr></table>"
        )
        self._is_showing = True
        self._fit_cover(analysis.spans, n)
        self.cover.value = chosen
        self._is_showing = False

    def _fit_cover(self, spans: list[Span], n: int) -> None:
        """Give each cell a button. The first of a row is placed, and the others follow it."""
        if n == self._tokens:
            return
        self.remove_class(f"pw-tokens-{self._tokens}")
        self.add_class(own := f"pw-tokens-{n}")
        self._tokens = n
        ordered = sorted(spans, key=lambda span: span[0] - span[1])
        self.cover.options = [(f"cell {start} to {end}", (start, end)) for start, end in ordered]
        firsts = "".join(
            f".pw-panel .{own} button:nth-child({first}){{grid-column:{n - row}/span 2}}"
            for row, first in enumerate(accumulate(range(1, n), initial=1))
        )
        height = 30 if n <= ROOMY else max(12, 340 // n)
        self._places.value = f"<style>.{own}{{--n:{n};--row:{height}px}}{firsts}</style>"


def _cell(analysis: Analysis, chart: Chart | None, span: Span, look: str) -> str:
    """The first two items with their numbers, or the first with its outside and its posterior."""
    symbols = analysis.symbols(span)
    items = [Item(symbol, *span) for symbol in symbols[: 2 if chart else 1].tolist()]
    heat = 0.0
    names = [f"<i>{name_html(analysis.form.name(item.symbol))}</i>" for item in items]
    if chart:
        lines = [
            f"{n} <b>{probability(chart.value(i))}</b>" for n, i in zip(names, items, strict=True)
        ]
    elif lines := names:
        heat = analysis.posterior(items[0])
        outside = analysis.sums.value(items[0], outside=True)
        lines = [f"{names[0]} <b>{percent(heat)}</b>", f"<b>{probability(outside)}</b>"]
    more = "<u></u>" * (len(symbols) > len(items))
    tint = f' style="background:rgba(230,159,0,{0.55 * min(heat, 1):.2f})"' * (chart is None)
    text = "".join(f"<p>{line}</p>" for line in lines)
    return f'<td colspan="2" class="{look}"{tint}><div>{text}{more}</div></td>'

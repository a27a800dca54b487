"""One cell, spelled out: the ways to build an item, the sums behind its number, and its tree."""

from __future__ import annotations

import math

from proged_widgets.grammar.display.formulas import name_html
from proged_widgets.grammar.display.trees import tree_svg
from proged_widgets.grammar.parsing.chart import Chart, Item, Way
from proged_widgets.grammar.parsing.earley import NO_RULE
from proged_widgets.widgets.chart.analysis import Analysis, Span
from proged_widgets.widgets.parts import percent, probability

_MOST_WAYS = 5


def words_of(analysis: Analysis, start: int, end: int) -> str:
    """The HTML of a span's words, shortened in the middle if they are many."""
    words = analysis.tokens[start:end]
    return name_html(" ".join(words if len(words) < 9 else [*words[:3], "…", *words[-3:]])) or "ε"


def inside_html(analysis: Analysis, chart: Chart, item: Item) -> str:
    """Each split's product, and their maximum or their sum."""
    (ways, count) = chart.ways(item, _MOST_WAYS)
    is_best = chart is analysis.best
    rows = [
        _row(
            analysis,
            way,
            _rule(analysis, item, way.children),
            " ∣ ".join(words_of(analysis, *one[1:]) for one in way.children),
            [chart.value(child) for child in way.children],
        )
        for way in ways
    ]
    total = ("max" if is_best else "sum") + f" of {count:,}" if count > 1 else "the only way"
    result = f"{total}: <b>{probability(chart.value(item))}</b>"
    drawing = tree_svg(analysis.subtree(item), 240, lit=())
    return _beside(_table(rows, count, result), f"{drawing}<small>its best subtree</small>")


def outside_html(analysis: Analysis, item: Item) -> str:
    """What each parent passes down, and the posterior that follows."""
    chart = analysis.sums
    (ways, count) = chart.ways_around(item, _MOST_WAYS)
    rows = []
    for way in ways:
        if not way.children:
            rows.append("<tr><td>the start symbol, over all the words: 1</td></tr>")
            continue
        parent, *others = way.children
        children = sorted([item, *others], key=lambda one: (one.start, one.end))
        split = " ∣ ".join(words_of(analysis, *one[1:]) for one in children)
        factors = [chart.value(parent, outside=True), *map(chart.value, others)]
        rows.append(_row(analysis, way, _rule(analysis, parent, tuple(children)), split, factors))
    outside = probability(chart.value(item, outside=True))
    share = analysis.posterior(item)
    if not share:
        meaning = "No tree of the whole sentence has this entry, so its posterior is <b>0</b>."
    else:
        returns = chart.returns(item.symbol)
        again = f" ÷ {returns:.3g} (its mean repeats, as it can derive itself)" * (returns > 1)
        meaning = (
            f"posterior = inside × outside ÷ sentence<br>= {probability(chart.value(item))} × "
            f"{outside} ÷ {probability(chart.log_probability)}{again} = <b>{percent(share)}</b>"
        )
    key = "<small>rule × the parent's outside × the sibling's inside</small>" * bool(count)
    sums = key + _table(rows, count, f"outside: <b>{outside}</b>") + f"<p>{meaning}</p>"
    return _beside(sums, tree_svg(analysis.subtree(item), 240, lit=()))


def empty_html(analysis: Analysis, span: Span) -> str:
    """Why a cell has no entry."""
    start, end = span
    if end == start + 1:
        return "No rule of positive probability writes this word."
    rows = "".join(
        f"<tr><td>{words_of(analysis, start, at)} ∣ {words_of(analysis, at, end)}</td>"
        f"<td>{_names(analysis, (start, at))} ∣ {_names(analysis, (at, end))}</td></tr>"
        for at in range(start + 1, end)[: 2 * _MOST_WAYS]
    )
    return (
        f"No rule with a probability above 0 joins the two parts of any split.<table>{rows}</table>"
    )


def _names(analysis: Analysis, span: Span) -> str:
    names = [_name(analysis, item) for item in analysis.entries(span)[:4]]
    return ", ".join(names[:3] + ["…"] * (len(names) > 3)) or "nothing"


def _name(analysis: Analysis, item: Item) -> str:
    return f"<i>{name_html(analysis.form.name(item.symbol))}</i>"


def _rule(analysis: Analysis, parent: Item, children: tuple[Item, ...]) -> str:
    rhs = " ".join(_name(analysis, child) for child in children)
    return f"{_name(analysis, parent)} → {rhs or words_of(analysis, *parent[1:])}"


def _row(analysis: Analysis, way: Way, rule: str, split: str, logs: list[float]) -> str:
    share = 1.0 if way.rule == NO_RULE else analysis.grammar.rules[way.rule].probability
    product = " × ".join(map(probability, [math.log(share), *logs]))
    product += f" = <b>{probability(way.log_value)}</b>" * bool(logs)
    return f"<tr><td>{rule} <small>{split}</small><br>{product}</td></tr>"


def _table(rows: list[str], count: int, result: str) -> str:
    more = f"<tr><td>and {count - len(rows):,} smaller ones</td></tr>" * (count > len(rows))
    return f'<table>{"".join(rows)}{more}<tr class="pw-total"><td>{result}</td></tr></table>'


def _beside(sums: str, drawing: str) -> str:
    return f'<div class="pw-sums"><div>{sums}</div><div>{drawing}</div></div>'

"""The leaderboard: fixed rows, over which typeset equations move as their ranks change."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from html import escape
from itertools import zip_longest
from typing import TYPE_CHECKING

import ipywidgets as w

from proged_widgets.fitting.formula.model import filled
from proged_widgets.grammar.display.formulas import formula_html, plain_html
from proged_widgets.widgets.parts import (
    html_box,
    magnitude,
    probability,
    set_class,
    show,
    styled,
    table_rows,
    tags,
    vbox,
)
from proged_widgets.widgets.record.keeper import as_text
from proged_widgets.widgets.searching.engine import Summary

if TYPE_CHECKING:
    from proged_widgets.dynamics.systems.system import System
    from proged_widgets.fitting.equation import Equation
    from proged_widgets.results.result import Result

COLUMNS = {
    "error": "Root-mean-square error, relative to the spread of the target. With *, outliers aside",
    "held-out": "The same error on rows that neither the search nor the ranking saw",
    "prior": "The probability of the equation under the grammar",
    "posterior": "The chance that it is the law. Some is kept for laws not found",
    "size": "The number of its variables, constants and operations",
}


def number(value: float | None) -> str:
    """A number that is not negative as text, to two or three digits. None and NaN give a dash."""
    if value is None or math.isnan(value):
        return "–"
    return magnitude(math.log10(value)) if value > 0 else "0"


def percentage(share: float) -> str:
    """A share between 0 and 1 as a whole percentage, in HTML."""
    return f"{share:.0%}" if share >= 0.005 else "&lt; 1%"


def equation_box() -> w.HTMLMath:
    """An empty widget that typesets the equation put in its `value`."""
    return w.HTMLMath(_dom_classes=["pw-equation"])


def equation_html(equation: Equation | System, is_named: bool = False) -> str:
    """An equation or a system as HTML for an `equation_box`.

    With `is_named`, each constant is shown by its name and not by its value.
    """
    parts = []
    for left, right, digits in equation.internal.sides:
        if is_named:
            unvalued = filled(right, dict.fromkeys(equation.constants, math.nan))
            parts.append(formula_html(unvalued, None, left))
        else:
            parts.append(formula_html(right, digits, left, equation.internal.known_units))
    if len(parts) == 1:
        return parts[0]
    return " ".join(f'<span class="pw-rate">{part}</span>' for part in parts)


def equation_text(equation: Equation | System) -> str:
    """An equation or a system as HTML that needs no typesetter."""
    units = equation.internal.known_units
    return "; ".join(
        plain_html(right, digits, left, units) for left, right, digits in equation.internal.sides
    )


def constants_table(equation: Equation | System) -> str:
    """An HTML table of the unrounded constants with their standard errors and units, if any."""
    rows = []
    for name, value in equation.constants.items():
        digits = max(7, equation.internal.digits_by_name[name])
        error = equation.standard_errors[name]
        spread = f"± {error:.2g}" if math.isfinite(error) else "not determined"
        unit = str(equation.internal.unit_of(name) or "")
        rows.append(map(escape, (name, f"{value:.{digits}g}", spread, unit)))
    header = "<tr><th></th><th>unrounded</th><th>std. error</th></tr>"
    return f'<table class="pw-constants">{header}{table_rows(rows)}</table>' if rows else ""


def _figures(equation: Equation, result: Result) -> dict[str, str]:
    """The HTML of an equation's cell in each of the `COLUMNS`."""
    error = number(equation.internal.kept_error)
    return {
        "error": f"{error}*" if equation.outliers else error,
        "held-out": number(equation.held_out_error),
        "prior": probability(equation.log_prior),
        "posterior": percentage(result.share(equation)),
        "size": str(equation.size),
    }


class _Entry(w.HBox):
    """One row of a leaderboard, under a transparent button that stays while the text changes."""

    equation: Equation | None = None

    def __init__(self, place: int, choose: Callable[[Equation], object] | None) -> None:
        self.figures = w.HTML()
        children = [html_box("pw-place", str(place)), self.figures]
        if choose:
            cover = w.Button(description=f"Show equation {place}", _dom_classes=["pw-cover"])
            cover.on_click(lambda _: self.equation and choose(self.equation))
            children.append(cover)
        area = {"grid_area": f"{place} / 1 / auto / -1"}
        super().__init__(children, layout=area, _dom_classes=["pw-entry"])


class Leaderboard(w.VBox):
    """The best equations with some of `COLUMNS`, and the verdict. A click calls `choose`."""

    def __init__(
        self, columns: Sequence[str], choose: Callable[[Equation], object] | None = None
    ) -> None:
        self._columns = columns
        self._choose = choose
        self.header = html_box("pw-header")
        self.verdict = html_box("pw-note pw-verdict")
        self.entries: list[_Entry] = []
        self.formulas: list[w.HTMLMath] = []
        self._empty = html_box("pw-note pw-empty")
        self._table = styled(w.GridBox(), "pw-ranks")
        rows = vbox(self.header, self._empty, self._table, css="pw-entries")
        super().__init__([rows, self.verdict])
        styled(self, "pw-board")

    def update(self, summary: Summary | None, order: str, chosen: Equation | None = None) -> None:
        """Show a result's equations in this order, with a star on the best and `chosen` tinted."""
        equations = summary.boards[order] if summary else []
        columns = self._columns_for(equations)
        titles = "".join(f'<span title="{COLUMNS[name]}">{name}</span>' for name in columns)
        self.header.value = f'<div class="pw-cells"><em>equation</em>{titles}</div>'
        while len(self.entries) < len(equations):
            self.entries.append(_Entry(len(self.entries) + 1, self._choose))
            self.formulas.append(equation_box())
        self._table.children = [*self.entries, *self.formulas]
        best = summary.result.best if summary else None
        for entry, equation in zip_longest(self.entries, equations):
            entry.equation = equation
            set_class(entry, "pw-filled", equation is not None)
            set_class(entry, "pw-crowned", _is_same(equation, best))
            set_class(entry, "pw-chosen", _is_same(equation, chosen))
            if summary and equation:
                cells = tags("span", map(_figures(equation, summary.result).get, columns))
                entry.figures.value = f'<div class="pw-cells">{cells}</div>'
        self._place([*map(equation_html, equations)])
        show(self._empty, not equations)
        if summary and summary.result.samples:
            self._empty.value = "No equation fits yet."
            self.verdict.value = ("★ " if best else "") + escape(summary.result.verdict)
        else:
            self._empty.value = "Press <b>Start</b>, and equations appear here."
            self.verdict.value = ""

    def as_table(self, summary: Summary, order: str) -> str:
        """A result's leaderboard and verdict as plain HTML, for the record in a saved notebook."""
        equations = summary.boards[order]
        names = self._columns_for(equations)
        left = ' style="text-align:left"'
        rows = [f"<th></th><th{left}>equation, by {order}</th>{tags('th', names)}"]
        for place, one in enumerate(equations, 1):
            cells = tags("td", map(_figures(one, summary.result).get, names))
            rank = f"{place} ★" if _is_same(one, summary.result.best) else place
            rows.append(f"<td{left}>{rank}</td><td{left}>{equation_text(one)}</td>{cells}")
        return f"<table>{tags('tr', rows)}</table>{as_text(summary.result.verdict)}"

    def _columns_for(self, equations: list[Equation]) -> list[str]:
        """This board's columns, without "held-out" if no rows were held out."""
        has_held_out = any(equation.held_out_error is not None for equation in equations)
        return [name for name in self._columns if has_held_out or name != "held-out"]

    def _place(self, texts: list[str]) -> None:
        """Put a text in each row. Typesetting is slow, so a box that has the text is moved."""
        kept = {box.value: box for box in self.formulas if box.value in texts}
        spare = [box for box in self.formulas if box not in kept.values()]
        for place, text in enumerate(texts, 1):
            box = kept.pop(text, None) or spare.pop()
            box.layout.grid_area = f"{place} / 2"
            box.value = text
        for box in self.formulas:
            show(box, box not in spare)


def _is_same(one: Equation | None, other: Equation | None) -> bool:
    """Whether both are equations with one formula. A later snapshot may hold a copy of one."""
    return bool(one and other and one.internal.formula == other.internal.formula)

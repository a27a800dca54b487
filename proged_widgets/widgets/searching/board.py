"""The leaderboard: fixed rows, over which typeset equations move as their ranks change."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from html import escape
from typing import TYPE_CHECKING, Any

import ipywidgets as w

from proged_widgets.fitting.formula.model import filled
from proged_widgets.grammar.display.formulas import formula_html, plain_html
from proged_widgets.widgets.parts import magnitude, note, probability, show, styled
from proged_widgets.widgets.record.keeper import as_text
from proged_widgets.widgets.searching.engine import Summary

if TYPE_CHECKING:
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
    """A number that is not negative, to two or three digits."""
    if value is None or math.isnan(value):
        return "–"
    return magnitude(math.log10(value)) if value > 0 else "0"


def percentage(share: float) -> str:
    """A share, as HTML."""
    return f"{share:.0%}" if share >= 0.005 else "&lt; 1%"


def equation_html(equation: Any, is_named: bool = False) -> str:
    """An equation or a system as an HTMLMath widget takes it; if asked, with its constants' names
    for their values."""
    sides = equation.internal.sides
    if is_named:
        sides = [
            (left, filled(right, dict.fromkeys(equation.constants, math.nan)), None)
            for left, right, _ in sides
        ]
    units = {} if is_named else equation.internal.known_units
    parts = [formula_html(right, digits, left, units) for left, right, digits in sides]
    return (
        " ".join(f'<span class="pw-rate">{part}</span>' for part in parts)
        if parts[1:]
        else parts[0]
    )


def equation_text(equation: Any) -> str:
    """An equation or a system as HTML that needs no typesetter."""
    units = equation.internal.known_units
    return "; ".join(
        plain_html(right, digits, left, units) for left, right, digits in equation.internal.sides
    )


def constants_table(equation: Any) -> str:
    """A table of the constants with their standard errors."""
    errors = {
        name: f"± {error:.2g}" if math.isfinite(error) else "not determined"
        for name, error in equation.standard_errors.items()
    }
    digits = {name: max(7, n) for name, n in equation.internal.digits_by_name.items()}
    rows = "".join(
        f"<tr><td>{escape(name)}</td><td>{value:.{digits[name]}g}</td><td>{errors[name]}</td>"
        f"<td>{escape(str(equation.internal.unit_of(name) or ''))}</td></tr>"
        for name, value in equation.constants.items()
    )
    header = "<tr><th></th><th>unrounded</th><th>std. error</th></tr>"
    return f'<table class="pw-constants">{header}{rows}</table>' if rows else ""


def board_record(summary: Summary, order: str, columns: Sequence[str]) -> str:
    """The leaderboard and its verdict as a plain table."""
    equations = summary.boards[order]
    result = summary.result
    names = _of_use(columns, equations)
    best = _among(equations, result.best)
    left = ' style="text-align:left"'
    rows = [f"<th></th><th{left}>equation, by {order}</th><th>{'</th><th>'.join(names)}</th>"]
    for place, one in enumerate(equations, 1):
        cells = "".join(f"<td>{_figures(one, result)[name]}</td>" for name in names)
        star = " ★" * (one is best)
        rows.append(f"<td{left}>{place}{star}</td><td{left}>{equation_text(one)}</td>{cells}")
    return f"<table><tr>{'</tr><tr>'.join(rows)}</tr></table>{as_text(summary.verdict)}"


def _of_use(columns: Sequence[str], equations: list[Equation]) -> list[str]:
    held_out = any(equation.held_out_error is not None for equation in equations)
    return [name for name in columns if held_out or name != "held-out"]


def _figures(equation: Equation, result: Result) -> dict[str, str]:
    return {
        "error": number(equation.internal.kept_error) + "*" * bool(equation.outliers),
        "held-out": number(equation.held_out_error),
        "prior": probability(equation.log_prior),
        "posterior": percentage(result.share(equation)),
        "size": str(equation.size),
    }


class _Entry(w.HBox):
    """One row, under a transparent button that stays put while the row's text is replaced."""

    def __init__(self, place: int, choose: Callable[[Equation], object] | None) -> None:
        self.equation: Equation | None = None
        self.figures = w.HTML()
        children = [w.HTML(str(place), _dom_classes=["pw-place"]), self.figures]
        if choose is not None:
            self.button = w.Button(description=f"Show equation {place}", _dom_classes=["pw-cover"])
            self.button.on_click(lambda _: self.equation and choose(self.equation))
            children.append(self.button)
        super().__init__(children, layout={"grid_area": f"{place} / 1 / auto / -1"})

    def mark(self, **classes: bool) -> None:
        """Give the row exactly those of the classes pw-NAME that are true."""
        self._dom_classes = ("pw-entry", *(f"pw-{name}" for name, on in classes.items() if on))


class Leaderboard(w.VBox):
    """The best equations with some of `COLUMNS`, and the verdict. A click calls `choose`."""

    def __init__(
        self, columns: Sequence[str], choose: Callable[[Equation], object] | None = None
    ) -> None:
        self._columns = columns
        self._choose = choose
        self.header = styled(w.HTML(), "pw-header")
        self.verdict = styled(note(), "pw-verdict")
        self.entries: list[_Entry] = []
        self.formulas: list[w.HTMLMath] = []
        self._empty = styled(note(), "pw-empty")
        self._table = styled(w.GridBox(), "pw-ranks")
        rows = styled(w.VBox([self.header, self._empty, self._table]), "pw-entries")
        super().__init__([rows, self.verdict])
        styled(self, "pw-board")

    def update(self, summary: Summary | None, order: str, chosen: Equation | None = None) -> None:
        """Show a result's equations in this order, crowning the best only if it deserves that."""
        equations = summary.boards[order] if summary else []
        columns = _of_use(self._columns, equations)
        titles = "".join(f'<span title="{COLUMNS[name]}">{name}</span>' for name in columns)
        self.header.value = f'<div class="pw-cells"><em>equation</em>{titles}</div>'
        self._grow(len(equations))
        for entry in self.entries[len(equations) :]:
            entry.equation = None
            entry.mark()
        if summary:
            best = _among(equations, summary.result.best)
            chosen = _among(equations, chosen)
            for entry, equation in zip(self.entries, equations, strict=False):
                figures = _figures(equation, summary.result)
                cells = "".join(f"<span>{figures[name]}</span>" for name in columns)
                entry.equation = equation
                entry.figures.value = f'<div class="pw-cells">{cells}</div>'
                entry.mark(filled=True, crowned=equation is best, chosen=equation is chosen)
        self._place([equation_html(equation) for equation in equations])
        show(self._empty, not equations)
        sampled = summary is not None and summary.result.samples > 0
        self._empty.value = (
            "No equation fits yet." if sampled else "Press <b>Start</b>, and equations appear here."
        )
        self.verdict.value = _verdict(summary) if summary and sampled else ""

    def _grow(self, rows: int) -> None:
        """Make the rows that are needed for the first time."""
        for place in range(len(self.entries) + 1, rows + 1):
            self.entries.append(_Entry(place, self._choose))
            self.formulas.append(w.HTMLMath(_dom_classes=["pw-equation"]))
        self._table.children = [*self.entries, *self.formulas]

    def _place(self, texts: list[str]) -> None:
        """Put a formula in each row. Typesetting is slow, so one that is there already moves."""
        spare = list(self.formulas)
        missing = []
        for place, text in enumerate(texts, 1):
            if formula := next((one for one in spare if one.value == text), None):
                spare.remove(formula)
                formula.layout.grid_area = f"{place} / 2"
            else:
                missing.append((f"{place} / 2", text))
        for formula in self.formulas:
            if formula in spare and missing:
                spare.remove(formula)
                formula.layout.grid_area, formula.value = missing.pop(0)
            show(formula, formula not in spare)


def _among(equations: list[Equation], one: Equation | None) -> Equation | None:
    """The equation in this list, or the copy with a later prior that has taken its place."""
    if one is None or one in equations:
        return one
    return next((e for e in equations if e.internal.formula == one.internal.formula), None)


def _verdict(summary: Summary) -> str:
    return ("★ " if summary.result.best else "") + escape(summary.verdict)

"""A leaderboard as JSON, CSV and LaTeX. Column names stay text in each."""

from __future__ import annotations

import csv
import io
import math
import re
from typing import TYPE_CHECKING, Any

from proged_widgets.algebra.latex import name_latex, number_latex, probability_latex
from proged_widgets.algebra.text import to_text

if TYPE_CHECKING:
    from proged_widgets.search.result import Result

ALL_DIGITS = 17
_COLUMNS = (
    "rank", "equation", "error", "held_out_error", "log_prior", "log_posterior", "share", "size",
    "formula",
)  # fmt: skip
# A spreadsheet set to another delimiter begins a new cell at a semicolon, even inside quotes.
_FORMULA_START = re.compile(r"""(^|[,;])(?=[\s"]*[-+=@＝＋－＠])""")


def leaderboard_json(result: Result, n: int, by: str) -> list[dict[str, Any]]:
    """The leaderboard as JSON values. `formula` has every digit of the constants."""
    return [
        {
            "rank": rank,
            "equation": str(equation),
            "error": equation.error,
            "held_out_error": _finite(equation.held_out_error),
            "log_prior": _finite(equation.log_prior),
            "log_posterior": _finite(equation.log_posterior),
            "share": _finite(result.share(equation)),
            "size": equation.size,
            "formula": to_text(equation._formula, [ALL_DIGITS] * equation.size),
            "latex": equation.latex,
            "constants": equation.constants,
            "standard_errors": {name: _finite(e) for name, e in equation.standard_errors.items()},
        }
        for rank, equation in enumerate(result.leaderboard(n, by), 1)
    ]


def _finite(value: float | None) -> float | None:
    """The value, or None for one that neither JSON nor a spreadsheet can hold."""
    return float(value) if value is not None and math.isfinite(value) else None


def leaderboard_csv(result: Result, n: int = 50, by: str = "posterior") -> str:
    """The leaderboard as CSV, with no cell that a spreadsheet would execute."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(_COLUMNS)
    for row in leaderboard_json(result, n, by):
        writer.writerow(_inert(row[column]) for column in _COLUMNS)
    return text.getvalue()


def _inert(cell: str | float | None) -> str | float | None:
    """Text on one line, with an apostrophe wherever a spreadsheet could see a formula begin."""
    if not isinstance(cell, str):
        return cell
    line = "".join(sign if sign.isprintable() else " " for sign in cell)
    return _FORMULA_START.sub(r"\1'", line)


def leaderboard_latex(result: Result, n: int = 10, by: str = "posterior") -> str:
    """The leaderboard as a LaTeX `tabular`."""
    target = name_latex(result.data.target)
    rows = [
        rf"{rank} & ${target} = {equation.latex}$ & ${number_latex(equation.error, 3)}$ & "
        rf"${probability_latex(equation.log_prior)}$ & {100 * result.share(equation):.0f}\% \\"
        for rank, equation in enumerate(result.leaderboard(n, by), 1)
    ]
    head = r"Rank & Equation & Error (ReRMSE) & Prior & Posterior share \\"
    lines = [r"\begin{tabular}{rlrrr}", r"\hline", head, r"\hline", *rows, r"\hline"]
    return "\n".join([*lines, r"\end{tabular}", ""])

"""A leaderboard as a table, JSON, CSV, LaTeX and HTML. Column names stay text in each."""

from __future__ import annotations

import csv
import html
import io
import math
import re
from collections.abc import Sequence
from typing import Any

import pandas as pd

from proged_widgets.algebra.display.latex import number_latex, preamble, probability_latex
from proged_widgets.dynamics.systems.system import System
from proged_widgets.fitting.equation import Equation

Board = Sequence[tuple[Equation | System, float]]  # laws, best first, with their shares

COLUMNS = ("equation", "error", "held_out_error", "log_prior", "log_posterior", "share", "size")
# A spreadsheet set to another delimiter begins a new cell at a semicolon, even inside quotes.
_FORMULA_START = re.compile(r"""(^|[,;])(?=[\s"]*[-+=@＝＋－＠])""")


def _row(equation: Equation | System, share: float) -> dict[str, Any]:
    """An equation's value in each of the COLUMNS."""
    own = {"equation": str(equation), "share": share}
    return {name: own[name] if name in own else getattr(equation, name) for name in COLUMNS}


def to_frame(board: Board) -> pd.DataFrame:
    """The leaderboard as a table."""
    frame = pd.DataFrame([_row(*entry) for entry in board], columns=list(COLUMNS))
    texts = [equation.internal.text(with_units=True) for equation, _ in board]
    return frame.assign(with_units=texts) if _has_units(board) else frame


def _has_units(board: Board) -> bool:
    return any(equation.internal.data.units for equation, _ in board)


def to_json(board: Board) -> list[dict[str, Any]]:
    """The leaderboard as JSON values. `formula` has every digit of the constants."""
    return [
        {"rank": rank, **_finite(_row(equation, share))}
        | {
            **equation.internal.unrounded,
            "latex": equation.latex,
            "constants": equation.constants,
            **(
                {
                    "constant_units": equation.constant_units,
                    "with_units": equation.internal.text(True),
                }
                if _has_units(board)
                else {}
            ),
            "standard_errors": _finite(equation.standard_errors),
            **_finite({"outliers": equation.outliers, "chi_squared": equation.chi_squared}),
        }
        for rank, (equation, share) in enumerate(board, 1)
    ]


def _finite(row: dict[str, Any]) -> dict[str, Any]:
    """The row, with None for each number that neither JSON nor a spreadsheet can hold."""
    return {k: None if isinstance(v, float) and not math.isfinite(v) else v for k, v in row.items()}


def to_csv(board: Board) -> str:
    """The leaderboard as CSV, with no cell that a spreadsheet would execute."""
    text = io.StringIO()
    columns = ["rank", *COLUMNS, "formula"]
    columns += ["by_group"] * any(
        "by_group" in equation.internal.unrounded for equation, _ in board
    )
    columns += ["with_units"] * _has_units(board)
    rows = ([_inert(row[column]) for column in columns] for row in to_json(board))
    csv.writer(text, lineterminator="\n").writerows([columns, *rows])
    return text.getvalue()


def _inert(cell: str | float | None) -> str | float | None:
    """Text on one line, with an apostrophe wherever a spreadsheet could see a formula begin."""
    if not isinstance(cell, str):
        return cell
    line = "".join(sign if sign.isprintable() else " " for sign in cell)
    return _FORMULA_START.sub(r"\1'", line)


def to_latex(board: Board) -> str:
    """The leaderboard as a LaTeX `tabular`, under a comment on the packages that it needs."""
    rows = [
        rf"{rank} & ${equation.internal.whole_latex}$ & ${number_latex(equation.error, 3)}$ & "
        rf"${probability_latex(equation.log_prior)}$ & {100 * share:.0f}\% \\"
        for rank, (equation, share) in enumerate(board, 1)
    ]
    head = r"Rank & Equation & Error (ReRMSE) & Prior & Posterior share \\"
    lines = [r"\begin{tabular}{rlrrr}", r"\hline", head, r"\hline", *rows, r"\hline"]
    return "\n".join([*preamble("".join(rows)), *lines, r"\end{tabular}", ""])


def to_html(board: Board, has_winner: bool) -> str:
    """The leaderboard as a notebook shows it. Shares mean nothing without a winner."""
    left = "style='text-align:left'"
    rows = "".join(
        rf"<tr><td {left}>\({html.escape(e.internal.whole_latex)}\)</td><td>{e.error:.3g}</td>"
        f"<td>{math.exp(e.log_prior):.2g}</td><td>{f'{share:.0%}' if has_winner else '–'}</td></tr>"
        for e, share in board
    )
    head = f"<th {left}>equation</th><th>error</th><th>prior</th><th>posterior share</th>"
    return f"<table><tr>{head}</tr>{rows}</table>"

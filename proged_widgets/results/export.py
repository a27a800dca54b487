"""A leaderboard as a table, JSON, CSV, LaTeX and HTML. Column names stay text in each."""

from __future__ import annotations

import csv
import html
import io
import math
import re
from collections.abc import Mapping, Sequence

import pandas as pd

from proged_widgets.algebra.display.latex import number_latex, preamble, probability_latex
from proged_widgets.dynamics.systems.system import System
from proged_widgets.fitting.equation import Equation, Law

Board = Sequence[tuple[Equation | System, float]]  # laws, best first, with their shares

COLUMNS = ("equation", "error", "held_out_error", "log_prior", "log_posterior", "share", "size")
# A spreadsheet set to another delimiter begins a new cell at a semicolon, even inside quotes.
_FORMULA_START = re.compile(r"""(^|[,;])(?=[\s"]*[-+=@＝＋－＠])""")


def _row(law: Law, share: float) -> dict[str, object]:
    """A law's value in each of the COLUMNS, and in "with_units" if its data have units."""
    own = {"equation": str(law), "share": share}
    row = {name: own[name] if name in own else getattr(law, name) for name in COLUMNS}
    if law.internal.data.units:
        row["with_units"] = law.internal.text(with_units=True)
    return row


def to_frame(board: Board) -> pd.DataFrame:
    """The leaderboard as a table."""
    return pd.DataFrame([_row(*entry) for entry in board], columns=None if board else COLUMNS)


def to_json(board: Board) -> list[dict[str, object]]:
    """The leaderboard as JSON values. `formula` has every digit of the constants."""
    entries = []
    for rank, (law, share) in enumerate(board, 1):
        entry = {
            "rank": rank,
            **_row(law, share),
            **law.internal.unrounded,
            "latex": law.latex,
            "constants": law.constants,
            "standard_errors": without_infinities(law.standard_errors),
            "outliers": law.outliers,
            "chi_squared": law.chi_squared,
        }
        if "with_units" in entry:
            entry["constant_units"] = law.constant_units
        entries.append(without_infinities(entry))
    return entries


def without_infinities(values: Mapping[str, object]) -> dict[str, object]:
    """These values, with None for each infinity or NaN, which JSON and spreadsheets cannot hold."""
    return {
        name: None if isinstance(value, float) and not math.isfinite(value) else value
        for name, value in values.items()
    }


def to_csv(board: Board) -> str:
    """The leaderboard as CSV, with no cell that a spreadsheet would execute."""
    entries = to_json(board)
    optional = [name for name in ("by_group", "with_units") if entries and name in entries[0]]
    columns = ["rank", *COLUMNS, "formula", *optional]
    rows = ([_inert(entry[column]) for column in columns] for entry in entries)
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([columns, *rows])
    return text.getvalue()


def _inert(cell: object) -> object:
    """A cell that no spreadsheet will execute. Text is put on one line, and gets an apostrophe
    wherever a formula could begin."""
    if not isinstance(cell, str):
        return cell
    line = "".join(sign if sign.isprintable() else " " for sign in cell)
    return _FORMULA_START.sub(r"\1'", line)


def to_latex(board: Board) -> str:
    """The leaderboard as a LaTeX `tabular`, under a comment on the packages that it needs."""
    rows = [
        rf"{rank} & ${law.internal.whole_latex}$ & ${number_latex(law.error, 3)}$ & "
        rf"${probability_latex(law.log_prior)}$ & {100 * share:.0f}\% \\"
        for rank, (law, share) in enumerate(board, 1)
    ]
    head = r"Rank & Equation & Error (ReRMSE) & Prior & Share \\"
    lines = [r"\begin{tabular}{rlrrr}", r"\hline", head, r"\hline", *rows, r"\hline"]
    return "\n".join([*preamble("".join(rows)), *lines, r"\end{tabular}", ""])


def to_html(board: Board, has_winner: bool) -> str:
    """The leaderboard as a notebook shows it. Without a winner, shares are left out."""
    left = "style='text-align:left'"
    rows = "".join(
        rf"<tr><td {left}>\({html.escape(law.internal.whole_latex)}\)</td><td>{law.error:.3g}</td>"
        f"<td>{math.exp(law.log_prior):.2g}</td>"
        f"<td>{f'{share:.0%}' if has_winner else '–'}</td></tr>"
        for law, share in board
    )
    head = f"<th {left}>equation</th><th>error</th><th>prior</th><th>share</th>"
    return f"<table><tr>{head}</tr>{rows}</table>"

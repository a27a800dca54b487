"""A leaderboard as a table, JSON, CSV, LaTeX and HTML. Column names stay text in each."""

from __future__ import annotations

import csv
import html
import io
import math
import re
from collections.abc import Mapping, Sequence

import pandas as pd

from proged_widgets.algebra.display.latex import (
    name_latex,
    number_latex,
    preamble,
    probability_latex,
)
from proged_widgets.data.table import on_one_line
from proged_widgets.dynamics.systems.system import System
from proged_widgets.fitting.equation import Equation
from proged_widgets.fitting.law import Law
from proged_widgets.units.names import stem_and_unit

Board = Sequence[tuple[Equation | System, float]]  # laws, best first, with their shares

COLUMNS = ("equation", "error", "held_out_error", "log_prior", "log_posterior", "share", "size")
OPTIONAL = ("by_group", "with_units", "column_units")  # for data with groups, units or times
FOOTNOTES = ("kept_error", "set_aside", "chi_squared")  # the columns that come last
NAMED_OUTLIERS = 100  # in one cell, at most. A choice
# A spreadsheet set to another delimiter begins a new cell at a semicolon, even inside quotes.
_FORMULA_START = re.compile(r"""(^|[,;])(?=[\s"]*[-+=@＝＋－＠])""")


def _row(law: Law, share: float) -> dict[str, object]:
    """A law's value in each of the COLUMNS and FOOTNOTES, and in the columns on units, if any."""
    own = {"equation": str(law), "share": share}
    row = {name: own[name] if name in own else getattr(law, name) for name in COLUMNS}
    if law.internal.data.units:
        row["with_units"] = law.internal.text(with_units=True)
    if units := law.internal.column_units:
        row["column_units"] = units
    notes = law.kept_error, law.internal.set_aside(NAMED_OUTLIERS), law.chi_squared
    return row | dict(zip(FOOTNOTES, notes, strict=True))


def to_frame(board: Board) -> pd.DataFrame:
    """The leaderboard as a table."""
    return pd.DataFrame(
        [_row(*entry) for entry in board], columns=None if board else COLUMNS + FOOTNOTES
    )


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
    optional = [name for name in OPTIONAL if entries and name in entries[0]]
    columns = ["rank", *COLUMNS, "formula", *optional, *FOOTNOTES]
    rows = ([inert(entry[column]) for column in columns] for entry in entries)
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([columns, *rows])
    return text.getvalue()


def inert(cell: object) -> object:
    """A cell that no spreadsheet will execute. Text is put on one line, and gets an apostrophe
    wherever a formula could begin."""
    if not isinstance(cell, str):
        return cell
    return _FORMULA_START.sub(r"\1'", on_one_line(cell))


def to_latex(board: Board) -> str:
    """The leaderboard as a LaTeX `tabular`, under a comment on the packages that it needs.

    An error without some rows has a mark, and a line below the table names those rows.
    Further lines give the origins of times, and the units that the columns' names do not show.
    """
    head = ["Rank", "Equation", "Error (ReRMSE)", "Prior", "Share"]
    has_bars = any(law.chi_squared is not None for law, _ in board)
    if has_bars:
        head.append(r"$\chi^2$")
    marks: dict[str, int] = {}  # for each list of outliers
    rows = []
    for rank, (law, share) in enumerate(board, 1):
        error = f"${number_latex(law.kept_error, 3)}$"
        if law.outliers:
            error += f" [{marks.setdefault(law.internal.set_aside(), len(marks) + 1)}]"
        prior = f"${probability_latex(law.log_prior)}$"
        cells = [str(rank), f"${law.internal.whole_latex}$", error, prior, rf"{100 * share:.0f}\%"]
        if has_bars:
            cells.append("" if law.chi_squared is None else f"${number_latex(law.chi_squared, 3)}$")
        rows.append(" & ".join(cells) + r" \\")
    said = [f"[{mark}] Set aside: ${name_latex(rows)}$" for rows, mark in marks.items()]
    for law, _ in board[:1]:
        clocks = law.internal.data.internal.clocks
        units = law.internal.units_in_words.items()
        said += [
            f"${name_latex(words)}$" for n, words in units if n in clocks or not stem_and_unit(n)[1]
        ]
    notes = [rf"\multicolumn{{{len(head)}}}{{l}}{{{line}}} \\" for line in said]
    begin = rf"\begin{{tabular}}{{rl{'r' * (len(head) - 2)}}}"
    lines = [begin, r"\hline", " & ".join(head) + r" \\", r"\hline", *rows, r"\hline", *notes]
    return "\n".join([*preamble("".join(lines)), *lines, r"\end{tabular}", ""])


def starred_error(law: Law) -> str:
    """A law's error as a leaderboard shows it, with a star if it leaves out outliers."""
    return f"{law.kept_error:.3g}{'*' if law.outliers else ''}"


def to_html(board: Board, has_winner: bool) -> str:
    """The leaderboard as a notebook shows it. Without a winner, shares are left out."""
    left = "style='text-align:left'"
    rows = "".join(
        rf"<tr><td {left}>\({html.escape(law.internal.whole_latex)}\)</td>"
        f"<td>{starred_error(law)}</td>"
        f"<td>{math.exp(law.log_prior):.2g}</td>"
        f"<td>{f'{share:.0%}' if has_winner else '–'}</td></tr>"
        for law, share in board
    )
    head = f"<th {left}>equation</th><th>error</th><th>prior</th><th>share</th>"
    return f"<table><tr>{head}</tr>{rows}</table>"

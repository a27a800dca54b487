"""The names that people type for columns: `V` for "V (V)", and `day` for "Day"."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Sequence

from proged_widgets.algebra.display.text import to_text
from proged_widgets.algebra.formula import parse_formula
from proged_widgets.algebra.tree import Expr, constants_of, transform, variable, variables
from proged_widgets.units.names import stem_and_unit


def stem_of(column: str, columns: Collection[str]) -> str:
    """A column's name without its unit, and without anything else in brackets at its end."""
    before_brackets = re.split(r"[(\[]", column)[0].strip()
    return stem_and_unit(before_brackets, columns)[0] or column


def meant_columns(names: Collection[str], columns: Sequence[str]) -> dict[str, str]:
    """For each of these typed names that is short for exactly one of the columns, that column.

    Capitals matter in a name of one letter, since `k` and `K` often stand side by side. Primes are
    kept, so that V' means the velocity of the column that V means.
    """
    stems = {column: stem_of(column, columns) for column in columns} if names else {}
    meant = {}
    for name in names:
        plain = name.rstrip("'")
        alike = [column for column, stem in stems.items() if stem == plain]
        if not alike and len(plain) > 1:
            alike = [column for column, stem in stems.items() if stem.lower() == plain.lower()]
        if len(alike) == 1 and plain not in columns:
            meant[name] = alike[0] + name[len(plain) :]
    return meant


def parse_with_short_names(text: str, columns: Sequence[str], time: str = "") -> Expr:
    """The tree of a typed formula, in which a column may have a short name."""
    return with_columns([parse_formula(text, columns)], columns, time)[0]


def with_columns(formulas: Sequence[Expr], columns: Sequence[str], time: str = "") -> list[Expr]:
    """The formulas, with the column in place of each constant whose name is short for one. If the
    `time` is among the columns, `t` is short for it.

    If the formulas also have a column's whole name, the short name stays a constant.
    """
    without_velocities = [name for name in columns if name.rstrip("'") not in {*columns} - {name}]
    meant = {"t": time} | meant_columns(constants_of(*formulas), without_velocities)
    used = {name for formula in formulas for name in variables(formula)}

    def read(node: Expr) -> Expr:
        column = meant.get(node.name) if node.op == "const" else None
        return variable(column) if column and column in columns and column not in used else node

    return [transform(formula, read) for formula in formulas]


def near_misses(
    formulas: Sequence[Expr], columns: Sequence[str], target: str = ""
) -> Iterator[str]:
    """A sentence on each constant whose name is so like a column's that it may be meant for it."""
    used = {name for formula in formulas for name in variables(formula)}
    for name in constants_of(*formulas):
        for column in (*columns, target):
            first_word = re.split(r"[\W_]", column)[0]
            is_left_out = column not in (*used, target) and first_word.lower() == name.lower()
            if is_left_out or stem_of(column, columns) == name:
                whole = to_text(variable(column))
                advice = "" if column == target else f" For the column, write {whole}."
                yield f"“{name}” is fitted as a constant, and is not the column “{column}”.{advice}"
                break

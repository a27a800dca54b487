"""What the commands that search share: their table, their budget, and what they print."""

from __future__ import annotations

import argparse
import json
import math
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from proged_widgets.commands.options import count
from proged_widgets.errors import InputError


def add_table_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the file, and the options on its bars and units."""
    add = parser.add_argument
    add("file", metavar="FILE", help="a text table, workbook or spectrum; - for standard input")
    add("--no-sigma", dest="sigma", action="store_false", default=None, help="use no error bars")
    add("--units", metavar="NAME=UNIT", nargs="+", help="such as v=m/s, beside those in the names")
    add("--no-units", dest="units", action="store_false", default=None, help="use no units")


def add_budget_arguments(group: Any) -> None:
    """Declare the budget, the seed and the cores."""
    add = group.add_argument
    add("--samples", type=count, metavar="N", help="stop after this many candidates")
    add("--seconds", type=float, help="stop after this long (default for guided: 10)")
    add("--seed", type=int, default=0, help="default: 0")
    add("--workers", type=int, default=1, metavar="N", help="cores to use; -1 for all (default: 1)")


def add_file_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare how the file is read, and what is written."""
    add = parser.add_argument_group("reading, where the file is ambiguous").add_argument
    add("--dates", choices=("dmy", "mdy", "ymd"), help="the order of day, month and year")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark: . or ,")
    add("--delimiter", type=_sign, metavar="SIGN", help="the sign between cells, tab or space")
    add("--encoding", metavar="NAME", help="such as utf-8 or cp1252")
    add("--header", type=int, metavar="LINE", help="the line of the names, from 1; 0 for none")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print JSON")
    add("--top", type=count, default=10, metavar="N", help="equations to print (default: 10)")
    add("--by", choices=("posterior", "error"), default="posterior", help="default: posterior")
    add("--save", metavar="FILE", help="also save the run, for Result.load")


def _sign(text: str) -> str:
    """A delimiter, with names for those that are hard to type."""
    return {"tab": "\t", r"\t": "\t", "space": " "}.get(text, text)


def source_of(args: argparse.Namespace) -> tuple[Any, dict[str, Any]]:
    """What to read, and the options to read it with."""
    from proged_widgets.data.reading.files import OPTIONS
    from proged_widgets.units.reading import unit_pairs

    _check_destination(args)
    options = {name: getattr(args, name) for name in OPTIONS}
    options["units"] = args.units and unit_pairs(args.units)
    return sys.stdin.buffer if args.file == "-" else Path(args.file), options


def bars(text: Any) -> Any:
    """Error bars as one number, if they are that."""
    with suppress(ValueError):
        return float(text) if text else text
    return text


def report(result: Any, about: dict[str, Any], args: argparse.Namespace) -> None:
    """Print a result, and save it if asked. `about` has the JSON's first fields."""
    print(_as_json(result, about, args) if args.json else _printable(_as_text(result, args)))
    if args.save:
        result.save(args.save)


def _check_destination(args: argparse.Namespace) -> None:
    """Refuse to save the run over a file that it reads."""
    for source in filter(None, (args.file, args.grammar)):
        with suppress(OSError, RuntimeError):  # no such file, or no such home folder
            if args.save and Path(args.save).expanduser().samefile(Path(source).expanduser()):
                raise InputError(f"--save would overwrite {source}. Name another file.")


def _as_text(result: Any, args: argparse.Namespace) -> str:
    """The leaderboard as a table, then the verdict and the counts."""
    rows = [
        f"{rank:>4}  {equation.error:>9.3g}  {math.exp(equation.log_prior):>8.2g}  "
        f"{result.share(equation):>5.0%}  {equation}"
        for rank, equation in enumerate(result.leaderboard(args.top, args.by), 1)
    ]
    counts = (
        f"{result.samples:,} samples ({result.strategy}) on {len(result.data):,} rows "
        f"in {result.seconds:.1f} s."
    )
    head = "rank      error     prior  share  equation"
    best = result.best
    units = (
        [f"With units: {best.internal.text(with_units=True)}"]
        if best and best.constant_units
        else []
    )
    return "\n".join([head, *rows, "", *units, result.verdict, counts])


def _as_json(result: Any, about: dict[str, Any], args: argparse.Namespace) -> str:
    """The run as one JSON object, with null for any number that is not finite."""
    from proged_widgets.results.export import to_json

    data = result.data
    summary = about | {
        "rows": len(data),
        "roles": data.roles,
        "units": data.units,
        "notes": data.notes,
    }
    counts = ("strategy", "seed", "samples", "unique", "coverage", "seconds", "verdict", "noise")
    found = {
        "best": result.best and str(result.best),
        "leaderboard": to_json(result.internal.with_shares(args.top, args.by)),
    }
    spent = {name: getattr(result, name) for name in counts if hasattr(result, name)}
    return json.dumps(summary | spent | found, indent=2)


def say(*messages: str) -> None:
    """Tell the user what is no result."""
    for message in messages:
        print(_printable(message), file=sys.stderr, flush=True)


def _printable(text: str) -> str:
    """Text that the terminal can show, and in which no column's name can steer it."""
    shown = "".join(sign if sign.isprintable() or sign == "\n" else " " for sign in text)
    encoding = sys.stdout.encoding or "utf-8"
    return shown.encode(encoding, "backslashreplace").decode(encoding)

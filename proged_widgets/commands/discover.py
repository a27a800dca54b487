"""Search for the equation behind a table, and print the leaderboard."""

from __future__ import annotations

import argparse
import json
import math
import sys
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from proged_widgets.commands.options import add_grammar_arguments, count, dask_client, read_grammar
from proged_widgets.errors import InputError

if TYPE_CHECKING:
    from proged_widgets.data.dataset import Dataset
    from proged_widgets.grammar.grammar import Grammar
    from proged_widgets.results.result import Result

STRATEGIES = ("guided", "monte-carlo", "enumerate", "adaptive")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's options."""
    add = parser.add_argument
    add("file", metavar="FILE", help="a text table, workbook or spectrum; - for standard input")
    add("--target", metavar="NAME", help="the column to explain (default: the last numeric one)")
    add("--inputs", metavar="NAME", nargs="+", help="the columns to use (default: all the others)")
    add("--sigma", metavar="NAME", help="the target's error bars: a column, or one number")
    add("--no-sigma", dest="sigma", action="store_false", default=None, help="use no error bars")
    add("--group", metavar="NAME", help="the column that marks runs of one experiment")
    add("--no-group", dest="group", action="store_false", default=None, help="pool all rows")
    add("--units", metavar="NAME=UNIT", nargs="+", help="such as v=m/s, beside those in the names")
    add("--no-units", dest="units", action="store_false", default=None, help="use no units")
    add = parser.add_argument_group("search").add_argument
    add("--strategy", choices=STRATEGIES, default="guided", help="default: guided")
    add("--samples", type=count, metavar="N", help="stop after this many candidates")
    add("--seconds", type=float, help="stop after this long (default for guided: 10)")
    add("--seed", type=int, default=0, help="default: 0")
    add("--workers", type=int, default=1, metavar="N", help="cores to use; -1 for all (default: 1)")
    add("--scheduler", metavar="ADDRESS", help="a Dask scheduler, for monte-carlo")
    add("--dimensional", action="store_true", help="allow only constants that have no units")
    add_grammar_arguments(parser)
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


def run(args: argparse.Namespace) -> None:
    """Read, search and print. Only the results go to standard output."""
    _check_destination(args)
    data = _read_data(args)
    grammar, notes = read_grammar(args)
    grammar = _dimensional(data, grammar) if args.dimensional else grammar
    for note in (*data.notes, *notes):
        _say(note)
    result = _search(data, grammar, args)
    print(_as_json(result, args) if args.json else _printable(_as_text(result, args)))
    if args.save:
        result.save(args.save)


def _check_destination(args: argparse.Namespace) -> None:
    """Refuse to save the run over a file that it reads."""
    for source in filter(None, (args.file, args.grammar)):
        with suppress(OSError, RuntimeError):  # no such file, or no such home folder
            if args.save and Path(args.save).expanduser().samefile(Path(source).expanduser()):
                raise InputError(f"--save would overwrite {source}. Name another file.")


def _read_data(args: argparse.Namespace) -> Dataset:
    """The table that the arguments name."""
    from proged_widgets.data.dataset import Dataset
    from proged_widgets.data.reading.files import OPTIONS
    from proged_widgets.units.reading import unit_pairs

    source = sys.stdin.buffer if args.file == "-" else Path(args.file)
    options = {name: getattr(args, name) for name in OPTIONS}
    sigma = args.sigma
    with suppress(ValueError):
        sigma = float(sigma) if sigma else sigma
    options["units"] = args.units and unit_pairs(args.units)
    return Dataset.read(source, args.target, args.inputs, sigma=sigma, group=args.group, **options)


def _dimensional(data: Dataset, given: Grammar | None) -> Grammar:
    from proged_widgets.grammar.grammar import Grammar

    if given:
        raise InputError("--dimensional makes a grammar of its own. Leave out --grammar.")
    return Grammar.dimensional(data.units)


def _search(data: Dataset, grammar: Grammar | None, args: argparse.Namespace) -> Result:
    """The result of the search that the arguments describe."""
    from proged_widgets.results.result import discover

    if args.scheduler and args.strategy != "monte-carlo":
        raise InputError("A Dask scheduler serves Monte-Carlo only. Add --strategy monte-carlo.")
    with dask_client(args.scheduler) as client:
        settings = args.strategy, args.samples, args.seconds, args.seed, args.workers
        return discover(data, grammar, *settings, client=client)


def _as_text(result: Result, args: argparse.Namespace) -> str:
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
    units = [f"With units: {best._text(with_units=True)}"] if best and best.constant_units else []
    return "\n".join([head, *rows, "", *units, result.verdict, counts])


def _as_json(result: Result, args: argparse.Namespace) -> str:
    """The run as one JSON object, with null for any number that is not finite."""
    from proged_widgets.results.export import to_json

    data = result.data
    summary: dict[str, object] = {
        "target": data.target,
        "inputs": data.inputs,
        "group": data.group,
        "rows": len(data),
    }
    summary |= {"roles": data.roles, "units": data.units, "notes": data.notes}
    counts = ("strategy", "seed", "samples", "unique", "coverage", "seconds", "verdict", "noise")
    found = {
        "best": result.best and str(result.best),
        "leaderboard": to_json(result._board(args.top, args.by)),
    }
    return json.dumps(summary | {name: getattr(result, name) for name in counts} | found, indent=2)


def _say(message: str) -> None:
    """Tell the user something that is no result."""
    print(_printable(message), file=sys.stderr, flush=True)


def _printable(text: str) -> str:
    """Text that the terminal can show, and in which no column's name can steer it."""
    shown = "".join(sign if sign.isprintable() or sign == "\n" else " " for sign in text)
    encoding = sys.stdout.encoding or "utf-8"
    return shown.encode(encoding, "backslashreplace").decode(encoding)

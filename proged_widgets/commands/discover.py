"""The commands that search a table: `discover` for a formula, and `discover-ode` for a system of
differential equations. Only the results go to standard output, and notes go to standard error."""

from __future__ import annotations

import argparse
import json
import math
import sys
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from proged_widgets.commands.options import add_grammar_arguments, count, dask_client, read_grammar
from proged_widgets.errors import InputError
from proged_widgets.search.strategies.catalogue import STRATEGIES

if TYPE_CHECKING:
    from proged_widgets.data.dataset import Dataset
    from proged_widgets.data.trajectories import Trajectories
    from proged_widgets.grammar.grammar import Grammar
    from proged_widgets.results.result import Result

Data = TypeVar("Data", bound="Dataset | Trajectories")
# The attributes that the JSON reports, as far as this kind of data and of result has them.
DATA_FIELDS = ("target", "time", "states", "inputs", "group", "run", "roles", "units", "notes")
RESULT_FIELDS = (
    "order", "strategy", "seed", "samples", "unique", "coverage", "seconds", "verdict", "noise",
)  # fmt: skip


def add_formula_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options of `discover`."""
    add = parser.add_argument
    add("--target", metavar="NAME", help="the column to explain (default: the last numeric one)")
    add("--inputs", metavar="NAME", nargs="+", help="the columns to use (default: all the others)")
    add("--group", metavar="NAME", help="the column that marks runs of one experiment")
    add("--no-group", dest="group", action="store_false", default=None, help="pool all rows")
    add("--sigma", metavar="NAME", help="the target's error bars: a column, or one number")
    add("--input-sigma", metavar="INPUT=BARS", nargs="+", help="inputs' error bars, such as x=dx")
    add("--keep-copies", action="store_true", help="use rows that repeat others exactly")
    add = _add_common_arguments(parser).add_argument
    add("--strategy", choices=STRATEGIES, default="guided", help="default: guided")
    add("--scheduler", metavar="ADDRESS", help="a Dask scheduler, for monte-carlo")
    add("--dimensional", action="store_true", help="allow only constants that have no units")
    add("--functions", metavar="NAME", nargs="+", help="switch on more, such as abs min max")
    add("--shapes", metavar="NAME", nargs="+", help="the processes to expect, such as decay peak")
    add("--form", metavar="FORMULA", help='a formula with holes, such as "a*x + f(z)"')
    add("--guess", dest="guesses", metavar="FORMULA", action="append", help="one to start from")


def find_formula(args: argparse.Namespace) -> None:
    """Search for the equation behind a table, and print the leaderboard."""
    from proged_widgets.data.dataset import Dataset
    from proged_widgets.results.result import discover

    data, grammar = _read(
        args,
        Dataset,
        target=args.target,
        group=args.group,
        sigma=_error_bars(args.sigma),
        input_sigma=args.input_sigma and _error_bars_by_column(args.input_sigma),
        keep_copies=args.keep_copies,
    )
    if args.dimensional or args.functions:
        grammar = _built_grammar(data, args)
    if args.shapes:
        grammar = _with_shapes(data, grammar, args.shapes)
    if args.scheduler and not STRATEGIES[args.strategy].takes_client:
        raise InputError("A Dask scheduler serves Monte-Carlo only. Add --strategy monte-carlo.")
    with dask_client(args.scheduler) as client:
        options: dict[str, Any] = {"client": client, "form": args.form, "guesses": args.guesses}
        _report(discover(data, grammar, args.strategy, *_budget(args), **options), args)


def _with_shapes(data: Dataset, grammar: Grammar | None, shapes: list[str]) -> Grammar:
    """The mixture of these shapes of the textbook with a grammar, by default the extended one."""
    from proged_widgets.grammar.grammar import Grammar
    from proged_widgets.grammar.textbook import EXPECTED

    parts = Grammar.textbook(data.inputs, shapes), grammar or Grammar.extended(data.inputs)
    return Grammar.mix(parts, [EXPECTED, 1 - EXPECTED])


def _built_grammar(data: Dataset, args: argparse.Namespace) -> Grammar:
    """The grammar that --dimensional or --functions asks for, over the data's inputs."""
    from proged_widgets.grammar.grammar import Grammar, default_prior
    from proged_widgets.grammar.presets import EXTENDED_FUNCTIONS

    if args.grammar:
        option = "--dimensional" if args.dimensional else "--functions"
        raise InputError(f"{option} makes a grammar of its own. Leave out --grammar.")
    functions = [*dict.fromkeys([*EXTENDED_FUNCTIONS, *(args.functions or ())])]
    if args.dimensional:
        return Grammar.dimensional(data.units, functions=functions)
    if args.shapes or args.form:
        return Grammar.extended(data.inputs, functions=functions)
    return default_prior(data.inputs, functions)


def add_system_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options of `discover-ode`."""
    add = parser.add_argument
    add("--time", metavar="NAME", default="t", help="default: t, or else the likeliest column")
    add("--states", metavar="NAME", nargs="+", help="default: all other measured columns")
    add("--inputs", metavar="NAME", nargs="+", default=(), help="known columns that drive them")
    add("--run", dest="runs", metavar="NAME", action="append", help="a column that marks runs")
    add("--no-run", action="store_true", help="there is one run")
    add("--sigma", metavar="STATE=BARS", nargs="+", help="error bars: a column, or one number")
    add = _add_common_arguments(parser).add_argument
    add("--order", type=int, choices=(1, 2), default=1, help="2 for accelerations")


def find_system(args: argparse.Namespace) -> None:
    """Search for the differential equations behind a table of times and states."""
    from proged_widgets.data.trajectories import Trajectories
    from proged_widgets.results.result import discover_ode

    sigma = args.sigma and _error_bars_by_column(args.sigma)
    run = False if args.no_run else args.runs
    data, grammar = _read(
        args, Trajectories, time=args.time, states=args.states, run=run, sigma=sigma
    )
    _report(discover_ode(data, grammar, args.order, *_budget(args)), args)


def _error_bars_by_column(words: list[str]) -> object:
    """Read words such as x=dx y=0.1 as a mapping. One word without "=" is for every column."""
    if len(words) == 1 and "=" not in words[0]:
        return _error_bars(words[0])
    pairs = (word.rpartition("=") for word in words)
    return {state: _error_bars(bars) for state, _, bars in pairs}


def _error_bars(text: str) -> str | float:
    """Read the text of --sigma as a number if it is one, and else leave it as a column's name."""
    with suppress(ValueError):
        return text and float(text)
    return text


def _add_common_arguments(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    """Declare the options that both commands have. Return the group of the search's options, to
    which a command adds its own."""
    add = parser.add_argument
    add("file", metavar="FILE", help="a text table, workbook or spectrum; - for standard input")
    add("--stack", metavar="NAME", nargs="*", help="make runs of these replicates (default: all)")
    add("--no-sigma", dest="sigma", action="store_false", default=None, help="use no error bars")
    add("--units", metavar="NAME=UNIT", nargs="+", help="such as v=m/s, beside those in the names")
    add("--no-units", dest="units", action="store_false", default=None, help="use no units")
    search = parser.add_argument_group("search")
    add = search.add_argument
    add("--samples", type=count, metavar="N", help="stop after this many candidates")
    add("--seconds", type=float, help="stop after this long (default for guided: 10)")
    add("--seed", type=int, default=0, help="default: 0")
    add("--workers", type=int, default=1, metavar="N", help="cores to use; -1 for all (default: 1)")
    add_grammar_arguments(parser)
    add = parser.add_argument_group("reading, where the file is ambiguous").add_argument
    add("--dates", choices=("dmy", "mdy", "ymd"), help="the order of day, month and year")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark: . or ,")
    add("--delimiter", type=_delimiter, metavar="SIGN", help="the sign between cells, tab or space")
    add("--encoding", metavar="NAME", help="such as utf-8 or cp1252")
    add("--header", type=int, metavar="LINE", help="the line of the names, from 1; 0 for none")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print JSON")
    add("--top", type=count, default=10, metavar="N", help="equations to print (default: 10)")
    add("--by", choices=("share", "posterior", "error"), default="posterior", help="default: share")
    add("--save", metavar="FILE", help="also save the run, for Result.load")
    return search


def _delimiter(text: str) -> str:
    """The sign between cells that --delimiter names. Those that are hard to type have names."""
    return {"tab": "\t", r"\t": "\t", "space": " "}.get(text, text)


def _budget(args: argparse.Namespace) -> tuple[int | None, float | None, int, int]:
    """The arguments `samples`, `seconds`, `seed` and `workers` of a search."""
    return args.samples, args.seconds, args.seed, args.workers


def _read(args: argparse.Namespace, kind: type[Data], **roles: Any) -> tuple[Data, Grammar | None]:
    """Read the table as this kind of data, and the grammar's file if there is one, and print the
    notes on both. `roles` are further arguments of `kind.read`."""
    from proged_widgets.data.reading.files import OPTIONS
    from proged_widgets.units.reading import unit_pairs

    _check_destination(args)
    source = sys.stdin.buffer if args.file == "-" else Path(args.file)
    options = {name: getattr(args, name) for name in ("inputs", *OPTIONS)}
    options["stack"] = args.stack == [] or args.stack
    data: Any = kind.read(source, units=args.units and unit_pairs(args.units), **roles, **options)
    grammar, notes = read_grammar(args)
    for note in (*data.notes, *notes):
        print(_printable(note), file=sys.stderr, flush=True)
    return data, grammar


def _check_destination(args: argparse.Namespace) -> None:
    """Refuse to save the run over a file that it reads."""
    for source in filter(None, (args.file, args.grammar)):
        with suppress(OSError, RuntimeError):  # no such file, or no such home folder
            if args.save and Path(args.save).expanduser().samefile(Path(source).expanduser()):
                raise InputError(f"--save would overwrite {source}. Name another file.")


def _report(result: Result, args: argparse.Namespace) -> None:
    """Print a result as text or JSON, and save it if --save asks for that."""
    print(_as_json(result, args) if args.json else _printable(_as_text(result, args)))
    if args.save:
        result.save(args.save)


def _as_text(result: Result, args: argparse.Namespace) -> str:
    """The leaderboard as a table, then the verdict and what the search spent."""
    from proged_widgets.results.export import starred_error

    rows = [
        f"{rank:>4}  {starred_error(equation):>9}  {math.exp(equation.log_prior):>8.2g}  "
        f"{result.share(equation):>5.0%}  {equation}"
        for rank, equation in enumerate(result.leaderboard(args.top, args.by), 1)
    ]
    lines = ["rank      error     prior  share  equation", *rows, ""]
    if result.best and result.best.constant_units:
        lines.append(f"With units: {result.best.internal.text(with_units=True)}")
    if name := getattr(result.best, "name", None):
        lines.append(f"Process: {name}")
    if parts := result.internal.parts_in_words:
        lines.append(parts)
    spent = (
        f"{result.samples:,} samples ({result.strategy}) on {len(result.data):,} rows "
        f"in {result.seconds:.1f} s."
    )
    return "\n".join([*lines, result.verdict, spent])


def _as_json(result: Result, args: argparse.Namespace) -> str:
    """The run as one JSON object, with null for any number that is not finite."""
    from proged_widgets.results.export import to_json

    fields = {
        **_attributes(result.data, DATA_FIELDS),
        "rows": len(result.data),
        **_attributes(result, RESULT_FIELDS),
        "best": result.best and str(result.best),
        "name": getattr(result.best, "name", None),
        "part_shares": result.part_shares,
        "leaderboard": to_json(result.internal.with_shares(args.top, args.by)),
    }
    return json.dumps(fields, indent=2)


def _attributes(owner: object, names: tuple[str, ...]) -> dict[str, object]:
    """The values of those of the named attributes that an object has."""
    return {name: getattr(owner, name) for name in names if hasattr(owner, name)}


def _printable(text: str) -> str:
    """Make text safe to print: control characters, which a column's name may hold, become spaces,
    and characters that the terminal lacks are escaped."""
    shown = "".join(sign if sign.isprintable() or sign == "\n" else " " for sign in text)
    encoding = sys.stdout.encoding or "utf-8"
    return shown.encode(encoding, "backslashreplace").decode(encoding)

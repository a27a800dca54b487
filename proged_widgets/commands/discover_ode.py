"""Search for the differential equations behind a table of times and states."""

from __future__ import annotations

import argparse

from proged_widgets.commands import searching
from proged_widgets.commands.options import add_grammar_arguments, read_grammar


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's options."""
    add = parser.add_argument
    add("--time", metavar="NAME", default="t", help="default: t, or else the likeliest column")
    add("--states", metavar="NAME", nargs="+", help="default: all other measured columns")
    add("--inputs", metavar="NAME", nargs="+", default=(), help="known columns that drive them")
    add("--run", dest="runs", metavar="NAME", help="the column that marks runs of one system")
    add("--no-run", dest="runs", action="store_false", default=None, help="there is one run")
    add("--sigma", metavar="STATE=BARS", nargs="+", help="error bars: a column, or one number")
    searching.add_table_arguments(parser)
    group = parser.add_argument_group("search")
    group.add_argument("--order", type=int, choices=(1, 2), default=1, help="2 for accelerations")
    searching.add_budget_arguments(group)
    add_grammar_arguments(parser)
    searching.add_file_arguments(parser)


def run(args: argparse.Namespace) -> None:
    """Read, search and print. Only the results go to standard output."""
    from proged_widgets.data.series.trajectories import Trajectories
    from proged_widgets.results.systems.result import discover_ode

    source, options = searching.source_of(args)
    columns = args.time, args.states, args.inputs, args.runs
    data = Trajectories.read(source, *columns, sigma=_sigma(args.sigma), **options)
    grammar, notes = read_grammar(args)
    searching.say(*data.notes, *notes)
    budget = args.samples, args.seconds, args.seed, args.workers
    result = discover_ode(data, grammar, args.order, *budget)
    about = {name: getattr(data, name) for name in ("time", "states", "inputs", "run")}
    searching.report(result, about | {"order": result.order}, args)


def _sigma(words: list[str] | None) -> object:
    """The bars by state, or those of every state if one word names none."""
    if not words or (len(words) == 1 and "=" not in words[0]):
        return searching.bars(words[0] if words else words)
    pairs = (word.rpartition("=") for word in words)
    return {state: searching.bars(bars) for state, _, bars in pairs}

"""Search for the equation behind a table, and print the leaderboard."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

from proged_widgets.commands import searching
from proged_widgets.commands.options import add_grammar_arguments, dask_client, read_grammar
from proged_widgets.errors import InputError

if TYPE_CHECKING:
    from proged_widgets.data.dataset import Dataset
    from proged_widgets.grammar.grammar import Grammar
    from proged_widgets.results.result import Result

STRATEGIES = ("guided", "monte-carlo", "enumerate", "adaptive")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's options."""
    add = parser.add_argument
    add("--target", metavar="NAME", help="the column to explain (default: the last numeric one)")
    add("--inputs", metavar="NAME", nargs="+", help="the columns to use (default: all the others)")
    add("--group", metavar="NAME", help="the column that marks runs of one experiment")
    add("--no-group", dest="group", action="store_false", default=None, help="pool all rows")
    add("--sigma", metavar="NAME", help="the target's error bars: a column, or one number")
    searching.add_table_arguments(parser)
    add = (group := parser.add_argument_group("search")).add_argument
    add("--strategy", choices=STRATEGIES, default="guided", help="default: guided")
    searching.add_budget_arguments(group)
    add("--scheduler", metavar="ADDRESS", help="a Dask scheduler, for monte-carlo")
    add("--dimensional", action="store_true", help="allow only constants that have no units")
    add("--functions", metavar="NAME", nargs="+", help="switch on more, such as abs min max")
    add_grammar_arguments(parser)
    searching.add_file_arguments(parser)


def run(args: argparse.Namespace) -> None:
    """Read, search and print. Only the results go to standard output."""
    from proged_widgets.data.dataset import Dataset

    source, options = searching.source_of(args)
    roles = {"sigma": searching.bars(args.sigma), "group": args.group}
    data = Dataset.read(source, args.target, args.inputs, **roles, **options)
    grammar, notes = read_grammar(args)
    grammar = _made(data, grammar, args) if args.dimensional or args.functions else grammar
    searching.say(*data.notes, *notes)
    about = {name: getattr(data, name) for name in ("target", "inputs", "group")}
    searching.report(_search(data, grammar, args), about, args)


def _made(data: Dataset, given: Grammar | None, args: argparse.Namespace) -> Grammar:
    """The extended or the dimensional grammar, with any further functions."""
    from proged_widgets.grammar.grammar import Grammar
    from proged_widgets.grammar.presets import EXTENDED_FUNCTIONS

    if given:
        option = "--dimensional" if args.dimensional else "--functions"
        raise InputError(f"{option} makes a grammar of its own. Leave out --grammar.")
    functions = [*dict.fromkeys([*EXTENDED_FUNCTIONS, *(args.functions or ())])]
    if args.dimensional:
        return Grammar.dimensional(data.units, functions=functions)
    return Grammar.extended(data.inputs, functions=functions)


def _search(data: Dataset, grammar: Grammar | None, args: argparse.Namespace) -> Result:
    """The result of the search that the arguments describe."""
    from proged_widgets.results.result import discover

    if args.scheduler and args.strategy != "monte-carlo":
        raise InputError("A Dask scheduler serves Monte-Carlo only. Add --strategy monte-carlo.")
    with dask_client(args.scheduler) as client:
        settings = args.strategy, args.samples, args.seconds, args.seed, args.workers
        return discover(data, grammar, *settings, client=client)

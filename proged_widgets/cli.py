"""The `proged-widgets` command: hands its arguments to a module of `commands`."""

import argparse
import os
import sys
from collections.abc import Sequence

from proged_widgets import __version__
from proged_widgets.commands import benchmark, course, discover, lab, site, study
from proged_widgets.errors import InputError

DEFAULT_COMMAND = "lab"


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command that these words name, and return its exit status."""
    args = _parse(list(sys.argv[1:] if argv is None else argv))
    try:
        args.run(args)
        sys.stdout.flush()
        return 0
    except BrokenPipeError:  # the reader has had enough, as `head` does
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except InputError as error:
        print(f"proged-widgets: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("proged-widgets: interrupted", file=sys.stderr)
        return 130


def _parse(words: list[str]) -> argparse.Namespace:
    """Parse a command line. If it names no command, it is for the default one.

    A command that starts a server sets a default for `passed_on`, and finds there the options that
    it does not know. Every other command refuses such options.
    """
    if not words or (words[0].startswith("-") and words[0] not in ("-h", "--help", "--version")):
        words = [DEFAULT_COMMAND, *words]
    parser = _parser()
    args, unknown = parser.parse_known_args(words)
    if unknown and not ("passed_on" in args and unknown[0].startswith("-")):
        parser.error(f"unrecognized arguments: {' '.join(unknown)}")
    args.passed_on = unknown
    return args


def _parser() -> argparse.ArgumentParser:
    """A parser for all commands. The docstring of the function that runs one is its help."""
    parser = argparse.ArgumentParser(
        prog="proged-widgets", description="Probabilistic grammars for equation discovery."
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, add_arguments, run in (
        ("lab", lab.add_lab_arguments, lab.run_lab),
        ("app", lab.add_app_arguments, lab.run_app),
        ("site", site.add_arguments, site.run),
        ("handout", course.add_handout_arguments, course.run_handout),
        ("gradebook", course.add_gradebook_arguments, course.run_gradebook),
        ("discover", discover.add_formula_arguments, discover.find_formula),
        ("discover-ode", discover.add_system_arguments, discover.find_system),
        ("study", study.add_study_arguments, study.run_study),
        ("theory", study.add_theory_arguments, study.run_theory),
        ("benchmark", benchmark.add_arguments, benchmark.run),
    ):
        command = commands.add_parser(name, help=run.__doc__, description=run.__doc__)
        add_arguments(command)
        command.set_defaults(run=run)
    return parser

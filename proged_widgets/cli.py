"""The `proged-widgets` command: hands its arguments to a module of `commands`."""

import argparse
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from proged_widgets import __version__
from proged_widgets.errors import InputError

# Each is a module with a docstring, `add_arguments(parser)` and `run(args)`. The first is the
# default. One that sets a default for `passed_on` finds there the options that it does not know.
COMMANDS = (
    "lab",
    "app",
    "discover",
    "discover-ode",
    "study",
    "theory",
    "benchmark",
)


def main(argv: Sequence[str] | None = None) -> int:
    """The exit status of a command line."""
    args = _parse(list(sys.argv[1:] if argv is None else argv))
    try:
        status = args.run(args) or 0
        sys.stdout.flush()
        return status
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
    """The arguments, for the default command where none is named."""
    if not words or (words[0].startswith("-") and words[0] not in ("-h", "--help", "--version")):
        words = [COMMANDS[0], *words]
    parser = _parser()
    args, unknown = parser.parse_known_args(words)
    if unknown and not ("passed_on" in args and unknown[0].startswith("-")):
        parser.error(f"unrecognized arguments: {' '.join(unknown)}")
    args.passed_on = unknown
    return args


def _parser() -> argparse.ArgumentParser:
    """A parser that knows every command."""
    parser = argparse.ArgumentParser(
        prog="proged-widgets", description="Probabilistic grammars for equation discovery."
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in COMMANDS:
        module = import_module(f"proged_widgets.commands.{name.replace('-', '_')}")
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser

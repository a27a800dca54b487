"""What several commands share: counts, a grammar's file, a Dask scheduler and the first compile."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from typing import TYPE_CHECKING

from proged_widgets.errors import InputError

if TYPE_CHECKING:
    from distributed import Client

    from proged_widgets.grammar.grammar import Grammar

CONNECT_SECONDS = 10
_GRAMMAR_FLAGS = {"normalize": "--normalize-grammar", "comments": "--comment-weights"}


def count(text: str) -> int:
    """Read an option's text as a whole number from 1 up, which may be written as 1e6."""
    with suppress(ValueError):
        number = float(text)
        if number >= 1 and number.is_integer():
            return int(number)
    raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1 up")


def add_grammar_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options for a grammar's file, which `read_grammar` reads."""
    add = parser.add_argument_group("grammar").add_argument
    add("--grammar", metavar="FILE", help="rules as NLTK or a course writes them, or a saved prior")
    add("--normalize-grammar", action="store_true", help="scale its weights to sum to 1")
    add(
        "--comment-weights",
        action=argparse.BooleanOptionalAction,
        help="whether its comments, such as # 0.9, are weights",
    )


def read_grammar(args: argparse.Namespace) -> tuple[Grammar | None, list[str]]:
    """Read the grammar in the file that --grammar names; None without that option. Also return
    notes on what was assumed in reading it.
    """
    from proged_widgets.grammar.grammar import Grammar
    from proged_widgets.grammar.text.exchange import load_text
    from proged_widgets.grammar.text.notation import read, reworded

    if not args.grammar:
        return None, []
    text, notes = load_text(args.grammar)
    reading = read(text, args.normalize_grammar, args.comment_weights)
    try:
        grammar = Grammar(reading.rules())
    except InputError as refusal:
        raise InputError(reworded(str(refusal), **_GRAMMAR_FLAGS)) from None
    return grammar, [reworded(note, **_GRAMMAR_FLAGS) for note in notes + reading.notes]


@contextmanager
def dask_client(address: str | None) -> Iterator[Client | None]:
    """Connect to the Dask scheduler at an address, for the length of a `with` block. Without an
    address, the block gets None.
    """
    if not address:
        yield None
        return
    if find_spec("distributed") is None:
        raise InputError("--scheduler needs Dask. Run: pip install 'proged-widgets[dask]'")
    from distributed import Client

    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address} ({error}). Check the address."
        ) from None
    with client:
        if not client.nthreads():
            raise InputError(f"The scheduler has no workers. Start one: dask worker {address}")
        yield client


def compile_search() -> None:
    """Wait until the kernels are compiled, showing how far they are."""
    from proged_widgets.kernels.compiling.background import compiling, with_progress_bar

    list(with_progress_bar(compiling()))

"""A panel's settings as Python, and as the text of a link.

A link holds the same Python, compressed. Anyone can write a link, so it is only ever parsed.
"""

import ast
import math
import os
import re
import zlib
from base64 import urlsafe_b64decode, urlsafe_b64encode
from collections.abc import Collection, Mapping
from contextlib import suppress
from pkgutil import resolve_name

import numpy as np

from proged_widgets.errors import InputError
from proged_widgets.grammar.grammar import Grammar
from proged_widgets.grammar.text.notation import read

_MOST_RULES = 50  # of a grammar whose text is read again, to see if it needs weights; a choice
_LONGEST_LINK = 100_000  # bytes of settings before they are compressed; a choice
# All that a link can hold beside plain values, as `as_code` and the panels write it.
_MAKERS = {
    "float": "builtins:float",
    "pw.Grammar.from_text": "proged_widgets:Grammar.from_text",
    "pw.Grammar.dimensional": "proged_widgets:Grammar.dimensional",
    "pw.Dataset": "proged_widgets:Dataset",
    "pw.Trajectories": "proged_widgets:Trajectories",
}


def as_code(value: object) -> str:
    """Python source for a setting's value, which needs neither NumPy nor pandas."""
    if isinstance(value, Grammar):
        if made := value.internal.conditioning:
            settings = (f"{name}={literal(one)}" for name, one in made.settings.items())
            return f"pw.Grammar.dimensional({', '.join(settings)})"
        return f"pw.Grammar.from_text({as_code(_plainest_text(value))})"
    lines = value.split("\n") if isinstance(value, str) else []
    if len(lines) > 1 and all(line.isprintable() and not {*line} & {*'\\"'} for line in lines):
        return f'"""\\\n{value}"""'
    return literal(value)


def _plainest_text(grammar: Grammar) -> str:
    """A grammar's text. It has no weights if each symbol's rules are equally likely, as in the
    first lesson, which comes before probabilities.
    """
    text = grammar.to_text()
    if len(grammar.rules) > _MOST_RULES:
        return text
    bare = re.sub(r" \[[\d.e-]+\](?= \| |$)", "", text, flags=re.MULTILINE)
    with suppress(InputError):
        if Grammar(read(bare).rules()) == grammar:
            return bare
    return text


def literal(value: object) -> str:
    """Python source for a value. NumPy and pandas objects become plain numbers and lists."""
    if isinstance(value, np.generic | np.ndarray) and not value.ndim:
        value = value.item()
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    if isinstance(value, float) and not math.isfinite(value):
        return f'float("{value}")'
    if isinstance(value, Mapping):
        return f"{{{', '.join(f'{literal(key)}: {literal(one)}' for key, one in value.items())}}}"
    if isinstance(value, str | bytes | range) or not isinstance(value, Collection):
        return repr(value)
    items = ", ".join(map(literal, value))
    if isinstance(value, tuple):
        return f"({items},)" if len(value) == 1 else f"({items})"
    return f"[{items}]"


def write_link(arguments: Mapping[str, str]) -> str:
    """The text that holds a panel's arguments in a link, given the Python source of each.

    Raises InputError if a link cannot hold them.
    """
    source = ", ".join(f"{name!r}: {code}" for name, code in arguments.items())
    text = urlsafe_b64encode(zlib.compress(f"{{{source}}}".encode())).decode().rstrip("=")
    read_link(text)
    return text


def read_link(text: str) -> dict[str, object]:
    """The arguments in a text that `write_link` made. Raises InputError for any other text."""
    try:
        unpacker = zlib.decompressobj()
        source = unpacker.decompress(urlsafe_b64decode(f"{text}=="), _LONGEST_LINK)
        if len(source) == _LONGEST_LINK:
            raise InputError("These settings are too long for a link. Share the notebook instead.")
        if not unpacker.eof:
            raise ValueError("The text is cut short.")
        arguments = {**ast.literal_eval(_Values().visit(ast.parse(source, mode="eval")))}
    except InputError:
        raise
    except (ValueError, TypeError, LookupError, SyntaxError, RuntimeError, MemoryError, zlib.error):
        raise InputError("This link is damaged or cut short. Ask for it again.") from None
    if "file" in arguments or _is_path(arguments.get("data")):
        raise InputError("A link cannot hold a file. Share the file and the notebook instead.")
    return arguments


class _Values(ast.NodeTransformer):
    """Replaces each call of one of the `_MAKERS` by its value, and refuses variables."""

    def visit_Call(self, call: ast.Call) -> ast.Constant:
        make = resolve_name(_MAKERS[ast.unparse(call.func)])
        given = [ast.literal_eval(self.visit(one)) for one in call.args]
        named = {str(one.arg): ast.literal_eval(self.visit(one.value)) for one in call.keywords}
        return ast.Constant(make(*given, **named))

    def visit_Name(self, _: ast.Name) -> None:
        raise InputError(
            "A link cannot hold a variable of the notebook, or a large table. "
            "Share the notebook instead."
        )


def _is_path(data: object) -> bool:
    """Whether a panel would take these data as the name of a file."""
    from proged_widgets.data.collections.examples import EXAMPLES, SERIES
    from proged_widgets.data.collections.problems import FEYNMAN
    from proged_widgets.data.reading.files import is_pasted

    return isinstance(data, str) and not (is_pasted(data) or data in {*EXAMPLES, *SERIES, *FEYNMAN})

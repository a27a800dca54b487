"""A panel's settings as Python."""

import math
import os
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from proged_widgets.grammar.grammar import Grammar


def differs(value: object, default: object) -> bool:
    """Whether a setting has left its default. A table cannot be compared with one."""
    return type(value) is not type(default) or value != default


def as_code(value: object) -> str:
    """Python source for a setting's value, which needs neither NumPy nor pandas."""
    if isinstance(value, Grammar) and value.internal.conditioning:
        settings = (
            f"{name}={literal(one)}" for name, one in value.internal.conditioning.settings.items()
        )
        return f"pw.Grammar.dimensional({', '.join(settings)})"
    if isinstance(value, Grammar):
        return f"pw.Grammar.from_text({as_code(value.to_text())})"
    lines = value.split("\n") if isinstance(value, str) else []
    if len(lines) > 1 and all(line.isprintable() and not {*line} & {*'\\"'} for line in lines):
        return f'"""\\\n{value}"""'
    return literal(value)


def literal(value: Any) -> str:
    """The source of a value, with arrays, indexes and their items as plain Python's."""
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
    return f"({items}{',' * (len(value) == 1)})" if isinstance(value, tuple) else f"[{items}]"

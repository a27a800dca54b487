"""The fields of a saved run: plain values, packed arrays and programs, checked as they are read.

A program names its operations and columns, so that opcodes are free to change.
"""

from __future__ import annotations

import base64
import sys
import zlib
from collections.abc import Container, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

import numpy as np

from proged_widgets.algebra.canonical import canonical_form
from proged_widgets.algebra.functions import EXTREMA, FUNCTIONS, OPERATORS
from proged_widgets.algebra.postfix import (
    INSTRUCTION,
    MAX_NODES,
    NAMES,
    OPCODES,
    Code,
    arity,
    decode,
)
from proged_widgets.errors import InputError
from proged_widgets.fitting.programs import constants_in
from proged_widgets.kernels.workspace import MAX_CONSTANTS
from proged_widgets.search.strategies.base import Check, is_list, is_number, is_whole

T = TypeVar("T")
Json = dict[str, object]
LARGEST = sys.float_info.max
MAX_EXPONENT = 10**6


def damage(part: str) -> InputError:
    """The error that refuses a file which is damaged in this part."""
    return InputError(f"This saved run is damaged in its {part}. Save it again, or use a copy.")


def require(condition: object, part: str) -> None:
    """Refuse the file as damaged in this part, unless the condition holds."""
    if not condition:
        raise damage(part)


@contextmanager
def blaming(part: str) -> Iterator[None]:
    """Report any InputError inside the block as damage to this part of the file."""
    try:
        yield
    except InputError as error:
        raise damage(f"{part} ({error})") from None


class Fields(dict[str, Any]):
    """A JSON object of a saved run. Each method reads one field, or refuses the file as damaged."""

    def checked(self, name: str, check: Check) -> Any:
        """The value of a field, which must pass this check."""
        require(check(self.get(name)), f"“{name}”")
        return self.get(name)

    def of(self, name: str, kind: type[T]) -> T:
        """The value of a field, which must have exactly this type."""
        return self.checked(name, lambda value: type(value) is kind)

    def choice(self, name: str, choices: Container[str]) -> str:
        """A field that is one of these texts."""
        require(self.of(name, str) in choices, f"“{name}”")
        return self[name]

    def part(self, name: str) -> Fields:
        """A field that is an object."""
        return Fields(self.of(name, dict))

    def listed(self, name: str, kind: type[T]) -> tuple[T, ...]:
        """A field that is a list of values of this type."""
        require({*map(type, self.of(name, list))} <= {kind}, f"“{name}”")
        return tuple(self[name])

    def by_column(self, name: str, kind: type[T]) -> dict[str, T]:
        """A saved field that maps the names of columns to values of this type."""
        require({*map(type, self.of(name, dict).values())} <= {kind}, f"“{name}”")
        return self[name]

    def whole(self, name: str, low: int = 0, beyond: int = 2**62) -> int:
        """A field that is a whole number, at least `low` and less than `beyond`."""
        return self.checked(name, partial(is_whole, low=low, high=beyond))

    def real(self, name: str, low: float = -LARGEST, high: float = LARGEST) -> float:
        """A field that is a finite number within these bounds."""
        return float(self.checked(name, partial(is_number, low=low, high=high)))

    def matrix(self, name: str, rows: int, columns: int) -> np.ndarray:
        """A field that is a list of so many rows, each a list of so many finite numbers."""
        is_row = partial(is_list, check=is_number, length=columns)
        return np.array(self.checked(name, partial(is_list, check=is_row, length=rows)), float)

    def unpacked(self, name: str, dtype: str, most: int) -> np.ndarray:
        """A field that `pack` wrote, with at most so many values."""
        text = self.of(name, str)
        stream = zlib.decompressobj()
        try:
            room = most * np.dtype(dtype).itemsize + 1
            values = np.frombuffer(stream.decompress(base64.b64decode(text), room), dtype)
        except (ValueError, zlib.error):
            raise damage(f"“{name}”") from None
        require(stream.eof, f"“{name}”")
        return values.astype(values.dtype.newbyteorder("="))


def pack(values: np.ndarray, dtype: str) -> str:
    """An array as text: its bytes in this dtype, compressed with zlib and written in Base64."""
    return base64.b64encode(zlib.compress(np.asarray(values, dtype).tobytes(), 1)).decode()


def program_json(code: Code, columns: Sequence[str]) -> Iterator[tuple]:
    """Each instruction of a program: its name, and then its column or its value if it has one."""
    for op, _, _, value in code.tolist():
        match NAMES[op]:
            case "var":
                yield "var", columns[int(value)]
            case "const" | "number" | "powi" as name:
                yield name, value
            case name:
                yield (name,)


def read_program(steps: list, columns: Sequence[str], longest: int = MAX_NODES) -> Code:
    """The program that `program_json` wrote. It is checked here, since kernels check no bounds."""
    require(0 < len(steps) <= longest, "equations")
    code = np.array([_instruction(step, columns) for step in steps], INSTRUCTION)
    depths = np.cumsum([1 - arity(op) for op in code["op"]])
    require(depths.min() == depths[-1] == 1 and constants_in(code) <= MAX_CONSTANTS, "equations")
    try:
        canonical_form(decode(code, columns))
    except (InputError, ArithmeticError, RecursionError):
        raise damage("equations") from None
    return code


def _instruction(step: object, columns: Sequence[str]) -> tuple[int, int, int, float]:
    """The instruction that one step of a saved program stands for."""
    match step:
        case ["var" as name, str(column)] if column in columns:
            value = columns.index(column)
        case ["const" | "number" as name, value] if is_number(value):
            pass
        case ["powi" as name, value] if is_number(value, -MAX_EXPONENT, MAX_EXPONENT):
            require(value % 1 == 0, "equations")
        case [str(name)] if name in FUNCTIONS + EXTREMA + OPERATORS:
            value = 0
        case _:
            raise damage("equations")
    return OPCODES[name], 0, 0, value

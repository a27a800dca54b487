"""Kernels run compiled. Until they are, or where they cannot be, the same source runs as plain
Python. Only `compiler.py` needs numba, and it is imported when a kernel first runs compiled.
"""

from __future__ import annotations

import inspect
import threading
from collections.abc import Callable, Iterable
from dataclasses import make_dataclass
from functools import cache, wraps
from itertools import starmap
from typing import Any, TypeVar, cast

import numpy as np

from proged_widgets.algebra import canonical, postfix
from proged_widgets.kernels.compiling import background
from proged_widgets.loading import collector_paused, importing

F = TypeVar("F", bound=Callable)
# The shape of the room for each instruction's values and slopes on a block of rows. Plain Python
# pays for each NumPy call, so its block holds all rows that a search ranks on. Both are choices.
BLOCKS = 2, postfix.MAX_NODES + 1, 64
PLAIN_BLOCKS = 2, postfix.MAX_NODES + 1, 1280

functions: set[Callable] = set()  # all that are compiled, by which progress is measured
_unregistered: list[tuple[Callable, dict[str, Any]]] = []  # inner functions, with their options
_local = threading.local()


def inner(function: F, **options: object) -> F:
    """A decorator for a function that only kernels call. It is compiled with them.

    The options are numba's, and `instead`: another function to compile in its place.
    """
    if not options:
        functions.add(function)
    _unregistered.append((function, options))
    return function


def kernel(function: F, is_late: bool = False) -> F:
    """A decorator for a function that Python calls. It runs compiled and is cached on disk, but
    runs as plain Python while `background.is_uncompiled()`.
    """
    functions.add(function)
    compiled = None

    @wraps(function)
    def call(*arguments: object) -> object:
        nonlocal compiled
        if background.is_uncompiled(everything=is_late):
            with np.errstate(all="ignore"):
                return function(*map(plain, arguments))
        if compiled is None:
            with importing, collector_paused():  # It imports a part of SciPy.
                from proged_widgets.kernels.compiling.compiler import dispatcher
            compiled = dispatcher(function, _unregistered)
        return compiled(*arguments)

    return cast(F, call)


def late_kernel(function: F) -> F:
    """A decorator like `kernel`, for one that is compiled after the core kernels."""
    return kernel(function, is_late=True)


def plain(argument: Any) -> Any:
    """A kernel's argument in the form that plain Python reads fastest.

    To get one number out of a NumPy array takes ten times as long as out of a list or an object.
    So an array of integers becomes a memoryview, which the kernel can still write to, and a program
    becomes a list, which is only a copy. A lone record, or an array of the shape BLOCKS, is room to
    work in, and gives way to this thread's own. Other arrays stay, for NumPy to work on whole.
    """
    if isinstance(argument, tuple):
        return type(argument)(*map(plain, argument))
    if not isinstance(argument, np.ndarray | np.void):
        return argument
    if argument.dtype.kind == "i":
        whole = argument.view(argument.dtype.char)  # A memoryview knows only native types.
        return whole.data if whole.ndim == 1 else [row.data for row in whole]
    if argument.shape in ((), BLOCKS):
        rooms: dict = vars(_local)
        if (names := argument.dtype.names) not in rooms:
            rooms[names] = _room(argument)
        return rooms[names]
    if argument.ndim == 1 and argument.dtype == postfix.INSTRUCTION:
        return _objects(argument)
    return argument


@cache
def _class_with(fields: tuple[str, ...]) -> type:
    """A class whose objects have these attributes, and no others."""
    return make_dataclass("Record", fields, slots=True, eq=False, repr=False)


def _objects(records: Any) -> list:
    """A copy of an array of records whose fields are numbers, as a list of objects."""
    return list(starmap(_class_with(records.dtype.names), records.tolist()))


def _room(space: Any) -> Any:
    """Room of the same shape as a NumPy record or one of its fields, made of objects and lists."""
    if isinstance(space, np.void):
        fields: Any = space.dtype.names
        return _class_with(fields)(*(_room(space[name]) for name in fields))
    if space.dtype.names:
        return _objects(space)
    if space.shape == BLOCKS:
        return [list(block) for block in np.zeros(PLAIN_BLOCKS)]
    if space.ndim == 2 and space.dtype.kind == "i":  # stacks, whose slices must not be copies
        return plain(space)
    return space.tolist()


@cache
def every(n: int) -> Iterable:
    """`range(n)` when compiled. In Python it is one slice, so that NumPy does the loop's work."""
    return (slice(n),)


def either(condition: Any, a: Any, b: Any) -> Any:
    """`a if condition else b`, in a loop over `every`."""
    return np.where(condition, a, b)


def dot(a: np.ndarray, b: np.ndarray, n: int) -> float:
    """The inner product of the first n values."""
    return float(a[:n].dot(b[:n]))


def _compiled_dot(a: np.ndarray, b: np.ndarray, n: int) -> float:
    """`dot` as a loop. The compiler may add in any order, so that the sum vectorises."""
    total = 0.0
    for row in range(n):
        total += a[row] * b[row]
    return total


inner(every, instead=lambda n: range(n), inline="always")  # or its loops would not vectorise
inner(either, instead=lambda condition, a, b: a if condition else b)
inner(dot, instead=_compiled_dot, fastmath={"reassoc", "contract"})
inner(canonical.wrapped, instead=lambda number: number)
inner(canonical.bits_of, instead=lambda number: np.float64(number).view(np.int64))

# numba lets only a function with its runtime return a slice. Once inlined, these do without it.
_SLICING: list[Callable] = [canonical.entries_of, postfix.subtree, postfix.written]
for _function in _SLICING:
    inner(_function, _nrt=True, inline="always")
for _, _function in inspect.getmembers(canonical, inspect.isfunction):
    if _function.__module__ == canonical.__name__ and _function not in dict(_unregistered):
        inner(_function)
for _function in postfix.COMPILED:
    inner(_function)

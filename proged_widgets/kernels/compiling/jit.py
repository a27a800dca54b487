"""Kernels run compiled. Until they are, or where they cannot be, the same source runs as plain
Python. Only `compiler.py` needs numba, and it is imported when a kernel first runs compiled.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np

from proged_widgets.algebra import canonical, postfix
from proged_widgets.kernels.compiling import background

F = TypeVar("F", bound=Callable)

functions: set[Callable] = set()  # all that are compiled, by which progress is measured
_unregistered: list[tuple[Callable, dict[str, Any]]] = []  # inner functions, with their options


def inner(function: F, **options: object) -> F:
    """A decorator for a function that only kernels call. It is compiled with them."""
    if "inline" not in options:
        functions.add(function)
    _unregistered.append((function, options))
    return function


def summing(function: F) -> F:
    """A decorator like `inner`, which also lets the compiler add in any order so that sums
    vectorise.
    """
    return inner(function, fastmath={"reassoc", "contract"})


def kernel(function: F) -> F:
    """A decorator for a function that Python calls. It runs compiled and is cached on disk, but
    runs as plain Python while `background.is_uncompiled()`.
    """
    functions.add(function)
    compiled = None

    @wraps(function)
    def call(*arguments: object) -> object:
        nonlocal compiled
        if background.is_uncompiled():
            with np.errstate(all="ignore"):
                return function(*arguments)
        if compiled is None:
            from proged_widgets.kernels.compiling.compiler import dispatcher

            compiled = dispatcher(function, _unregistered)
        return compiled(*arguments)

    return cast(F, call)


def every(n: int) -> Iterable:
    """`range(n)` when compiled. In Python it is one slice, so that NumPy does the loop's work."""
    return (slice(n),)


def summed(values: np.ndarray) -> float:
    """The sum of the values that one turn of a loop over `every` gives. Compiled, there is only
    one.
    """
    return values.sum()


inner(every, inline="always", instead=lambda n: range(n))
inner(summed, inline="always", instead=lambda values: values)

# numba lets only a function with its runtime return a slice. Once inlined, these do without it.
_SLICING: list[Callable] = [canonical.entries_of, postfix.subtree, postfix.written]
for _function in _SLICING:
    inner(_function, _nrt=True, inline="always")
for _, _function in inspect.getmembers(canonical, inspect.isfunction):
    if _function.__module__ == canonical.__name__ and _function not in _SLICING:
        inner(_function)
for _function in postfix.COMPILED:
    inner(_function)

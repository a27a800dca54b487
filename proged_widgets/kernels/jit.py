"""How kernels are compiled, and where they are cached."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.extending import register_jitable

from proged_widgets.algebra import canonical, postfix
from proged_widgets.kernels.cache import cache_folder

F = TypeVar("F", bound=Callable[..., Any])

# Without numba's runtime no array is reference-counted, which would cost more than the arithmetic.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def inner(function: F) -> F:
    """Compile a function that only other kernels call."""
    return register_jitable(**_OPTIONS)(function)


def summing(function: F) -> F:
    """Like `inner`, but free to add in any order, so that its sums vectorise."""
    return register_jitable(fastmath={"reassoc", "contract"}, **_OPTIONS)(function)


def kernel(function: F) -> F:
    """Compile and cache a function that Python calls."""
    config: Any = numba.config
    usual, config.CACHE_DIR = config.CACHE_DIR, str(cache_folder())
    try:
        return numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
    finally:
        config.CACHE_DIR = usual


for _function in vars(canonical).values():
    if inspect.isfunction(_function) and _function.__module__ == canonical.__name__:
        inner(_function)
inner(postfix.put)
inner(postfix.call)


# numba adds to its table of argument types when it first loads a kernel, and reads that table
# without a lock. Done now, that cannot break a search which begins on another thread.
with global_compiler_lock:
    cpu_target.target_context.refresh()

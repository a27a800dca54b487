"""Kernels run compiled. Until they are, the same source runs as plain Python."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import wraps
from pickle import UnpicklingError
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import caching, event
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.extending import overload, register_jitable

from proged_widgets.algebra import canonical, postfix
from proged_widgets.kernels.compiling import background
from proged_widgets.kernels.compiling.cache import cache_folder

F = TypeVar("F", bound=Callable[..., Any])

# Without numba's runtime no array is reference-counted, which would cost more than the arithmetic.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_FILE_FAULTS = OSError, EOFError, UnpicklingError  # which cost a compilation, and no more
_functions: set[Callable[..., Any]] = set()


def inner(function: F, **options: Any) -> F:
    """Compile a function that other kernels call."""
    _functions.add(function)
    return register_jitable(**_OPTIONS, **options)(function)


def summing(function: F) -> F:
    """Like `inner`, but free to add in any order, so that its sums vectorise."""
    return inner(function, fastmath={"reassoc", "contract"})


def kernel(function: F) -> F:
    """Compile and cache a function that Python calls."""
    _functions.add(function)
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    compiled._cache = _Cache(function)

    @wraps(function)
    def call(*arguments: Any) -> Any:
        if not background.is_compiling():
            return compiled(*arguments)
        with np.errstate(all="ignore"):
            return function(*arguments)

    return cast(F, call)


def every(n: int) -> Any:
    """`range(n)` when compiled. In Python it is one slice, so that NumPy does the loop's work."""
    return (slice(n),)


def summed(values: Any) -> float:
    """The sum of what one turn of `every` gives: compiled, that is one number."""
    return values.sum()


overload(every, inline="always", strict=False)(lambda n: lambda n: range(n))
overload(summed, inline="always", strict=False)(lambda values: lambda values: values)


@contextmanager
def reporting(report: Callable[[float], object]) -> Iterator[None]:
    """Call `report` with the share of the functions that are compiled, each time that it grows."""
    done = set()

    class Listener(event.Listener):
        def on_start(self, _: Any) -> None:
            pass

        def on_end(self, compilation: Any) -> None:
            done.add(compilation.data["dispatcher"].py_func)
            report(len(done & _functions) / len(_functions))

    with event.install_listener("numba:compile", Listener()):
        yield


class _Locator(caching._CacheLocator):
    """numba's own go by a source's path and date, and refuse a folder that is read-only."""

    @classmethod
    def from_function(cls, *_: object) -> _Locator:
        return cls()

    def get_cache_path(self) -> str:
        return str(cache_folder())

    def get_source_stamp(self) -> str:
        return ""  # the folder's name stands for all the sources

    def get_disambiguator(self) -> str:
        return ""

    def ensure_cache_path(self) -> None:
        cache_folder().mkdir(parents=True, exist_ok=True)


class _Files(caching.CompileResultCacheImpl):
    _locator_classes: Any = [_Locator]


class _Cache(caching.FunctionCache):
    _impl_class = _Files

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(*_FILE_FAULTS):
            return super().load_overload(sig, target_context)

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(*_FILE_FAULTS):
            super().save_overload(sig, data)


for _function in vars(canonical).values():
    if inspect.isfunction(_function) and _function.__module__ == canonical.__name__:
        inner(_function)
for _function in (postfix.arity, postfix.is_extremum, postfix.put, postfix.call, postfix.slope):
    inner(_function)


# numba adds to its table of argument types when it first loads a kernel, and reads that table
# without a lock. Done now, that cannot break a search which begins on another thread.
with global_compiler_lock:
    cpu_target.target_context.refresh()

"""All that needs numba: how it compiles a kernel, and how it keeps the result on disk."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from copy import copy
from pickle import UnpicklingError
from typing import Any

import numba
from llvmlite.binding import add_symbol
from numba.core import caching, codegen, compiler, event
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.extending import get_cython_function_address, overload

from proged_widgets.algebra import functions
from proged_widgets.kernels.compiling.cache import cache_folder

# Without numba's runtime no array is reference-counted, which would cost more than the arithmetic.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_FILE_FAULTS = OSError, EOFError, UnpicklingError  # which cost a compilation, and no more
unsaved: list[Exception] = []  # why compiled kernels could not be written to the cache


class _InnerLibrary(codegen.JITCodeLibrary):
    """The code of an inner function, which is only ever linked into kernels.

    numba would optimise it with all that it calls, and make machine code of it that never runs.
    That was half of the time of compiling.
    """

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _InnerCompiler(compiler.Compiler):
    """numba's usual compiler, which writes to an `_InnerLibrary`."""

    def define_pipelines(self) -> list:
        generator = copy(self.state.targetctx.codegen())
        generator.set_env = lambda *_: None  # This would write to the machine code's memory.
        self.state.library = _InnerLibrary(generator, "inner")
        return super().define_pipelines()


def dispatcher(kernel: Callable, unregistered: list[tuple[Callable, dict[str, Any]]]) -> Callable:
    """The kernel as numba runs it: loaded from the cache, or compiled, when it is first called.

    The inner functions that numba does not know yet are taken from their list and registered.
    """
    with global_compiler_lock:
        while unregistered:
            function, options = unregistered.pop()
            _register(function, **options)
        compiled = numba.njit(nogil=True, **_OPTIONS)(kernel)
        compiled._cache = _Cache(kernel)
        return compiled


def _register(
    function: Callable, instead: Callable | None = None, inline: Any = "never", **options: Any
) -> None:
    """Let kernels call a function. Its own source is compiled, or else that of `instead`."""
    jit_options: Any = _OPTIONS | {"pipeline_class": _InnerCompiler} | options
    register = overload(function, jit_options, strict=False, inline=inline)
    register(lambda *_, **__: instead or function)


def _link_scipy(name: str) -> None:
    """Let kernels call the SciPy function of this name in `functions.py`, through its C version.

    They refer to it by a symbol's name and not by its address, so they can still be cached.
    """
    symbol = f"proged_widgets_{name}"
    add_symbol(symbol, get_cython_function_address("scipy.special.cython_special", name))
    in_c: Callable = numba.types.ExternalFunction(symbol, numba.float64(numba.float64, numba.int32))
    # Cython adds the second argument, which these functions ignore.
    _register(getattr(functions, name), lambda x: in_c(x, 0), inline="always")


_link_scipy("j0")
_link_scipy("j1")
_register(functions.erf, lambda x: math.erf(x), inline="always")


@contextmanager
def reporting(report: Callable[[float], object], wanted: set[Callable]) -> Iterator[None]:
    """Call `report` with the share of the wanted functions that are compiled, whenever it grows."""
    done = set()

    class Listener(event.Listener):
        def on_start(self, _: event.Event) -> None:
            pass

        def on_end(self, compilation: event.Event) -> None:
            done.add(compilation.data["dispatcher"].py_func)
            report(len(done & wanted) / len(wanted))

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
    _locator_classes: list = [_Locator]


class _Cache(caching.FunctionCache):
    _impl_class = _Files

    def load_overload(self, *arguments: object) -> object:
        with suppress(*_FILE_FAULTS):
            return super().load_overload(*arguments)
        return None

    def save_overload(self, *arguments: object) -> None:
        try:
            try:
                super().save_overload(*arguments)
            except (EOFError, UnpicklingError):  # The kernel's index is damaged, so begin anew.
                self.flush()
                super().save_overload(*arguments)
        except _FILE_FAULTS as fault:
            unsaved.append(fault)


# numba adds to its table of argument types when it first loads a kernel, and reads that table
# without a lock. Done now, that cannot break a search which begins on another thread.
with global_compiler_lock:
    cpu_target.target_context.refresh()

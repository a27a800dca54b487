"""Whether the kernels run compiled, and the process that fills an empty cache while this one goes
on with uncompiled kernels.

The *core* kernels, which draw, screen and fit, are compiled first and used as soon as they are
ready. Guided search and the integrator need the others too, and ask about `everything`.
"""

from __future__ import annotations

import os
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib import import_module
from typing import TypeVar

from proged_widgets import host
from proged_widgets.kernels.compiling.cache import (
    COMPLETE,
    CORE,
    PACKAGE,
    VARIABLE,
    cache_folder,
    is_complete,
)
from proged_widgets.loading import collector_paused, importing

T = TypeVar("T")
PROGRESS = "progress"  # a file in the cache, which grows by a byte for each per cent compiled

# Our copy of the package is imported first, whatever others the search path may lead to.
_PROGRAM = """import sys
sys.path[:] = sys.argv[1:]
import proged_widgets
del sys.path[0]
from proged_widgets.search.warmup import main
main(["--nice"])"""

_starting = threading.Lock()
_child: subprocess.Popen | None = None
_ready = False  # whether the wait for the compiler is over
_is_core_ready = False  # whether it is over for the core kernels
_never = False  # whether the kernels stay uncompiled, although numba may work


@cache
def numba_fault() -> str:
    """Why numba cannot be used, as a clause; or "" if it can. This imports numba."""
    if not host.has_numba():
        return "numba is not installed"
    try:
        with importing, collector_paused():
            import_module("numba")
    except Exception as error:  # A broken installation can raise anything.
        return f"numba cannot be imported ({error})"
    return ""


def is_compiled(everything: bool = True) -> bool:
    """Whether all kernels, or at least the core ones, are in the cache, and numba can load them."""
    return not numba_fault() and is_complete(cache_folder(), COMPLETE if everything else CORE)


def is_compiling(everything: bool = False) -> bool:
    """Whether a child process is still compiling the core kernels, or with `everything` any kernel.
    If the cache is empty, the first call starts that process, unless numba cannot be used.

    If the child fails, each kernel is compiled here when it is called, and that raises the cause.
    """
    global _child, _ready, _is_core_ready, _never
    if _ready or (_is_core_ready and not everything):
        return False
    fault = numba_fault()  # It takes the lock of imports, so it must come before the other lock.
    with _starting:
        if _ready or fault or is_compiled():
            _child = None
        elif _child is None:
            _child = _start()
            _never = _child is None
        _ready = _child is None or _child.poll() is not None
        _is_core_ready = _ready or _is_core_ready or is_compiled(everything=False)
    return not (_ready if everything else _is_core_ready)


def start_compiling() -> None:
    """Set the compiler going if the cache is empty. If it is full, numba is not imported."""
    with suppress(ImportError, OSError):  # A search will say that numba is broken.
        if host.has_numba() and not is_complete(cache_folder()):
            is_compiling()


def stays_uncompiled() -> bool:
    """Whether the kernels will run as plain Python for as long as this process lasts. They do if
    numba cannot be used, or if the cache is empty and no process can be started to fill it.
    """
    return not is_compiling() and (_never or bool(numba_fault()))


def is_uncompiled(everything: bool = False) -> bool:
    """Whether the core kernels, or with `everything` any kernels, run as plain Python now: either
    for good, or until they are compiled.
    """
    return is_compiling(everything) or stays_uncompiled()


def never_compile() -> None:
    """Let the kernels stay uncompiled in this process, as they do without numba."""
    global _ready, _never
    _never = True
    _ready = True


def compile_here() -> None:
    """Let this process compile each kernel that the cache lacks, when it is called."""
    global _ready, _never
    _never = False
    _ready = True


def share_compiled() -> float:
    """The share of the kernels' functions that have been compiled."""
    with suppress(OSError):
        return (cache_folder() / PROGRESS).stat().st_size / 100
    return 0.0


def compiling() -> Iterator[float]:
    """Yield the share of the kernels that is compiled, ten times a second, until all are."""
    while is_compiling(everything=True):
        yield share_compiled()
        time.sleep(0.1)


def compile_kernels() -> None:
    """Wait until the kernels are compiled, unless they stay uncompiled."""
    for _ in compiling():
        pass


def with_progress_bar(items: Iterator[T], everything: bool = True) -> Iterator[T]:
    """Yield the items, with a progress bar on standard error while all kernels, or only the core
    ones, are compiled.
    """
    if is_compiling(everything):
        from tqdm import tqdm

        line = "Compiling the search, once only: {percentage:3.0f}%|{bar:20}| {elapsed}"
        with tqdm(total=1, bar_format=line, leave=False, mininterval=1, miniters=0) as bar:
            for item in items:
                yield item
                bar.update(max(share_compiled() - bar.n, 0))
                if not is_compiling(everything):
                    break
    yield from items


def _start() -> subprocess.Popen | None:
    """Start the process that compiles the kernels; None if that fails. It outlives an interrupt and
    a short script, so that its work is not lost.
    """
    path = [str(PACKAGE.parent), *(os.path.abspath(entry) for entry in sys.path if entry)]
    with suppress(OSError, RuntimeError):
        return subprocess.Popen(
            [sys.executable or "", "-c", _PROGRAM, *path],
            env=os.environ | {VARIABLE: str(cache_folder().parent), "OPENBLAS_NUM_THREADS": "1"},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    return None

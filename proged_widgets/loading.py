"""Imports that wait until they are needed, and the lock that lets only one thread at a time import.

A panel imports the engine in the background. If another thread imports SciPy at the same moment,
Python may leave it half loaded.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from threading import RLock
from typing import Any

_MANY = 20_000  # objects. A choice, not tuned

importing = RLock()


@contextmanager
def collector_paused() -> Iterator[None]:
    """Pause Python's collector of cycles during a short block that makes many lasting objects.

    The collector would look through all objects again and again, and find nothing to free. That
    can take longer than the work itself. Objects that are in no cycle are still freed at once.
    """
    if not gc.isenabled():  # Whoever paused it, perhaps in another thread, will also resume it.
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        # Freezing and unfreezing moves the new objects to the oldest generation, which is rarely
        # searched. That is skipped if they are few, or if the program has frozen many objects.
        if gc.get_freeze_count() < _MANY < gc.get_count()[0]:
            gc.freeze()
            gc.unfreeze()
        gc.enable()


@cache
def library(name: str) -> Any:
    """A module that is slow to import, such as "scipy.fft". The first call imports it.

    Call this inside a function. At the top of a file it could wait for a thread that holds the
    lock and is itself waiting for that file.
    """
    with importing, collector_paused():
        return import_module(name)

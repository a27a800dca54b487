"""Imports that are put off until they are needed, and the lock that keeps them apart.

A panel imports the engine in the background. If another thread imports SciPy at the same moment,
Python may leave it half loaded.
"""

from functools import cache
from importlib import import_module
from threading import RLock
from typing import Any

importing = RLock()


@cache
def library(name: str) -> Any:
    """A module that is slow to import, such as "scipy.fft". The first call imports it.

    Call this inside a function. At the top of a file it could wait for a thread that holds the
    lock and is itself waiting for that file.
    """
    with importing:
        return import_module(name)

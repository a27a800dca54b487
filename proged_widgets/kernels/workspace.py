"""The arrays that the kernels read and scribble on."""

from __future__ import annotations

import threading
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from proged_widgets.algebra.canonical import Forms, new_forms
from proged_widgets.algebra.postfix import MAX_NODES, Code, blank, record
from proged_widgets.kernels.evaluate import BLOCK

MAX_CONSTANTS = 31


class Rows(NamedTuple):
    """A fit minimises the squares of weight · (y - model) on `n` rows from `first`."""

    x: np.ndarray  # one row for each input
    y: np.ndarray
    weight: np.ndarray
    first: int
    n: int


# Room for one fit: one record, which a call passes as one pointer.
SCRATCH = record(
    blocks=("f8", (2, MAX_NODES + 1, BLOCK)),  # each instruction's values, and its slopes
    grams=("f8", (3, MAX_CONSTANTS + 1, MAX_CONSTANTS + 1)),  # latest, best so far, and damped
    vectors=("f8", (6, 2 * MAX_NODES)),  # a few numbers for each constant or instruction
    marks=("i8", (4, 8 * MAX_NODES)),  # a few integers for each
    random=("i8", (1,)),
)
Scratch: TypeAlias = Any


class Workspace(NamedTuple):
    """All the room that one thread needs."""

    scratch: Scratch
    forms: Forms
    codes: Code  # a few spare programs


_local = threading.local()


def workspace() -> Workspace:
    """This thread's room. Kernels leave nothing in it that a later call depends on."""
    if not hasattr(_local, "space"):
        scratch = np.zeros(1, SCRATCH)[0]
        _local.space = Workspace(scratch, new_forms(), blank(8 * MAX_NODES).reshape(4, -1))
    return _local.space

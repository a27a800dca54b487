"""The arrays that the kernels read and scribble on."""

from __future__ import annotations

import threading
from typing import NamedTuple

import numpy as np

from proged_widgets.algebra.canonical import Forms, new_forms
from proged_widgets.algebra.postfix import MAX_NODES, Code, blank
from proged_widgets.kernels.evaluate import BLOCK

MAX_CONSTANTS = 31


class Rows(NamedTuple):
    """A fit minimises the squares of weight · (y - model) on `n` rows from `first`."""

    x: np.ndarray  # one row for each input
    y: np.ndarray
    weight: np.ndarray
    first: int
    n: int


class Scratch(NamedTuple):
    """Room for one fit."""

    blocks: np.ndarray  # each instruction's values, and its slopes
    grams: np.ndarray  # normal equations: the latest, the best so far, and a damped copy
    vectors: np.ndarray  # a few numbers for each constant or instruction
    marks: np.ndarray  # a few integers for each
    random: np.ndarray


class Workspace(NamedTuple):
    """All the room that one thread needs."""

    scratch: Scratch
    forms: Forms
    codes: Code  # a few spare programs


_local = threading.local()


def workspace() -> Workspace:
    """This thread's room. Kernels leave nothing in it that a later call depends on."""
    if not hasattr(_local, "space"):
        scratch = Scratch(
            blocks=np.zeros((2, MAX_NODES + 1, BLOCK)),
            grams=np.zeros((3, MAX_CONSTANTS + 1, MAX_CONSTANTS + 1)),
            vectors=np.zeros((6, 2 * MAX_NODES)),
            marks=np.zeros((4, 8 * MAX_NODES), np.int64),
            random=np.zeros(1, np.int64),
        )
        _local.space = Workspace(scratch, new_forms(), blank(8 * MAX_NODES).reshape(4, -1))
    return _local.space

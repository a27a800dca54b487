"""The arrays that the kernels read and scribble on."""

from __future__ import annotations

import threading
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from proged_widgets.algebra.canonical import Forms, new_forms
from proged_widgets.algebra.postfix import INSTRUCTION, MAX_NODES, PROGRAM, Code, record, written
from proged_widgets.kernels.compiling.jit import BLOCKS

MAX_CONSTANTS = 31  # a choice


class Rows(NamedTuple):
    """A fit minimises the squares of weight · (y - model) on `n` rows from `first`."""

    x: np.ndarray  # one row for each input
    y: np.ndarray
    weight: np.ndarray
    first: int
    n: int


_GRAM = "f8", (MAX_CONSTANTS + 1, MAX_CONSTANTS + 1)  # normal equations, with their right side
_NUMBERS, _INTEGERS = ("f8", 2 * MAX_NODES), ("i8", 2 * MAX_NODES)  # by constant or instruction
_CODE = INSTRUCTION, MAX_NODES
# Room for one fit: one record, which a call passes as one pointer.
SCRATCH = record(
    blocks=("f8", BLOCKS),  # each instruction's values, and its slopes
    latest=_GRAM,  # at the present constants
    best=_GRAM,  # at the best constants so far
    damped=_GRAM,
    kept=_NUMBERS,  # the best constants so far
    step=_NUMBERS,
    floor=_NUMBERS,  # for each constant, the least pivot that counts in `latest`
    best_floor=_NUMBERS,
    factors=_NUMBERS,  # for `starts.py`
    costs=_NUMBERS,  # for `guided/prior.py`
    slots=_INTEGERS,  # the position of each constant
    flags=_INTEGERS,  # one for each instruction, with a meaning that each user gives it
    marks=("i8", (4, 8 * MAX_NODES)),  # stacks for deriving
    random=("i8", (1,)),  # NumPy 1 would make a scalar of the shape 1
    raw=_CODE,  # these three are for `screen.py`
    form=_CODE,
    trial=_CODE,
    proposal=PROGRAM,  # these three are for `guided/chain.py`
    model=PROGRAM,
    parts=PROGRAM,
)
Scratch: TypeAlias = Any


class Workspace(NamedTuple):
    """All the room that one thread needs."""

    scratch: Scratch
    forms: Forms
    result: np.ndarray  # one PROGRAM record, in which a kernel hands over a canonical form


_local = threading.local()


def workspace() -> Workspace:
    """The calling thread's own `Workspace`. Kernels leave nothing in it that a later call depends
    on.
    """
    if not hasattr(_local, "space"):
        scratch = np.zeros(1, SCRATCH)[0]
        _local.space = Workspace(scratch, new_forms(), np.zeros(1, PROGRAM))
    return _local.space


def last_form() -> Code:
    """A copy of the canonical form that a kernel on this thread handed over last."""
    return written(workspace().result[0]).copy()

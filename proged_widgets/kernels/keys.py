"""A set of 64-bit keys that numbers them in order of arrival."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from proged_widgets.kernels.compiling.jit import inner, kernel


class KeySet(NamedTuple):
    """`keys` in order of arrival, and an open-addressed table of their numbers plus one."""

    keys: np.ndarray
    slots: np.ndarray
    used: np.ndarray


def key_set(capacity: int) -> KeySet:
    """An empty set with room for at least this many keys."""
    capacity = 1 << max(capacity - 1, 1).bit_length()
    return KeySet(np.zeros(capacity, "i8"), np.zeros(2 * capacity, "i4"), np.zeros(1, "i8"))


@inner
def _slot(table: KeySet, key: int) -> int:
    """Where a key is, or the empty slot where it belongs."""
    mask = len(table.slots) - 1
    slot = key & mask
    while table.slots[slot] and table.keys[table.slots[slot] - 1] != key:
        slot = (slot + 1) & mask
    return slot


@inner
def contains(table: KeySet, key: Any) -> bool:
    """Whether a key is in the set. Safe while another thread adds keys."""
    number = table.slots[_slot(table, key)] - 1
    return number >= 0 and table.keys[number] == key


@inner
def enter(table: KeySet, key: int) -> tuple[int, bool]:
    """A key's number (-1 if the set is too full to take it), and whether the key is new."""
    slot = _slot(table, key)
    number = table.used[0]
    if table.slots[slot]:
        return table.slots[slot] - 1, False
    if number == len(table.keys):
        return -1, True
    table.keys[number] = key
    table.slots[slot] = table.used[0] = number + 1
    return number, True


@kernel
def enter_all(table: KeySet, keys: np.ndarray, numbers: np.ndarray, new: np.ndarray) -> None:
    """Enter keys in order, writing each one's number and whether it was new."""
    for at in range(len(keys)):
        numbers[at], new[at] = enter(table, keys[at])

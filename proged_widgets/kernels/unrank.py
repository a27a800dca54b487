"""`enumeration.py` compiled: the derivations of consecutive ranks, by arithmetic on tree counts."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from proged_widgets.kernels.compiling.jit import inner, kernel
from proged_widgets.kernels.derive import MAX_RULES, Derivations

LARGEST = 1 << 62  # stands for any count beyond it, which no rank reaches
LOW, HIGH, BASE, NUMBER = range(4)  # of a range of trees: its blocks, a row of `firsts`, its size
OVERALL, IN_HEIGHT = 0, 1  # the rows of `firsts`


class Blocks(NamedTuple):
    """Runs of trees that share a height, a top rule and their first tallest child, sorted by
    nonterminal and rank. Range 0 is all the trees of the start symbol."""

    firsts: np.ndarray  # the rank at which each begins, among all trees and those of its height
    rules: np.ndarray
    first_range: np.ndarray  # for each block, where the ranges of its children begin
    ranges: np.ndarray


@inner
def _tree(blocks: Blocks, rank: int, marks: np.ndarray, out: np.ndarray) -> int:
    """Write the derivation of one rank; its length, or 0 if it does not fit."""
    waiting = marks[0]
    ranks = marks[1]
    top = 1
    length = 0
    waiting[0] = 0
    ranks[0] = rank
    while top:
        top -= 1
        span = blocks.ranges[waiting[top]]
        low = span[LOW]
        high = span[HIGH]
        firsts = blocks.firsts[span[BASE]]
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if firsts[middle] <= ranks[top] else (low, middle)
        rest = ranks[top] - firsts[low]
        first = blocks.first_range[low]
        last = blocks.first_range[low + 1]
        if length + top + last - first >= len(out):
            return 0
        out[length] = blocks.rules[low]
        length = length + 1
        top = top + last - first
        for child in range(last - first):
            number = blocks.ranges[first + child, NUMBER]
            waiting[top - 1 - child] = first + child
            ranks[top - 1 - child] = rest % number
            rest //= number
    return length


@kernel
def unrank_samples(blocks: Blocks, first: int, marks: np.ndarray, out: Derivations) -> int:
    """Write the trees of the ranks from `first` on; how many fitted."""
    for sample in range(len(out.bounds) - 1):
        at = out.bounds[sample]
        if at + MAX_RULES > len(out.rules):
            return sample
        room = out.rules[at : at + MAX_RULES]
        out.bounds[sample + 1] = at + _tree(blocks, first + sample, marks, room)
    return len(out.bounds) - 1

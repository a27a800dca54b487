"""Random numbers from an explicit one-word state (Steele, Lea and Flood's SplitMix64)."""

from __future__ import annotations

import numpy as np

from proged_widgets.kernels.compiling.jit import inner

Random = np.ndarray  # one int64


@inner
def uniform(random: Random) -> float:
    """A random number in [0, 1)."""
    random[0] += np.int64(-0x61C8864680B583EB)
    z = np.uint64(random[0])
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((z ^ (z >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@inner
def chance(random: Random, probability: float) -> bool:
    """True with this probability."""
    return uniform(random) < probability


@inner
def below(random: Random, n: int) -> int:
    """A random one of 0, ..., n - 1."""
    return int(uniform(random) * n)


@inner
def sign(random: Random) -> float:
    """1 or -1, at random."""
    return 1.0 if chance(random, 0.5) else -1.0


@inner
def spread(random: Random, low: float, high: float) -> float:
    """A random number between two positive ones, uniform in its logarithm."""
    return low * np.exp(uniform(random) * np.log(high / low))


@inner
def choose(random: Random, cumulative: np.ndarray) -> int:
    """An index drawn from weights, given as their running sums."""
    return pick(uniform(random), cumulative)


@inner
def pick(roll: float, cumulative: np.ndarray) -> int:
    """The index that a number in [0, 1) selects from weights, which are given as their running
    sums.
    """
    roll *= cumulative[-1]
    index = 0
    while index < len(cumulative) - 1 and roll >= cumulative[index]:
        index += 1
    return index

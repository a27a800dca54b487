"""Random numbers from an explicit one-word state (Steele, Lea and Flood's SplitMix64)."""

from __future__ import annotations

import numpy as np

from proged_widgets.algebra.canonical import wrapped
from proged_widgets.kernels.compiling.jit import inner

Random = np.ndarray  # one int64


@inner
def uniform(random: Random) -> float:
    """A random number in [0, 1)."""
    z = wrapped(int(random[0]) - 0x61C8864680B583EB)
    random[0] = z
    # The masks make the shifts fill with zeros, as if z had no sign.
    z = (z ^ ((z >> 30) & 0x3FFFFFFFF)) * -0x40A7B892E31B1A47
    z = (z ^ ((z >> 27) & 0x1FFFFFFFFF)) * -0x6B2FB644ECCEEE15
    z ^= (z >> 31) & 0x1FFFFFFFF
    return ((z >> 11) & 0x1FFFFFFFFFFFFF) * 2.0**-53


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

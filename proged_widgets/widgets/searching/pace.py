"""The speed of a search that is slowed down to be watched."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from numbers import Real

from proged_widgets.errors import InputError

FULL, RISING = "full", "rising"
SPEEDS: dict[str, float | str] = {
    **{f"{n:,} a second": n for n in (1, 3, 10, 100, 1000, 10_000)},
    RISING: RISING,
    FULL: FULL,
}
_FRAME = 1 / 3  # seconds for which a draw is shown, at least
_TICK = 0.05
_TOP_OF_THE_RISE = 30_000  # samples


def checked_speed(speed: object) -> float | str:
    """The speed, if it is one."""
    if isinstance(speed, str) and speed in (FULL, RISING):
        return speed
    if isinstance(speed, Real) and 0.01 <= float(speed) <= 1e9:
        return int(float(speed)) if float(speed) % 1 == 0 else float(speed)
    raise InputError(f'speed is {speed!r:.40}. Give samples a second, "rising" or "full".')


class Pace:
    """Turns a speed, which may change at any moment, into strides and pauses."""

    def __init__(self, speed: Callable[[], float | str] = lambda: FULL) -> None:
        self.speed = speed

    def stride(self, samples: int) -> int:
        """The draws for each one that is shown, after so many samples; 0 at full speed."""
        rate = self._rate(samples)
        return max(1, round(rate * _FRAME)) if rate < math.inf else 0

    def idle(self, samples: int, share: float = 1) -> Iterator[None]:
        """Wait out a share of one stride's time, or until the speed is changed."""
        speed = self.speed()
        seconds = share * self.stride(samples) / self._rate(samples)
        end = time.monotonic() + seconds
        if seconds > _TICK:
            yield None  # what came before is shown at once, and stays for a tick at least
            time.sleep(_TICK)
        while self.speed() == speed and (left := end - time.monotonic()) > 0:
            time.sleep(min(left, _TICK))
            yield from [None] * (seconds > _TICK)

    def _rate(self, samples: int) -> float:
        if (speed := self.speed()) == RISING and samples < _TOP_OF_THE_RISE:
            return max(1.0, samples - 2.0)
        return math.inf if isinstance(speed, str) else speed

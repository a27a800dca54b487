"""Running batches on several cores or a Dask cluster, with their results in order."""

from __future__ import annotations

import math
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")


def usable_cores(cgroup: Path = Path("/sys/fs/cgroup")) -> int:
    """How many cores this process may really use, given its affinity and its container's quota."""
    cores = (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    )
    for files in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):  # no such file, or the quota "max"
            quota, period = map(int, " ".join((cgroup / f).read_text() for f in files).split())
            cores = min(cores, math.ceil(quota / period)) if quota > 0 else cores
    return cores


class Workers:
    """This thread, a pool of threads (the kernels release the GIL), or a Dask client."""

    def __init__(self, count: int = 1, client: Any = None) -> None:
        self.client = client
        self.count = (
            max(1, sum(client.nthreads().values())) if client else min(count, usable_cores())
        )
        self._threads = ThreadPoolExecutor(self.count) if self.count > 1 and not client else None

    def map(self, function: Callable[..., T], calls: Iterable[tuple[Any, ...]]) -> Iterator[T]:
        """The results of the calls in order, working only a few calls ahead."""
        if self.client is None and self._threads is None:
            yield from (function(*arguments) for arguments in calls)
            return
        pending: deque[Any] = deque()
        try:
            for arguments in calls:
                pending.append(self._submit(function, arguments))
                if len(pending) > 2 * self.count:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            for future in pending:
                future.cancel()

    def _submit(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        """The future of one call."""
        if self._threads is not None:
            return self._threads.submit(function, *arguments)
        # Bound first, or Dask would take the arguments' tuples apart.
        return self.client.submit(partial(function, *arguments), pure=False)

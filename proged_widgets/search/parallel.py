"""Running batches on several cores or a Dask cluster, with their results in order."""

from __future__ import annotations

import math
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from proged_widgets.errors import InputError
from proged_widgets.host import has_threads

if TYPE_CHECKING:
    from distributed import Client

T = TypeVar("T")
_QUOTA_FILES = (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"])  # cgroup v2 and v1


def usable_cores(root: Path = Path("/")) -> int:
    """How many cores this process may really use, given its affinity and its container's quota."""
    has_affinity = hasattr(os, "sched_getaffinity")
    cores = len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1
    for folder, files in product(_control_groups(root), _QUOTA_FILES):
        with suppress(OSError, ValueError):  # no such file, or the quota "max"
            quota, period = map(int, " ".join((folder / f).read_text() for f in files).split())
            cores = min(cores, math.ceil(quota / period)) if quota > 0 else cores
    return cores


def _control_groups(root: Path) -> set[Path]:
    """The folders whose quotas bind this process: those of its own groups, and all above them."""
    groups = {Path()}
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):
                own = Path(path.lstrip("/"))
                groups |= {own, *own.parents}
    return {root / "sys/fs/cgroup" / mount / group for mount in ("", "cpu") for group in groups}


class Batch:
    """Jobs that threads take one by one, while the thread that wants them done does other work."""

    def __init__(self, jobs: Iterable[Callable[[], object]] = ()) -> None:
        self.waiting = deque(jobs)
        self.helpers = list[Future]()

    def work(self) -> None:
        """Do jobs until none is waiting."""
        while True:
            try:
                job = self.waiting.popleft()
            except IndexError:
                return
            job()

    def finish(self) -> None:
        """Do the jobs that are left, and wait for those under way."""
        self.work()
        for helper in self.helpers:
            if not helper.cancel():
                helper.result()


class Workers:
    """This thread, a pool of threads (the kernels release the GIL), or a Dask client."""

    def __init__(self, count: int = 1, client: Client | None = None) -> None:
        if not isinstance(count, int | np.integer) or not (count >= 1 or count == -1):
            raise InputError(
                f"workers is {count!r}. Give 1 or more, or -1 to use all available cores."
            )
        if client is not None and not hasattr(client, "nthreads"):
            raise InputError("client is not a Dask client. Make one with distributed.Client().")
        cores = usable_cores() if has_threads() else 1
        self.client = client
        self._cores = cores if count == -1 else min(int(count), cores)
        self._threads = ThreadPoolExecutor(self._cores) if self._cores > 1 and not client else None

    @property
    def count(self) -> int:
        """How many calls can run at once. On a cluster that changes as workers come and go."""
        return self._cores if self.client is None else max(1, sum(self.client.nthreads().values()))

    def start(self, jobs: Iterable[Callable[[], object]]) -> Batch:
        """Let the other threads, if there are any, begin on these jobs. The Batch's `finish` does
        the rest and waits.
        """
        batch = Batch(jobs)
        for _ in range(self._cores - 1 if self._threads else 0):
            batch.helpers.append(self._submit(batch.work, ()))
        return batch

    def map(self, function: Callable[..., T], calls: Iterable[tuple[object, ...]]) -> Iterator[T]:
        """Call a function with each tuple of arguments, on the workers, and yield the results in
        order. Only a few calls run ahead of the reader.
        """
        if self.client is None and self._threads is None:
            yield from (function(*arguments) for arguments in calls)
            return
        pending: deque[Future[T]] = deque()
        try:
            for arguments in calls:
                pending.append(self._submit(function, arguments))
                while len(pending) > 2 * self.count:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            for future in pending:
                future.cancel()

    def _submit(self, function: Callable[..., T], arguments: tuple[object, ...]) -> Any:
        """Start one call on a thread or on the cluster, and return its future."""
        if self._threads is not None:
            return self._threads.submit(function, *arguments)
        assert self.client is not None
        # Bound first, or Dask would take the arguments' tuples apart.
        return self.client.submit(partial(function, *arguments), pure=False)

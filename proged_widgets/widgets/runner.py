"""Background work: a daemon thread makes items, and a task on the kernel's loop shows them."""

from __future__ import annotations

import asyncio
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Generator
from contextlib import closing, suppress
from typing import Any
from weakref import WeakSet

from IPython import get_ipython

_POLL, _PACE = 0.05, 0.3  # seconds between looks at a job, and at least between two showings
_REST = 3  # how many times longer a job works than it spends preparing items
_GIVING_WAY = 1.0  # seconds for which a job rests after a slider has moved


class _Job(threading.Thread):
    """The thread, which never prints or touches a widget."""

    def __init__(self, items: Generator, prepare: Callable | None, after: _Job | None) -> None:
        super().__init__(name="proged-widgets", daemon=True)
        self._items = items
        self._prepare = prepare
        self._after = after
        self.latest: deque[Any] = deque(maxlen=1)
        self.error: BaseException | None = None
        self.stopping = self.replaced = False
        self.resting_until = 0.0
        if after is not None:
            after.stopping = after.replaced = True

    def run(self) -> None:
        if self._after is not None:  # it may still be using what this job is about to
            self._after.join()
            self._after = None
        if self.replaced:
            return
        waiting: deque[Any] = deque(maxlen=1)
        for stage in (self._work, self._publish):
            try:
                stage(waiting)
            except Exception as error:
                self.error = self.error or error

    def _work(self, waiting: deque[Any]) -> None:
        """Draw items until told to stop, preparing only as many as can be shown."""
        due = 0.0
        with closing(self._items):
            for item in self._items:
                if item is not None:
                    waiting.append(item)
                while time.monotonic() < self.resting_until and not self.stopping:
                    time.sleep(_POLL)
                if self.stopping:
                    return
                if (began := time.monotonic()) >= due or item is None or not self._prepare:
                    self._publish(waiting)
                    now = time.monotonic()
                    due = now + max(_PACE, _REST * (now - began))

    def _publish(self, waiting: deque[Any]) -> None:
        if waiting:
            self.latest.append(self._prepare(waiting.pop()) if self._prepare else waiting.pop())


_jobs: WeakSet[_Job] = WeakSet()


class Runner:
    """Runs one generator at a time, calling `show(item)` on the way and `ended(error)` after it.

    The last item is always shown, and so is one before a None, which stands for idling. The error
    is None, or whatever cut the work short.
    """

    def __init__(
        self, show: Callable[[Any], object], ended: Callable[[BaseException | None], object]
    ) -> None:
        self._show = show
        self._ended = ended
        self._job: _Job | None = None
        self._tasks: set[asyncio.Task] = set()
        self._showing = threading.RLock()  # JupyterLab handles clicks and cells on two threads

    @property
    def busy(self) -> bool:
        """Whether there is work whose end has not been reported."""
        return self._job is not None

    def start(self, items: Generator, prepare: Callable[[Any], Any] | None = None) -> None:
        """Replace any work by this. `prepare` turns an item into what is shown, in the thread."""
        with self._showing:
            job = self._job = _Job(items, prepare, after=self._job)
            _jobs.add(job)
            job.start()
        with suppress(RuntimeError):  # no loop outside Jupyter, where `wait` does the showing
            task = asyncio.get_running_loop().create_task(self._follow(job))
            self._tasks.add(task)
            task.add_done_callback(self._tasks.discard)
        if kernel := getattr(get_ipython(), "kernel", None):
            kernel.io_loop.add_callback(_listen_for_interrupts)
            kernel.io_loop.add_callback(self._follow, job)  # a click's loop may end with its page

    def stop(self) -> None:
        """Ask the work to end after its present item, without waiting for that."""
        if job := self._job:
            job.stopping = True

    def give_way(self, _: object = None) -> None:
        """Rest the work for a moment, so that on one core a drag has that core to itself."""
        if job := self._job:
            job.resting_until = time.monotonic() + _GIVING_WAY

    def wait(self) -> None:
        """Block until the work has ended, showing it meanwhile. An interrupt stops it."""
        while job := self._job:
            try:
                job.join(_POLL)
                self.deliver()
            except KeyboardInterrupt:
                if job.stopping:
                    raise
                _interrupt(job)

    async def _follow(self, job: _Job) -> None:
        while job is self._job:
            await asyncio.sleep(_POLL)
            self.deliver()

    def deliver(self) -> None:
        """Show what the work has made since the last call, and report its end once."""
        with self._showing:
            if (job := self._job) is None:
                return
            is_over = not job.is_alive()
            if job.latest:
                try:
                    self._show(job.latest.pop())
                except Exception as error:
                    job.error = job.error or error
                    job.stopping = True
            if is_over and job is self._job:  # showing may have started other work
                self._job = None
                self._ended(job.error)


def _interrupt(job: _Job) -> None:
    job.error = job.error or KeyboardInterrupt()
    job.stopping = True


def _listen_for_interrupts() -> None:
    """Let Jupyter's interrupt button, which an idle kernel ignores, stop background work."""

    def interrupt_all(*_: object) -> None:
        for job in list(_jobs):
            _interrupt(job)

    if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
        signal.signal(signal.SIGINT, interrupt_all)

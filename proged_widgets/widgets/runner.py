"""Background work: a job makes items, and a task on the kernel's event loop shows them.

A job runs in a daemon thread. A browser has no threads, so there the task on the event loop runs
the job too, a step at a time, and the kernel answers clicks between the steps. So a job's generator
must yield often, and must call `rest` in place of `time.sleep`.
"""

from __future__ import annotations

import asyncio
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager, suppress
from contextvars import Context, ContextVar
from functools import partial
from weakref import WeakSet

from IPython import get_ipython

from proged_widgets.host import has_threads
from proged_widgets.widgets.parts import Message

# Choices, not tuned. Jupyter drops updates beyond 1,000 messages a second, so showings are spaced.
_POLL = 0.05  # seconds between two looks at a job
_PACE = 0.3  # seconds between two showings, at least
_REST = 3  # how many times longer a job works than it spends preparing items
_GIVING_WAY = 1.0  # seconds for which a job rests after a slider has moved
_BETWEEN_STEPS = 0.01  # seconds left to clicks and sliders, if the event loop takes the steps


class _Job:
    """Draws items from a generator, in short steps. It never prints or touches a widget.

    A thread of its own takes the steps. Where there are no threads, `advance` takes them.
    """

    error: BaseException | None = None
    is_stopping = False
    is_replaced = False
    is_over = False
    _resting_until = 0.0
    _next_step = 0.0  # the time before which `advance` does nothing

    def __init__(self, items: Generator, prepare: Callable | None, after: _Job | None) -> None:
        self._items = items
        self._prepare = prepare
        self._unprepared: deque = deque(maxlen=1)
        self.latest: deque = deque(maxlen=1)  # the item that is ready to be shown
        if after:
            after.is_stopping = after.is_replaced = True
        self._steps = self._all_steps(after)
        self._context = Context()  # keeps the job's context variables apart from the kernel's
        self._context.run(_present_job.set, self)
        self._thread: threading.Thread | None = None
        if has_threads():
            self._thread = threading.Thread(target=self._run, name="proged-widgets", daemon=True)

    def start(self) -> None:
        """Start the job's thread, if it has one."""
        if self._thread:
            self._thread.start()

    def fail(self, error: BaseException) -> None:
        """End the job with an error. If it has one already, that earlier one is kept."""
        self.error = self.error or error
        self.is_stopping = True

    def rest(self, seconds: float) -> None:
        """Draw no further item for at least these seconds."""
        self._resting_until = max(self._resting_until, time.monotonic() + seconds)

    def advance(self) -> float:
        """Take the steps that are due, unless a thread does. Return the seconds to the next call.

        It returns after a moment, or as soon as there is an item to show.
        """
        if self._thread:
            return _POLL
        end = time.monotonic() + _POLL
        while time.monotonic() >= self._next_step:
            pause = self._step()
            if pause or self.latest or self.is_over or time.monotonic() >= end:
                self._next_step = time.monotonic() + max(pause, _BETWEEN_STEPS)
                break
        return max(self._next_step - time.monotonic(), 0)

    def wait_briefly(self) -> None:
        """Block for a moment, in which the job goes on."""
        if self._thread:
            self._thread.join(_POLL)
        else:
            time.sleep(self._step())

    def _run(self) -> None:
        """Take all the steps."""
        try:
            while not self.is_over:
                if pause := self._step():
                    time.sleep(pause)
        finally:
            self.is_over = True

    def _step(self) -> float:
        """Take one step, and return the seconds to wait before the next."""
        pause = self._context.run(next, self._steps, None)
        self.is_over = pause is None
        return pause or 0

    def _all_steps(self, after: _Job | None) -> Iterator[float]:
        """Do the whole job. After each step, yield the seconds to wait before the next."""
        while after and not after.is_over:  # The replaced job may still use the same objects.
            after.wait_briefly()
        del after
        if self.is_replaced:
            return
        with self._catching():
            yield from self._work()
        with self._catching():
            yield from self._publish()

    @contextmanager
    def _catching(self) -> Iterator[None]:
        """Let an error or an interrupt in a block end the job."""
        try:
            yield
        except (Exception, KeyboardInterrupt) as error:
            self.fail(error)

    def _work(self) -> Iterator[float]:
        """Draw items until told to stop, and prepare only as many as can be shown."""
        due = 0.0
        with closing(self._items):
            for item in self._items:
                if item is not None:
                    self._unprepared.append(item)
                yield from self._pause()
                if self.is_stopping:
                    return
                if time.monotonic() >= due or item is None or not self._prepare:
                    seconds = yield from self._publish()
                    due = time.monotonic() + max(_PACE, _REST * seconds)
                    yield 0
                if self.is_stopping:
                    return

    def _pause(self) -> Iterator[float]:
        """End a step. Then yield short waits, for as long as the job is to rest."""
        yield 0
        while not self.is_stopping and (left := self._resting_until - time.monotonic()) > 0:
            yield min(left, _POLL)

    def _publish(self) -> Generator[float, None, float]:
        """Prepare the newest item, if that has not been done, and make it the `latest`. Return the
        seconds that preparing took, without the pauses between its steps.
        """
        if not self._unprepared:
            return 0.0
        item = self._unprepared.pop()
        seconds = 0.0
        began = time.monotonic()
        for ready in self._prepare(item) if self._prepare else [item]:
            seconds += time.monotonic() - began
            if self.is_replaced:
                break
            if ready is None:
                yield 0
            else:
                self.latest.append(ready)
            began = time.monotonic()
        return seconds


_jobs: WeakSet[_Job] = WeakSet()
_present_job: ContextVar[_Job | None] = ContextVar("the job that is taking a step", default=None)


def call_later(seconds: float, action: Callable[[], object]) -> None:
    """Call `action()` after a while, on the kernel's own thread. Without an event loop, never.

    ipykernel's own loop is preferred, since the loop of a click may end when its page is closed.
    """
    if loop := getattr(getattr(get_ipython(), "kernel", None), "io_loop", None):
        loop.add_callback(loop.call_later, seconds, action)
    else:
        with suppress(RuntimeError):
            asyncio.get_running_loop().call_later(seconds, action)


def is_stopping() -> bool:
    """Whether the job that calls this has been asked to end."""
    job = _present_job.get()
    return job is not None and job.is_stopping


def rest(seconds: float) -> None:
    """Pause the calling job until these seconds have passed. The pause begins at its next yield."""
    if job := _present_job.get():
        job.rest(seconds)


class Runner:
    """Runs one generator at a time in the background, and shows its items on the kernel's thread.

    It calls `show(item)` for some items, and `ended(error)` at the end, with None if all went well.
    The last item is always shown. So is one that is followed by None, which a generator yields
    while it waits.
    """

    def __init__(self, show: Callable, ended: Callable[[BaseException | None], object]) -> None:
        self._show = show
        self._ended = ended
        self._job: _Job | None = None
        self._tasks: set[asyncio.Task] = set()
        self._showing = threading.RLock()  # JupyterLab handles clicks and cells on two threads

    @property
    def busy(self) -> bool:
        """Whether there is work whose end has not been reported."""
        return self._job is not None

    def start(self, items: Generator, prepare: Callable | None = None) -> None:
        """Run this generator, in place of any earlier one.

        `prepare(item)` is a generator that yields None after each step of its work, and at last
        what is shown. It runs in the background, and only for some items.
        """
        with self._showing:
            job = self._job = _Job(items, prepare, after=self._job)
            _jobs.add(job)
            job.start()
        with suppress(RuntimeError):  # The kernel's own loop stands still while a cell runs.
            self._begin_to_follow(job)
        call_later(0, _listen_for_interrupts)
        call_later(0, partial(self._begin_to_follow, job))

    def _begin_to_follow(self, job: _Job) -> None:
        """Show a job's items from this thread's event loop. Without a loop, `wait` shows them."""
        task = asyncio.get_running_loop().create_task(self._follow(job))
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    def stop(self) -> None:
        """Ask the work to end after its present item, without waiting for that."""
        if job := self._job:
            job.is_stopping = True

    def give_way(self, _: object = None) -> None:
        """Rest the work for a moment, so that a slider moves smoothly even on one core."""
        if job := self._job:
            job.rest(_GIVING_WAY)

    def wait(self) -> None:
        """Block until the work has ended, showing it meanwhile. An interrupt stops it."""
        while job := self._job:
            try:
                job.wait_briefly()
                self.deliver()
            except KeyboardInterrupt:
                if job.is_stopping:
                    raise
                job.fail(KeyboardInterrupt())

    async def _follow(self, job: _Job) -> None:
        """Deliver a job's items from an event loop, until the job has ended or is replaced."""
        await asyncio.sleep(_POLL)
        while job is self._job:
            pause = job.advance()
            self.deliver()
            await asyncio.sleep(pause)

    def deliver(self) -> None:
        """Show what the work has made since the last call, and report its end once."""
        with self._showing:
            if (job := self._job) is None:
                return
            is_over = job.is_over
            if job.latest:
                try:
                    self._show(job.latest.pop())
                except Exception as error:
                    job.fail(error)
            if is_over and job is self._job:  # showing may have started other work
                self._job = None
                self._ended(job.error)


class Errand(Runner):
    """A runner for a view's own work, which is done once for the same arguments.

    `show(None)` must empty the view. It is called when the work is dropped or fails, and an error
    then goes to the message.
    """

    _arguments: tuple | None = None

    def __init__(self, show: Callable, message: Message) -> None:
        super().__init__(lambda item: self._arguments is None or show(item), self._report)
        self._empty_view = partial(show, None)
        self._message = message

    def do(self, work: Callable[..., Generator], *arguments: object) -> bool:
        """Start `work(*arguments)`, unless these are the last arguments. Whether it was started."""
        if is_new := arguments != self._arguments:
            self._arguments = arguments
            self.start(work(*arguments))
        return is_new

    def drop(self) -> None:
        """Stop the work, show no more of it, and empty the view."""
        self.stop()
        self._arguments = None
        self._empty_view()

    def _report(self, error: BaseException | None) -> None:
        if error:
            self.drop()
        if isinstance(error, Exception):
            self._message.report(error)


def _listen_for_interrupts() -> None:
    """Let Jupyter's interrupt button, which an idle kernel ignores, stop background work."""

    def interrupt_all(*_: object) -> None:
        for job in list(_jobs):
            job.fail(KeyboardInterrupt())

    if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
        signal.signal(signal.SIGINT, interrupt_all)

import asyncio
import itertools
import threading
import time

import pytest

from proged_widgets.widgets import runner
from proged_widgets.widgets.runner import Runner


class Log:
    """A runner that notes what it shows and how it ends."""

    def __init__(self, show=lambda item: None):
        self.shown, self.ends = [], []
        self.runner = Runner(lambda item: (self.shown.append(item), show(item)), self.ends.append)


@pytest.fixture(params=["a thread", "no threads"])
def either_host(request):
    if request.param == "no threads":
        request.getfixturevalue("no_threads")


def forever():
    yield from itertools.count()


def test_items_are_prepared_in_the_thread_and_shown_on_the_loop():
    async def main():
        log = Log(lambda _: showing.add(threading.current_thread()))
        log.runner.start((n for n in range(1000)), lambda n: (n, threading.current_thread()))
        while log.runner.busy:
            await asyncio.sleep(0.01)
        return log

    showing = set()
    log = asyncio.run(main())
    last, preparing = log.shown[-1]
    assert (last, log.ends) == (999, [None])
    assert showing == {threading.current_thread()} != {preparing}


def test_a_fault_in_the_work_comes_after_the_last_item(either_host):
    def faulty():
        yield from range(50)
        raise ZeroDivisionError

    log = Log()
    log.runner.start(faulty(), str)
    log.runner.wait()
    assert log.shown[-1] == "49"
    assert [type(error) for error in log.ends] == [ZeroDivisionError]


def test_a_fault_in_showing_ends_the_work_and_is_reported(either_host):
    log = Log(lambda item: 1 / 0)
    log.runner.start(forever())
    log.runner.wait()
    assert [type(error) for error in log.ends] == [ZeroDivisionError]


def test_an_interrupt_while_waiting_stops_the_work(either_host):
    def interrupt_once(_):
        if len(log.shown) == 1:
            raise KeyboardInterrupt

    log = Log(interrupt_once)
    log.runner.start(forever())
    log.runner.wait()
    assert [type(error) for error in log.ends] == [KeyboardInterrupt]


def test_new_work_waits_for_the_old_and_skips_what_never_began():
    events, began, release = [], threading.Event(), threading.Event()

    def work(name):
        events.append(f"{name} begins")
        began.set()
        try:
            release.wait()
            yield name
        finally:
            events.append(f"{name} ends")

    log = Log()
    log.runner.start(work("first"))
    began.wait()
    log.runner.start(work("second"))
    log.runner.start(work("third"))
    release.set()
    log.runner.wait()
    assert events == ["first begins", "first ends", "third begins", "third ends"]
    assert (log.shown, log.ends) == (["third"], [None])


def test_work_that_gives_way_draws_nothing_more_and_can_still_be_stopped(monkeypatch):
    def items():
        yield 0
        log.runner.give_way()
        asked.set()
        yield from itertools.count(1)

    monkeypatch.setattr(runner, "_GIVING_WAY", 3600)
    log, asked = Log(), threading.Event()
    log.runner.start(items())
    asked.wait()
    time.sleep(0.2)
    log.runner.stop()
    log.runner.wait()
    assert (log.shown[-1], log.ends) == (1, [None])


def test_without_threads_the_loop_runs_other_tasks_between_the_steps(no_threads):
    async def main():
        log.runner.start(forever())
        while len(seen) < 5:
            seen.add(len(log.shown))
            await asyncio.sleep(0)
        log.runner.stop()
        while log.runner.busy:
            await asyncio.sleep(0)

    log, seen = Log(), set()
    asyncio.run(main())
    assert seen == {0, 1, 2, 3, 4}
    assert (log.shown[:4], log.ends) == ([0, 1, 2, 3], [None])


def test_without_threads_resting_work_leaves_the_loop_free(no_threads, monkeypatch):
    def items():
        yield "before"
        runner.rest(3600)
        has_rested.append(True)
        yield None
        yield "after"

    async def main():
        log.runner.start(items())
        while not has_rested:
            await asyncio.sleep(0)
        await asyncio.sleep(0.2)
        log.runner.stop()
        while log.runner.busy:
            await asyncio.sleep(0)

    monkeypatch.delattr(time, "sleep")
    log, has_rested = Log(), []
    asyncio.run(main())
    assert (log.shown, log.ends) == (["before"], [None])


def test_without_threads_new_work_first_ends_the_old(no_threads):
    def work(name):
        try:
            yield name
            events.append(f"{name} goes on")
        finally:
            events.append(f"{name} ends, stopped: {runner.is_stopping()}")

    def replace(name):
        if name == "first":
            log.runner.start(work("second"))
            log.runner.start(work("third"))

    log, events = Log(replace), []
    log.runner.start(work("first"))
    log.runner.wait()
    assert events == ["first ends, stopped: True", "third goes on", "third ends, stopped: False"]
    assert (log.shown, log.ends) == (["first", "third"], [None])
    assert not runner.is_stopping()


def test_without_threads_an_interrupt_inside_the_work_keeps_the_last_item(no_threads):
    def items():
        yield from range(50)
        raise KeyboardInterrupt

    log = Log()
    log.runner.start(items(), str)
    log.runner.wait()
    assert log.shown[-1] == "49"
    assert [type(error) for error in log.ends] == [KeyboardInterrupt]

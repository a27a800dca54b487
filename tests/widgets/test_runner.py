import asyncio
import itertools
import threading
import time

from proged_widgets.widgets import runner
from proged_widgets.widgets.runner import Runner


class Log:
    """A runner that notes what it shows and how it ends."""

    def __init__(self, show=lambda item: None):
        self.shown, self.ends = [], []
        self.runner = Runner(lambda item: (self.shown.append(item), show(item)), self.ends.append)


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


def test_a_fault_in_the_work_comes_after_the_last_item():
    def faulty():
        yield from range(50)
        raise ZeroDivisionError

    log = Log()
    log.runner.start(faulty(), str)
    log.runner.wait()
    assert log.shown[-1] == "49"
    assert [type(error) for error in log.ends] == [ZeroDivisionError]


def test_a_fault_in_showing_ends_the_work_and_is_reported():
    log = Log(lambda item: 1 / 0)
    log.runner.start(forever())
    log.runner.wait()
    assert [type(error) for error in log.ends] == [ZeroDivisionError]


def test_an_interrupt_while_waiting_stops_the_work():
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

"""Settings and fixtures for the whole suite."""

import asyncio
import threading
from types import SimpleNamespace

import pytest
from hypothesis import settings

from proged_widgets import host
from proged_widgets.kernels.compiling import background

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.register_profile("long", deadline=None, database=None, max_examples=20_000)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def no_browser_loop(request):
    """Hide the event loop that Playwright leaves running from the tests that have no browser."""
    loop = None if "jupyter" in request.fixturenames else asyncio._get_running_loop()
    if loop:
        asyncio._set_running_loop(None)
    yield
    if loop:
        asyncio._set_running_loop(loop)


@pytest.fixture
def compiled(monkeypatch):
    """An event. Until it is set, the cache seems empty and a child seems to have filled 43%."""
    done, child = threading.Event(), SimpleNamespace(poll=lambda: None)
    background.compile_kernels()
    monkeypatch.setattr(background, "_ready", False)
    monkeypatch.setattr(background, "_is_core_ready", False)
    monkeypatch.setattr(background, "_child", child)
    monkeypatch.setattr(background, "is_compiled", lambda everything=True: done.is_set())
    monkeypatch.setattr(background, "share_compiled", lambda: 0.43)
    yield done
    done.set()


@pytest.fixture
def no_threads(monkeypatch):
    """Starting a thread fails, as it does in a browser."""

    def refuse(_):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    host.has_threads.cache_clear()
    yield
    host.has_threads.cache_clear()


@pytest.fixture
def uncompiled(monkeypatch):
    """The kernels stay uncompiled, as they do without numba."""
    monkeypatch.setattr(background, "_ready", True)
    monkeypatch.setattr(background, "_never", True)

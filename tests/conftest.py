"""Settings and fixtures for the whole suite."""

import asyncio
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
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


@pytest.fixture(scope="session")
def shared():
    """The folder of reference data beside the checkout; the test skips where it is absent."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("The reference data is not in ../shared beside the checkout.")
    return folder

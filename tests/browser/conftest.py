"""One JupyterLab and one Chromium for all the browser tests."""

import os

import pytest
from driver import CHROMIUM, jupyterlab


@pytest.fixture(scope="session")
def jupyter(tmp_path_factory):
    """A `driver.Jupyter`; without Chromium the test skips, except in CI, where it fails."""
    if CHROMIUM is None:
        give_up = pytest.fail if os.environ.get("CI") else pytest.skip
        give_up("Browser tests need `chromium` on the PATH.")
    with jupyterlab(tmp_path_factory.mktemp("jupyter")) as running:
        yield running

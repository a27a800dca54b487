"""The ways in: the `proged-widgets` command, the Launcher tile and the app."""

import re
import secrets
import subprocess
import sys

import pytest
from driver import Notebook, expect_banner, free_port, projector_page, serving
from playwright.sync_api import expect

COMMAND = [sys.executable, "-m", "proged_widgets"]


def assert_the_lab_runs(page, is_console=False):
    """It opens on one screen of sliders, plots and a leaderboard, and the kernel answers Start."""
    expect(page.locator(".pw-small:visible")).to_have_count(3)
    expect(page.locator(".pw-panel .mod-primary:visible")).to_have_text(["Start"])
    in_view = page.locator(".pw-slider:visible, .pw-small:visible, .pw-start, .pw-entries")
    expect(in_view).to_have_count(10)
    for part in [] if is_console else in_view.all():  # A console's prompt takes too much room.
        expect(part).to_be_in_viewport(ratio=0.95)
    page.get_by_role("button", name="Start", exact=True).click()
    expect(page.locator(".pw-entry .pw-share-cell").first).to_contain_text("%")
    expect_banner(page, "none")


def test_the_extension_is_listed_as_ok():
    listing = [sys.executable, "-m", "jupyterlab.labextensions", "list"]
    done = subprocess.run(listing, capture_output=True, text=True)
    assert re.search(r"proged-widgets v\S+ .*enabled.*OK", done.stdout + done.stderr)


@pytest.mark.parametrize("read_only", [False, True])
def test_the_tile_opens_the_running_lab(jupyter, read_only):
    def refuse_new_files(route):
        route.fulfill(status=403) if route.request.method == "POST" else route.fallback()

    with jupyter.page(f"lab/workspaces/tile-{read_only}") as page:
        if read_only:
            page.route(re.compile("/api/contents"), refuse_new_files)
        page.locator(".jp-LauncherCard", has_text="Equation Lab").click()
        assert_the_lab_runs(page, is_console=read_only)
        expect(page.locator(".jp-CodeConsole" if read_only else ".jp-Notebook")).to_be_visible()


def test_the_command_opens_a_copy_of_the_index(jupyter, tmp_path):
    port, token = free_port(), secrets.token_hex(16)
    command = [*COMMAND, "--no-browser", f"--port={port}", "--LabApp.expose_app_in_browser=True"]
    with projector_page(jupyter.browser) as page:
        with serving(command, port, tmp_path, JUPYTER_TOKEN=token) as url:
            page.goto(f"{url}/?token={token}")
            notebook = Notebook(page)
            expect(page.get_by_role("link", name="Grammars and parse trees")).to_be_attached()
            notebook.run_all()
            assert_the_lab_runs(page)
            assert notebook.ask("__import__('os').getcwd()") == str(tmp_path / "proged-lessons")
        expect_banner(page, "controls do nothing")


def test_the_app_shows_the_lab_without_its_code(jupyter, tmp_path):
    port = free_port()
    command = [*COMMAND, "app", "--no-browser", f"--port={port}"]
    with projector_page(jupyter.browser) as page:
        with serving(command, port, tmp_path) as url:
            page.goto(url)
            assert_the_lab_runs(page)
            assert "os.chdir" not in page.content()
        expect_banner(page, "controls do nothing")

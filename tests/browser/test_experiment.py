"""The experiment panel in JupyterLab."""

import re

from playwright.sync_api import expect


def test_the_study_shows_at_once_and_my_own_runs_stops_and_goes_on(jupyter):
    cell = "import proged_widgets as pw\npanel = pw.ExperimentPanel(samples=100, runs=50)\npanel"
    with jupyter.notebook(cell) as notebook:
        panel = notebook.show().locator(".pw-panel")
        status = panel.locator(".pw-status")
        expect(panel.get_by_text("distinct expressions solves")).to_be_visible()
        panel.get_by_role("button", name="Summary").press("Enter")
        expect(panel.locator(".pw-study tbody tr:visible")).to_have_count(7)
        panel.get_by_role("button", name="Run with my prior").click()
        expect(status).to_contain_text(re.compile("Running: [1-9]"))
        panel.get_by_role("button", name="Stop").click()
        expect(status).to_contain_text("Stopped")
        panel.get_by_role("button", name="Go on").click()
        expect(panel.get_by_role("cell", name="my prior").first).to_be_visible()
        expect(panel.locator(".pw-error")).to_have_count(0)

"""Panels on a kernel whose threads are late, as on a busy hub, or gone."""

import sys

import pytest
from driver import NOTEBOOK
from playwright.sync_api import expect

# The thread that fills the output socket works through a backlog, while the thread that empties
# it gets the core only when nothing else wants it.
PROVOKE = """import contextlib, os, pathlib, threading, proged_widgets as pw
kinds, cores = [getattr(pw, name) for name in {names}], os.sched_getaffinity(0)

def arrange(cores, policy):
    for thread in pathlib.Path("/proc/self/task").iterdir():
        with contextlib.suppress(OSError):  # only root may take the low priority back
            os.sched_setaffinity(int(thread.name), cores)
            if (thread / "comm").read_text().startswith("ZMQbg/IO"):
                os.sched_setscheduler(int(thread.name), policy, os.sched_param(0))

output, built, sent = get_ipython().kernel.iopub_thread, threading.Event(), threading.Event()
arrange({{max(cores)}}, os.SCHED_IDLE)
output.schedule(lambda: built.wait(3))
panels = [kind() for kind in kinds]
output.schedule(sent.set), built.set(), sent.wait()
arrange(cores, os.SCHED_OTHER)
display(*panels)"""

PANELS = ["PriorExplorer", "TheoryPanel", "RacePanel", "GrammarEditor", "DiscoveryPanel"]
KERNEL = f"{NOTEBOOK}.sessionContext.session.kernel"


@pytest.mark.skipif(sys.platform != "linux", reason="The provocation needs Linux's scheduler.")
def test_no_widget_is_lost_in_a_burst_of_messages(jupyter):
    with jupyter.notebook(PROVOKE.format(names=PANELS)) as notebook:
        page = notebook.page
        expect(page.get_by_role("button", name="Show these settings as code")).to_have_count(5)
        expect(page.get_by_role("button", name="Start", exact=True)).to_have_count(2)
        expect(page.get_by_text("Click to show javascript error")).to_have_count(0)


def test_a_search_is_shown_to_its_end_when_the_subshell_of_its_click_is_gone(jupyter):
    cell = "import proged_widgets as pw\npanel = pw.DiscoveryPanel(samples=10**9)\npanel"
    with jupyter.notebook(cell) as notebook:
        page, status = notebook.page, notebook.page.locator(".pw-status")
        if not page.evaluate(f"{KERNEL}.supportsSubshells"):
            pytest.skip("This Jupyter has no subshells.")
        page.evaluate(f"{KERNEL}.commsOverSubshells = 'perCommTarget'")
        notebook.run_all()
        page.get_by_role("button", name="Start", exact=True).click()
        expect(status).to_contain_text("unique")
        assert page.evaluate(f"""async () => {{
          const ids = (await {KERNEL}.requestListSubshell({{}}).done).content.subshell_id;
          for (const subshell_id of ids) await {KERNEL}.requestDeleteSubshell({{subshell_id}}).done;
          return ids.length;
        }}""")
        notebook.ask("None", after="panel.internal.runner.stop()")
        expect(status).to_contain_text("Finished")

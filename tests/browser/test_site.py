"""A student's visits to a site, which is served under a sub-path and loads Pyodide from elsewhere.

The tests are the steps of one story, in one browser profile, since each new kernel takes long.
`hosting.py` says how Pyodide's distribution is imitated.
"""

import json
import os
import re
import shutil
import subprocess
import sys
from importlib.util import find_spec
from types import SimpleNamespace

import nbformat
import pytest
from driver import projector_page
from hosting import PYODIDE, hosting, imitate_pyodide
from playwright.sync_api import expect

import proged_widgets as pw
from proged_widgets.commands.site_kernel import ON_DEMAND
from proged_widgets.lessons import marks

BINDER = "https://example.org/binder?urlpath=lab"
# A seed must give the same trees with a browser's 32-bit integers. The imports are hidden from
# Pyodide, as those inside the package are.
WEEK = """\
import os
import proged_widgets as pw
from proged_widgets.lessons import check, exercise

exercise("rows", answer=3, tolerance=0)
grammar = pw.Grammar.universal(["x", "y"])
print([str(tree) for tree in grammar.sample(20, seed=5)])
print("start:", grammar.to_nltk().start())
print("contour:", __import__("matplotlib").contour)
print("sum:", __import__("sympy").Rational(2, 4), __import__("pint").Quantity(3, "km").to("m"))
print("sheet:", __import__("openpyxl").Workbook().active.title)
print("data:", open("lib/rows.csv").read().split())
print("binder:", os.environ["PROGED_WIDGETS_BINDER"])"""


@pytest.fixture(scope="module")
def site(jupyter, tmp_path_factory):
    """The published lessons, and a `page` that has just opened the site's own address."""
    if not (find_spec("jupyterlite_pyodide_kernel") and (PYODIDE / ".installed").exists()):
        give_up = pytest.fail if os.environ.get("CI") else pytest.skip
        give_up("The site's test needs the extra `site`, and `make pyodide`.")
    home = tmp_path_factory.mktemp("site")
    imitate_pyodide(home / "pyodide")
    with (
        hosting(home / "pyodide") as pyodide,
        hosting(home / "www") as host,
        projector_page(jupyter.browser) as page,
    ):
        site = SimpleNamespace(home=home, pyodide=pyodide, page=page, url=f"{host.url}/course/")
        site.addresses = []
        page.context.on("request", lambda request: site.addresses.append(request.url))
        page.context.grant_permissions(["clipboard-read", "clipboard-write"])
        publish(site)
        page.goto(site.url)
        yield site


def publish(site, *files):
    folder = site.home / "www" / "course"
    shutil.rmtree(folder, ignore_errors=True)
    command = [sys.executable, "-m", "proged_widgets", "site", folder, *files]
    command += ["--pyodide", site.pyodide.url, "--binder", BINDER]
    subprocess.run(command, check=True, env=os.environ | {"no_proxy": "127.0.0.1"})


def button(where, label):
    return where.get_by_role("button", name=label, exact=True)


def readout(page):
    return page.locator(".pw-slider:visible .widget-readout").first


def wait_until_saved(page, name, text):
    """Wait until the browser's storage has this notebook with this text in it."""
    read = """async name => {
        const done = request => new Promise(end => (request.onsuccess = () => end(request.result)));
        const storage = await done(indexedDB.open("JupyterLite Storage - /course/"));
        const file = await done(storage.transaction("files").objectStore("files").get(name));
        storage.close();
        return JSON.stringify(file ?? null);
    }"""
    for _ in range(300):
        if text in page.evaluate(read, name):
            return
        page.wait_for_timeout(300)
    pytest.fail(f"{name} was never saved with {text!r}.")


def test_the_address_opens_the_lab_with_no_key_pressed(site):
    expect(site.page.get_by_text("Python is starting")).to_be_visible()
    expect(site.page.locator(".pw-lab, .jp-RenderedText pre").first).to_be_visible()
    assert site.page.locator(".jp-RenderedText pre").all_inner_texts() == []  # a traceback
    expect(button(site.page, "Start")).to_be_in_viewport()
    expect(site.page.get_by_text("Python is starting")).to_be_hidden()
    fetched = " ".join(site.pyodide.requests)
    assert "numpy" in fetched
    assert not [name for name in ON_DEMAND if f"/{name.replace('-', '_')}-" in fetched]


def test_a_slider_moves_a_plot_and_brings_out_undo(site):
    curve = site.page.locator(".pw-plot:visible", has_text="Coverage").locator("path.line").first
    expect(curve).to_have_attribute("d", re.compile("L"))
    before = curve.get_attribute("d")
    expect(button(site.page, "Undo")).to_have_count(0)
    site.page.get_by_role("slider").first.press("ArrowLeft")
    expect(readout(site.page)).to_have_text("0.39")
    expect(curve).not_to_have_attribute("d", before)
    expect(button(site.page, "Undo")).to_be_visible()


def test_a_search_finds_keplers_law_and_another_can_be_stopped(site):
    page = site.page
    page.get_by_label("Speed").select_option(label="full")
    button(page, "Start").click()
    expect(page.locator(".pw-status:has-text('Finished'), .pw-error").first).to_be_visible()
    assert page.locator(".pw-error").all_inner_texts() == []
    expect(page.locator(".pw-ranks .pw-plain", has_text=re.compile("365.*a3/2"))).not_to_have_count(
        0
    )
    page.get_by_label("Speed").select_option(label="1 a second")
    button(page, "Start").click()
    expect(page.locator(".pw-status")).to_contain_text("Running")
    button(page, "Stop").click()
    expect(page.locator(".pw-status")).to_contain_text("Stopped")


def test_a_link_reopens_the_panel_in_a_new_notebook(site):
    page = site.page
    button(page, "Share these settings as a link").click()
    button(page, "Copy the link").click()
    expect(button(page, "Copied")).to_be_visible()
    link = page.evaluate("navigator.clipboard.readText()")
    assert link.startswith(site.url)
    wait_until_saved(page, "index.ipynb", "Stopped")
    page.goto(link)
    expect(page.get_by_role("tab", name="link-1.ipynb")).to_be_visible()
    expect(readout(page)).to_have_text("0.39")
    assert "#" not in page.url
    wait_until_saved(page, "link-1.ipynb", "p=0.39")


def test_a_link_with_code_in_it_is_refused(site):
    page = site.page
    page.evaluate("""location.hash = 'Lab=");print("ran'""")
    expect(page.get_by_text("This link is damaged")).to_be_visible()
    page.keyboard.press("Escape")
    expect(page.get_by_role("tab", name="link-2.ipynb")).to_have_count(0)


def test_a_lecturers_notebook_runs_unchanged_and_its_download_is_marked(site):
    page = site.page
    own = site.home / "own"
    (own / "lib").mkdir(parents=True)
    (own / "lib" / "rows.csv").write_text("x\n1\n2\n")
    cells = [nbformat.v4.new_code_cell(code) for code in (WEEK, 'check("rows", ...)')]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), own / "week.ipynb")
    nbformat.write(nbformat.v4.new_notebook(), own / "index.ipynb")
    publish(site, own)
    page.goto(f"{site.url}lab/index.html?workspace=week&path=week.ipynb")
    expect(page.get_by_text("Python is starting")).to_be_visible()
    page.locator(".cm-content").first.press("Shift+Enter")
    output = page.locator(".jp-OutputArea").first
    expect(output).to_contain_text(re.compile("binder:|Error"))
    trees = pw.Grammar.universal(["x", "y"]).sample(20, seed=5)
    assert output.inner_text().strip().splitlines() == [
        str([str(tree) for tree in trees]),
        "start: E",
        "contour: [[0.0, 0.5], [1.0, 0.5]]",
        "sum: 1/2 3000.0 meter",
        "sheet: Sheet",
        "data: ['x', '1', '2']",
        f"binder: {BINDER}",
    ]
    page.locator(".cm-content").nth(1).fill('check("rows", 3)')
    page.keyboard.press("Control+Enter")
    wait_until_saved(page, "week.ipynb", "Right.")

    page.reload()
    expect(page.locator("[data-exercise]")).to_contain_text("Right.")
    page.get_by_role("menuitem", name="File", exact=True).click()
    with page.expect_download() as download:
        page.get_by_role("menuitem", name="Download", exact=True).click()
    download.value.save_as(handed_in := site.home / download.value.suggested_filename)
    assert marks(handed_in).verdicts == {"rows": "Right"}
    assert "".join(json.loads(handed_in.read_text())["cells"][1]["source"]) == 'check("rows", 3)'


def test_the_first_screens_work_outlives_the_link_and_the_new_site(site):
    site.page.goto(site.url)
    record = site.page.locator(".pw-record")
    expect(record).to_contain_text("p=0.39")
    expect(record).to_contain_text("Stopped")


def test_the_site_asks_no_third_host(site):
    known = (site.url.removesuffix("course/"), site.pyodide.url, "data:", "blob:")
    assert any(address.startswith(site.pyodide.url) for address in site.addresses)
    assert [address for address in site.addresses if not address.startswith(known)] == []

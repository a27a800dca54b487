"""In front of a class and after it: watching, projecting, following a lesson and handing in."""

import nbformat
from driver import NOTEBOOK, Notebook, assert_no_errors
from playwright.sync_api import expect

CELL = "import proged_widgets as pw\npanel = pw.DiscoveryPanel(samples=5000, speed=3)\npanel"
TICK = "node => parseFloat(getComputedStyle(node).fontSize)"


def press(notebook, label):
    notebook.page.get_by_role("button", name=label, exact=True).click()


def until_recorded(notebook, text):
    expect(notebook.page.locator(".pw-record")).to_contain_text(text)


def test_draws_are_watched_and_projected(jupyter):
    with jupyter.notebook(CELL) as notebook:
        panel = notebook.show()
        press(notebook, "Start")
        expect(panel.locator(".pw-fate .pw-repeat")).to_be_visible()
        expect(panel.locator(".pw-drawn svg")).to_be_in_viewport()
        panel.get_by_label("Speed").select_option(label="full")
        expect(panel.locator(".pw-status")).to_contain_text("Finished: 5,000")
        tick = panel.locator(".pw-watch .tick text").first
        usual = tick.evaluate(TICK)
        notebook.command("application:toggle-presentation-mode")
        assert tick.evaluate(TICK) > 1.3 * usual
        notebook.command("application:toggle-presentation-mode")

        press(notebook, "Projector view")
        expect(panel.locator(".pw-ranks > .pw-equation:visible")).to_have_count(1)
        notebook.show()
        assert tick.evaluate(TICK) >= 20
        for part in (".pw-watch .bqplot", ".pw-r_funct", ".pw-ranks"):
            expect(panel.locator(part)).to_be_in_viewport(ratio=0.99)
        assert_no_errors(notebook.page)


def test_a_saved_notebook_shows_the_panel_as_it_last_stood(jupyter):
    with jupyter.notebook(CELL) as notebook:
        page = notebook.page
        expect(page.locator(".pw-start")).to_be_visible()
        notebook.command("docmanager:save")
        page.reload()  # after which JupyterLab alone would not update the record
        notebook = Notebook(page)
        page.get_by_label("Speed").select_option(label="full")
        press(notebook, "Start")
        until_recorded(notebook, "Finished: 5,000")
        expect(page.locator(".pw-record")).to_be_hidden()
        notebook.command("docmanager:save")
        name = page.evaluate(f"{NOTEBOOK}.context.path")

    foreign = nbformat.read(jupyter.folder / name, 4)
    foreign.cells[0].source += "  # changed elsewhere, and so not trusted"
    foreign.cells[0].metadata.pop("trusted", None)
    nbformat.write(foreign, jupyter.folder / "foreign.ipynb")
    for path in (name, "foreign.ipynb"):
        with jupyter.page(f"lab/workspaces/again-{path[:4]}/tree/{path}") as page:
            record = Notebook(page).output()
            expect(record.get_by_role("row").nth(1)).to_contain_text("1 ★")
            picture = record.get_by_role("img", name="against a")
            expect(picture).to_be_visible()
            assert picture.evaluate("image => image.decode().then(() => image.naturalWidth)")
            if path == name:
                expect(record.get_by_text("model not found")).to_have_css("font-size", "0px")
            else:
                expect(record.locator("style, .jupyter-widgets")).to_have_count(0)


def test_shift_enter_leaves_the_top_of_a_panel_in_view(jupyter):
    above, *below = (nbformat.v4.new_markdown_cell("Words.\n\n" * 12) for _ in range(3))
    with jupyter.notebook(above, "import proged_widgets as pw", "", *below) as notebook:
        page = notebook.page
        page.locator(".jp-CodeCell .cm-content").last.fill("pw.PriorExplorer()")
        page.keyboard.press("Shift+Enter")
        expect(page.locator(".pw-sample").first).to_be_attached()
        for part in (".pw-p", ".pw-r_funct", ".pw-gallery", ".pw-plot >> nth=0"):
            expect(page.locator(part)).to_be_in_viewport(ratio=0.99)


def test_a_large_tree_fits_its_panel(jupyter):
    formula = "+".join(["sin(x*y/(x+y))"] * 7)
    cell = f"import proged_widgets as pw\npw.DerivationStepper(formula={formula!r})"
    with jupyter.notebook(cell) as notebook:
        tree = notebook.show().locator(".pw-growing svg")
        expect(tree).to_be_in_viewport(ratio=0.99)
        assert notebook.page.locator(".pw-panel").evaluate("n => n.scrollWidth <= n.clientWidth")

"""The Lab on ipywidgets 7, which Colab has, in Notebook 6. `make test-ipywidgets7` runs this."""

import secrets
import sys

import ipywidgets
import nbformat
import pytest
from driver import (
    assert_no_errors,
    chromium,
    expect_banner,
    free_port,
    open_lab_tab,
    projector_page,
    serving,
)
from playwright.sync_api import expect

pytestmark = pytest.mark.skipif(ipywidgets.__version__[0] != "7", reason="Needs ipywidgets 7.")

# A trait that ipywidgets 7 lacks is only a warning, and only the kernel would hear of it.
CELL = """\
import warnings, proged_widgets as pw
warnings.filterwarnings("error", "Passing unrecognized arguments")
lab = pw.Lab()
lab["Discover"].samples = lab["Race"].samples = 2000
lab"""


@pytest.fixture(scope="module")
def jupyter(tmp_path_factory):
    """In place of JupyterLab: the address of the Lab's notebook in Notebook 6."""
    home, port, token = tmp_path_factory.mktemp("classic"), free_port(), secrets.token_hex(16)
    document = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(CELL)])
    nbformat.write(document, home / "lab.ipynb")
    command = [sys.executable, "-m", "notebook", "--no-browser", "--allow-root"]
    command += ["--ip=127.0.0.1", f"--port={port}", "--port-retries=0"]
    with serving(command, port, home, JUPYTER_TOKEN=token) as url:
        yield f"{url}/notebooks/lab.ipynb?token={token}"


@pytest.fixture(scope="module")
def page(jupyter):
    with chromium() as browser, projector_page(browser) as page:
        page.goto(jupyter)
        page.wait_for_function("window.Jupyter?.notebook?.kernel?.widget_manager !== undefined")
        page.wait_for_function("Jupyter.notebook.kernel.info_reply.status")
        page.wait_for_function("window.MathJax?.Hub !== undefined")
        page.evaluate("MathJax.Hub.processSectionDelay = 0")  # or it takes 0.2 s for each label
        page.errors.clear()  # those of Notebook's own start
        page.evaluate("Jupyter.notebook.execute_all_cells()")
        yield page


@pytest.fixture(autouse=True)
def no_errors(page):
    yield
    page.errors = [error for error in page.errors if "about:blank" not in error]  # MathJax 2's
    assert_no_errors(page)
    assert not page.locator(".output_error, .output_stderr").all_inner_texts()


def shown(page, text):
    """The text in the panel. The notebook's hidden record of the panel soon repeats some of it."""
    return page.get_by_text(text).locator("visible=true")


def press(panel, *labels):
    for label in labels:
        panel.get_by_role("button", name=label, exact=True).click()


def test_rules_are_chosen_until_their_buttons_vanish(page):
    panel = open_lab_tab(page, "Derive")
    press(panel, "linear")
    expect(page.locator(".pw-q:visible")).to_be_visible()
    for rule in ("E → V", "V → x"):
        page.get_by_role("button", name=rule).click()
    expect(shown(page, "Finished: only terminals are left")).to_be_visible()
    press(panel, "universal")


def test_a_slider_moves_a_plot_and_a_formula_is_typeset(page):
    open_lab_tab(page, "Prior")
    curve = page.locator(".pw-plot:visible", has_text="Coverage by samples").locator("path.line[d]")
    shape = curve.get_attribute("d")
    page.locator(".pw-p:visible .ui-slider-handle").press("ArrowLeft")
    expect(curve).not_to_have_attribute("d", shape)
    expect(page.locator(".pw-sample .pw-plain:visible")).to_have_count(11)
    expect(page.locator(".pw-formula .pw-latex:visible")).to_have_count(1)
    expect(page.locator(".pw-formula .pw-plain:visible")).to_have_count(0)


def test_a_file_is_uploaded_twice_and_searched(page):
    panel = open_lab_tab(page, "Discover")
    expect(page.locator(".pw-small:visible")).to_have_count(3)
    press(panel, "Data")
    menu = page.locator("select:visible", has_text="Planets")
    table = "x,y\n" + "".join(f"{x},{3 * x * x}\n" for x in range(1, 13))
    for _ in range(2):
        menu.select_option(label="Planets")
        expect(shown(page, "8 rows are in use")).to_be_visible()
        menu.select_option(label="Your own table…")
        with page.expect_file_chooser() as chooser:
            page.locator(".pw-upload:visible button").click()
        chooser.value.set_files({"name": "t.csv", "mimeType": "text/csv", "buffer": table.encode()})
        expect(shown(page, "12 rows are in use")).to_be_visible()
    press(panel, "Start")
    expect(page.locator(".pw-status:visible")).to_contain_text("Finished")
    expect(page.locator(".pw-ranks .pw-plain", has_text="y = 3·x2").first).to_be_attached()


def test_the_other_tabs_answer(page):
    panel = open_lab_tab(page, "Grammar")
    page.get_by_label("Grammar text").fill("E -> E '+' E [9] | 'x' [1]")
    press(panel, "Normalise")
    expect(shown(page, "ends with probability 1/9")).to_be_visible()
    press(open_lab_tab(page, "Theory"), "Two priors", "Show the paper's two priors")
    expect(shown(page, "More complex formulas gain more")).to_be_visible()
    open_lab_tab(page, "Experiment")
    success = page.locator(".pw-plot", has_text="Success against sample size")
    expect(success.locator("path.line[d]").first).to_be_visible()
    press(open_lab_tab(page, "Race"), "Start")
    expect(page.locator(".pw-counts")).to_contain_text(["2,000 samples"] * 2)
    press(open_lab_tab(page, "Parse"), "cell 2 to 7")
    expect(page.locator(".pw-arithmetic")).to_contain_text("0.2 × 0.25 × 0.09 = 0.0045")
    press(open_lab_tab(page, "Learn"), "Step")
    expect(shown(page, "after step 1")).to_be_visible()


def test_a_restart_is_noticed_without_the_extension(page):
    expect_banner(page, "none")
    page.evaluate("Jupyter.notebook.kernel.restart()")
    expect_banner(page, "kernel is gone")

"""Panels where JupyterLab's typesetter and theme are missing, and panels without a kernel."""

import re

import pytest
from driver import NOTEBOOK, assert_no_errors, expect_banner, open_lab_tab
from playwright.sync_api import expect

NAME = r"<b>$a-1$\(b\)</b>"
LAB = f"""\
import proged_widgets as pw
table = {{{NAME!r}: range(1, 9), 'theta1': [3 * x * x for x in range(1, 9)]}}
lab = pw.Lab(table, tab='Prior')
lab['Prior'].formula, lab['Discover'].samples = 'x^2/(2*y)', 2000
lab"""
BARE_LAB = "import proged_widgets as pw\npw.Lab()"
NO_TYPESETTER = f"() => {{ {NOTEBOOK}.content.rendermime.latexTypesetter.typeset = () => {{}}; }}"
NO_THEME = """variables => {
    for (const link of document.querySelectorAll("link[href*='/themes/']")) link.remove();
    for (const [name, value] of variables) document.documentElement.style.setProperty(name, value);
}"""
INK, PAPER = "rgb(210, 211, 212)", "rgb(30, 31, 32)"
DARK_THEMES = [
    {"--vscode-editor-foreground": INK, "--vscode-editor-background": PAPER},
    {"--colab-primary-text-color": INK, "--colab-primary-surface-color": PAPER},
]


def press(panel, label):
    panel.get_by_role("button", name=label, exact=True).click()


def test_formulas_read_with_a_typesetter_and_without(jupyter):
    with jupyter.notebook(LAB) as notebook:
        lab = notebook.show()
        expect(lab.locator(".pw-formula mjx-container")).to_be_visible()
        expect(lab.locator(".pw-formula .pw-plain")).to_be_hidden()

        notebook.page.evaluate(NO_TYPESETTER)
        notebook.run_all()
        expect(lab.locator(".pw-sample .pw-plain:visible")).to_have_count(11)
        expect(lab.locator(".pw-formula")).to_have_text("x2/(2·y)", use_inner_text=True)
        expect(lab.locator(".pw-formula sup")).to_be_visible()
        press(open_lab_tab(lab, "Discover"), "Start")
        expect(lab.locator(".pw-status")).to_contain_text("Finished")
        law = lab.locator(".pw-ranks .pw-plain:visible", has_text=f"θ1 = 3·[{NAME}]2")
        expect(law.first).to_be_visible()
        for page, mark in {"Equation": ".pw-up-close", "Rivals": ".pw-rivals"}.items():
            notebook.ask("None", after=f"lab['Discover'].view = {page!r}")
            expect(lab.locator(f"{mark} .pw-plain").first).to_be_visible()
            assert not re.search(r"\\[a-z]{2}", lab.inner_text())
        assert_no_errors(notebook.page)


def test_colours_follow_another_front_ends_dark_theme(jupyter):
    with jupyter.notebook(BARE_LAB) as notebook:
        lab = notebook.show()
        press(lab, "Roll the dice")
        for theme in DARK_THEMES:
            cleared = {name: "" for other in DARK_THEMES for name in other}
            notebook.page.evaluate(NO_THEME, list((cleared | theme).items()))
            expect(lab.locator(".pw-panel").first).to_have_css("background-color", PAPER)
            for text in (".pw-heading", ".pw-slider label", "button:text('Undo')", "select"):
                expect(lab.locator(text).first).to_have_css("color", INK)
            for text in (".axislabel", ".pw-growing svg text"):
                expect(lab.locator(text).first).to_have_css("fill", INK)


@pytest.mark.parametrize("end", ["restarted", "crashed", "culled"])
def test_a_panel_says_that_its_kernel_is_gone(jupyter, end):
    with jupyter.notebook(BARE_LAB) as notebook:
        page, kernel = notebook.page, f"{NOTEBOOK}.sessionContext.session.kernel"
        expect_banner(page, "none")
        if end == "restarted":
            page.evaluate(f"{NOTEBOOK}.sessionContext.restartKernel()")
        elif end == "crashed":
            page.evaluate(f"void {kernel}.requestExecute({{code: 'import os; os._exit(1)'}})")
        else:
            jupyter.api(f"kernels/{page.evaluate(f'{kernel}.id')}", "DELETE")
        expect_banner(page, "kernel is gone")
        if end == "restarted":
            notebook.run_all()
            expect_banner(page, "none")


def test_a_panel_says_that_its_server_does_not_answer_until_it_does(jupyter):
    with jupyter.notebook(BARE_LAB) as notebook:
        page, kernel = notebook.page, f"{NOTEBOOK}.sessionContext.session.kernel"
        expect_banner(page, "none")
        page.context.set_offline(True)
        page.evaluate(f"{kernel}._ws.close()")  # going offline leaves an open socket alone
        expect_banner(page, "server does not answer")
        page.context.set_offline(False)
        expect_banner(page, "none")
        press(notebook.output(), "Roll the dice")
        expect(page.locator(".pw-strip .pw-chosen")).to_be_visible()

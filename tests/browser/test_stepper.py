from playwright.sync_api import expect

CELL = "import proged_widgets as pw\nstepper = pw.DerivationStepper(kind='linear')\nstepper"


def test_deriving_by_mouse_and_keyboard_in_notebook_7(jupyter):
    with jupyter.notebook(CELL, interface="notebook") as notebook:
        panel = notebook.show()
        tree = panel.locator(".pw-growing svg")
        panel.get_by_role("button", name="E → E + V").click()
        expect(tree).to_have_attribute("aria-label", "Parse tree of E + V")
        for rule, string in (("E → V", "V + V"), ("V → y", "y + V"), ("V → x", "y + x")):
            panel.get_by_role("button", name=rule).press("Enter")
            expect(tree).to_have_attribute("aria-label", f"Parse tree of {string}")
        expect(panel.get_by_role("button", name="Roll the dice")).to_be_focused()
        notebook.page.keyboard.press("Enter")
        expect(panel.locator(".pw-strip .pw-chosen")).to_be_visible()
        panel.get_by_role("button", name="Play to the end").click()
        expect(panel.get_by_text("Finished")).to_be_visible()
        sentence = notebook.ask("str(stepper.derivation)")
        expect(tree).to_have_attribute("aria-label", f"Parse tree of {sentence}")

        panel.get_by_role("button", name="Sample 100").click()
        expect(panel.get_by_text("of 100 trees")).to_be_visible()
        expect(panel.locator(".bqplot rect.bar").first).to_be_attached()

        panel.get_by_role("textbox").fill("y + x + y + y")
        panel.get_by_role("textbox").press("Enter")
        expect(tree).to_have_attribute("aria-label", "Parse tree of y + x + y + y")
        expect(panel.locator(".pw-cards svg")).to_have_count(4)

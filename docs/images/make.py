"""Make the manual's pictures from the real thing: JupyterLab in headless Chromium, at 1280×720.

Run `python docs/images/make.py`, or name the pictures that you want.
"""

import io
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image

from proged_widgets.search.warmup import main as compile_search

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parents[1] / "tests" / "browser"))
from driver import assert_no_errors, jupyterlab  # noqa: E402

WIDTH, COLOURS = 900, 96  # of the animation


def opened(jupyter, panel):
    return jupyter.notebook(f"import proged_widgets as pw\npanel = {panel}\npanel")


def settle(notebook, seconds=2.5):
    notebook.page.locator(".pw-panel").first.wait_for()
    notebook.page.wait_for_timeout(1000 * seconds)
    notebook.show()


def press(page, name):
    page.get_by_role("button", name=name, exact=True).first.click()


def drag(page, slider, steps, each=lambda: None):
    """Move a slider's handle by so many pixels at each step."""
    handle = page.locator(f".pw-{slider}:visible .noUi-handle")
    handle.hover()
    box = handle.bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    page.mouse.down()
    for step in steps:
        page.mouse.move(x := x + step, y)
        page.wait_for_timeout(450)
        each()
    page.mouse.up()


def shot(notebook):
    """The part of the panel that is in the window."""
    panel, window = notebook.page.locator(".pw-panel").first, ".jp-WindowedPanel-outer"
    box, outer = panel.bounding_box(), notebook.page.locator(window).bounding_box()
    box["height"] = min(box["height"], outer["y"] + outer["height"] - box["y"])
    assert_no_errors(notebook.page)
    return Image.open(io.BytesIO(notebook.page.screenshot(clip=box))).convert("RGB")


def keep(notebook, name):
    notebook.page.mouse.move(0, 0)
    settle(notebook, 1.5)
    shot(notebook).quantize(256, dither=Image.Dither.NONE).save(HERE / name, optimize=True)


def search(notebook):
    press(notebook.page, "Start")
    notebook.page.locator(".pw-ranks mjx-container").first.wait_for()
    notebook.ask("panel.wait().samples")


def tour(jupyter):
    frames, pauses = [], []
    with opened(jupyter, 'pw.Lab("planets", speed="rising")') as notebook:
        page = notebook.page

        def frame(milliseconds=350):
            image = shot(notebook)
            size = frames[0].size if frames else (WIDTH, WIDTH * image.height // image.width)
            canvas = Image.new("RGB", size, "white")
            canvas.paste(image.resize((WIDTH, WIDTH * image.height // image.width), Image.LANCZOS))
            frames.append(canvas)
            pauses.append(milliseconds)

        settle(notebook)
        frame(1000)
        drag(page, "p", [-14, -14, 14, 14], frame)
        drag(page, "r_mul", [12, -12], frame)
        press(page, "Start")
        while notebook.ask("panel['Discover'].status") == "running":
            page.wait_for_timeout(1300)
            frame()
        settle(notebook, 1)
        frame(1500)
        press(page, "Pin")
        drag(page, "r_const", [14, 14, 14, -28, -28, -14], frame)
        page.locator(".pw-cover").nth(1).click()
        settle(notebook, 1)
        frame(3500)
    first, *rest = (one.quantize(COLOURS, dither=Image.Dither.NONE) for one in frames)
    first.save(HERE / "tour.gif", save_all=True, append_images=rest, duration=pauses, loop=0)


def explorer(jupyter):
    with opened(jupyter, "pw.PriorExplorer()") as notebook:
        settle(notebook)
        press(notebook.page, "Pin")
        drag(notebook.page, "p", [-12, -12])
        drag(notebook.page, "r_mul", [20])
        keep(notebook, "explorer.png")


def discovery(jupyter):
    with opened(jupyter, 'pw.DiscoveryPanel("enzyme", view="Prior")') as notebook:
        settle(notebook)
        search(notebook)
        press(notebook.page, "Pin")
        drag(notebook.page, "r_const", [12, 12])
        keep(notebook, "discovery.png")


def trajectories(jupyter):
    with opened(jupyter, 'pw.DiscoveryPanel(pw.Trajectories.example("predator-prey"))') as notebook:
        settle(notebook)
        search(notebook)
        settle(notebook)
        notebook.page.locator(".pw-plot:visible .svg-figure").last.click(
            position={"x": 150, "y": 60}
        )
        keep(notebook, "trajectories.png")


def chart(jupyter):
    with opened(jupyter, "pw.ChartPanel(cell=(1, 7))") as notebook:
        settle(notebook)
        keep(notebook, "chart.png")


if __name__ == "__main__":
    pictures = {f.__name__: f for f in (tour, explorer, discovery, trajectories, chart)}
    compile_search([])
    with TemporaryDirectory() as home, jupyterlab(home) as server:
        for name in sys.argv[1:] or pictures:
            pictures[name](server)

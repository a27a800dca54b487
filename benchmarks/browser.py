"""How soon the panels answer, measured in headless Chromium against a real JupyterLab.

Run `python benchmarks/browser.py`. Each kernel is pinned to one core; the server and the browser
are not. A time runs from the browser's own stamp on the input to the frame that shows the answer.

With `--beside FOLDER`, only the starts are timed, in turn in this checkout and in the one there.
"""

import argparse
import compileall
import subprocess
import sys
from functools import partial
from pathlib import Path
from statistics import median, quantiles
from tempfile import TemporaryDirectory

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests" / "browser"))
from driver import NOTEBOOK, jupyterlab  # noqa: E402

CHECKOUT = Path(__file__).resolve().parents[1]
SLIDERS = [".pw-p", ".pw-r_sum", ".pw-r_mul", ".pw-r_const", ".pw-r_funct"]
RULE_SLIDERS = [f".pw-weighing .pw-slider:nth-child({n})" for n in (1, 2, 4, 5, 6)]
NINE_INPUTS = "dict(pw.Dataset.feynman('I.9.18', units=True).units)"
TEN_TOKENS = "I saw the man on the hill with the telescope"
THEORY_VIEWS = ["Samples", "Two priors", "Success"]
PIN = """import os
for thread in os.listdir("/proc/self/task"):
    os.sched_setaffinity(int(thread), {max(os.sched_getaffinity(0))})"""
COMPILE = "from proged_widgets.search.warmup import compile_kernels; compile_kernels()"
UNCOMPILED = ["DiscoveryPanel()", "DiscoveryPanel('I.9.18', strategy='guided')"]
END_COMPILER = """from proged_widgets.kernels.compiling import background
background._child.kill(), background._child.wait()"""
LAB = """import proged_widgets as pw
lab = pw.Lab("I.9.18", tab="Prior")
lab"""

# A task queued inside an animation frame runs once that frame has been painted.
CLOCKS = """() => {
  const painted = () => new Promise(done => requestAnimationFrame(() => {
    const channel = new MessageChannel();
    channel.port1.onmessage = () => done(performance.now());
    channel.port2.postMessage(null);
  }));
  const stamp = type => new Promise(done =>
    addEventListener(type, event => done(event.timeStamp), {once: true, capture: true}));
  const changes = {subtree: true, childList: true, attributes: true, characterData: true};
  const shown = (selector, text, least) => new Promise(done => {
    const observer = new MutationObserver(() => {
      const found = [...document.querySelectorAll(selector)];
      if (found.filter(node => node.textContent.trim().startsWith(text)).length < least) return;
      observer.disconnect();
      done(painted());
    });
    observer.observe(document.body, changes);
  });
  const settled = (selector = ".pw-plot .svg-figure") => new Promise((done, fail) => {
    let timer = setTimeout(() => fail(new Error("No plot moved.")), 30000);
    const observer = new MutationObserver(() => {
      const frame = painted();
      clearTimeout(timer);
      timer = setTimeout(() => { observer.disconnect(); done(frame); }, 400);
    });
    for (const plot of document.querySelectorAll(selector))
      if (plot.checkVisibility()) observer.observe(plot, changes);
  });
  const between = async (begin, end) => await end - await begin;
  window.clocks = {stamp, shown, settled, between};
}"""
UNTIL_PLOTS = """const drawn = clocks.shown(".pw-plot:has(path.line[d], rect.bar)", "", 4);
  const began = performance.now();
  run();
  return await drawn - began;"""
START_AT_ONCE = """run();
  const began = await clocks.shown(".pw-run-buttons button", "Start", 1);
  document.querySelector(".pw-run-buttons button").click();
  return await clocks.shown(".pw-ranks mjx-container", "", 1) - began;"""
START_LATER = """run();
  await clocks.shown(".pw-run-buttons button", "Start", 1);
  do await new Promise(done => setTimeout(done, 5000));
  while (document.querySelector(".pw-warming").checkVisibility());
  if (document.querySelector(".pw-ranks mjx-container")) throw new Error("Rows before Start.");
  const began = performance.now();
  document.querySelector(".pw-run-buttons button").click();
  return await clocks.shown(".pw-ranks mjx-container", "", 1) - began;"""
STARTS = [  # Each has a name, a target, a panel, and the script that times it in a new kernel.
    ("Cold import to PriorExplorer shown", 3000, "PriorExplorer()", UNTIL_PLOTS),
    ("Start to first rows, pressed as the panel appears", 3000, "DiscoveryPanel()", START_AT_ONCE),
    ("Start to first rows, later", 3000, "DiscoveryPanel('I.9.18')", START_LATER),
]


def prepare(checkout):
    """Compile a checkout's Python files, as an installation does, and its kernels."""
    compileall.compile_dir(checkout / "proged_widgets", quiet=1)
    command = [sys.executable, "-c", COMPILE]
    subprocess.run(command, cwd=checkout, check=True, stdout=subprocess.DEVNULL)


def first_cell(checkout=CHECKOUT):
    """The code that pins a kernel to one core, and makes it import the package from a checkout."""
    return f"{PIN}\nimport sys\nsys.path.insert(0, {str(checkout)!r})"


def timed(page, event, until, act):
    """Milliseconds from the `event` that `act()` causes until the promise `until` resolves."""
    page.evaluate(f"() => {{ window.time = clocks.between(clocks.stamp('{event}'), {until}) }}")
    act()
    return page.evaluate("window.time")


def drag_times(page, steps, sliders=SLIDERS, until="clocks.settled()"):
    """For each step of a drag of each slider, the time until the last view has been repainted."""
    times = []
    for slider in sliders:
        handle = page.locator(f"{slider}:visible .noUi-handle")
        handle.hover()
        box = handle.bounding_box()
        x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        page.mouse.down()
        for step in [*range(1, steps // 2 + 1), *reversed(range(steps // 2))]:
            move = partial(page.mouse.move, x + 7 * step, y)
            times.append(timed(page, "mousemove", until, move))
        page.mouse.up()
    return times


def click_time(page, label, selector, text=""):
    """The time from a click on a button until `selector` is there, beginning with `text`."""
    button = page.get_by_role("button", name=label, exact=True)
    return timed(page, "click", f"clocks.shown({selector!r}, {text!r}, 1)", button.click)


def open_tab(page, name, ready):
    """Bring a tab of the Lab to the front, and let it finish drawing."""
    page.get_by_role("button", name=name, exact=True).first.click()
    page.locator(f"{ready}:visible").first.wait_for()
    page.wait_for_timeout(2000)


def cold_time(jupyter, panel, script, compiled=True, checkout=CHECKOUT):
    """What a script returns that can `run()` a cell with this panel, in a new page and kernel."""
    with TemporaryDirectory() as cache, jupyter.notebook(first_cell(checkout)) as notebook:
        notebook.page.evaluate(CLOCKS)
        if not compiled:
            notebook.ask("None", after=f"os.environ['PROGED_WIDGETS_CACHE'] = {cache!r}")
        time = notebook.page.evaluate(f"""async () => {{
          const source = "import proged_widgets as pw\\npw.{panel}";
          {NOTEBOOK}.content.model.cells.get(0).sharedModel.setSource(source);
          const run = () => void jupyterapp.commands.execute("notebook:run-all-cells");
          {script}
        }}""")
        if not compiled:
            notebook.ask("None", after=END_COMPILER)
        return time


def search_times(notebook, steps, repeats):
    """The times of dragging while a search runs, and of stopping it."""
    page, stops = notebook.page, []
    open_tab(page, "Discover", ".pw-status")
    page.locator(".pw-warming:visible").wait_for(state="detached", timeout=600_000)
    notebook.ask("None", after="lab['Discover'].samples = 10**8")
    click_time(page, "Start", ".pw-status", "Running")
    open_tab(page, "Prior", ".pw-why")
    yield "Slider to painted plots, during a search", 150, drag_times(page, steps)
    assert notebook.ask("lab['Discover'].status") == "running"
    open_tab(page, "Discover", ".pw-status")
    for repeat in range(repeats):
        if repeat:
            click_time(page, "Start", ".pw-status", "Running")
        page.wait_for_timeout(1000 + 37 * repeat)
        stops.append(click_time(page, "Stop", ".pw-status", "Stopped"))
        page.wait_for_timeout(1500)
    yield "Stop to shown", 500, stops


def ranking_times(notebook, steps):
    """The times of dragging on the first screen, with ten rows to rank again."""
    page = notebook.page
    panel = "lab['Discover']"
    open_tab(page, "Discover", ".pw-status")
    notebook.ask("None", after=f"{panel}.data = 'enzyme'; {panel}.start(); {panel}.wait()")
    page.wait_for_timeout(2000)
    assert page.locator(".pw-entry.pw-filled").count() == 10
    until = "clocks.settled('.pw-plot .svg-figure, .pw-ranks')"
    yield "The same on the first screen, with ten rows", 150, drag_times(page, steps, until=until)
    notebook.ask("None", after=f"{panel}.data = 'I.9.18'")
    open_tab(page, "Prior", ".pw-why")


def chart_times(notebook, steps):
    """The times of dragging a slider on a chart of ten tokens, and of stepping through it."""
    page, until = notebook.page, "clocks.settled('.pw-charting, .pw-weighing .pw-cards')"
    notebook.ask("None", after=f"lab['Parse'].sentence = {TEN_TOKENS!r}")
    open_tab(page, "Parse", ".pw-winner")
    yield (
        "Rule slider to painted chart, ten tokens",
        150,
        drag_times(page, steps, RULE_SLIDERS, until),
    )
    step = page.get_by_role("button", name="Step", exact=True)
    yield "Step on that chart", 150, [timed(page, "click", until, step.click) for _ in range(55)]


def starts_beside(jupyter, other, repeats):
    """The times of each start in this checkout and in the other one, which take turns."""
    for name, target, panel, script in STARTS:
        times = {CHECKOUT: [], other: []}
        for _ in range(repeats):
            for checkout, own in times.items():
                own.append(cold_time(jupyter, panel, script, checkout=checkout))
        for checkout, own in times.items():
            yield f"{name} ({checkout.name})", target, own


def measurements(jupyter, steps, repeats):
    """Each measurement's name, its target and its times, in milliseconds."""
    for name, target, panel, script in STARTS:
        yield name, target, [cold_time(jupyter, panel, script) for _ in range(repeats)]
    for panel in UNCOMPILED:
        colds = [cold_time(jupyter, panel, START_AT_ONCE, compiled=False) for _ in range(repeats)]
        yield f"Start as the panel appears, with an empty cache: {panel}", 5000, colds
    with jupyter.notebook(first_cell(), LAB) as notebook:
        page = notebook.page
        page.evaluate(CLOCKS)
        open_tab(page, "Prior", ".pw-why")
        notebook.show()
        yield "Slider to painted plots, at rest", 150, drag_times(page, steps)
        yield from ranking_times(notebook, steps)
        notebook.ask("None", after=f"lab.prior.units = {NINE_INPUTS}")
        page.wait_for_timeout(2000)
        yield "The same with the units of nine inputs", 150, drag_times(page, steps)
        notebook.ask("None", after="lab.prior.kind = 'universal'")
        yield from chart_times(notebook, steps)
        yield from search_times(notebook, steps, repeats)
        for view in THEORY_VIEWS:
            notebook.ask("None", after=f"lab['Theory'].view = {view!r}")
            open_tab(page, "Theory", ".pw-plot")
            yield f"Theory, {view}: slider to painted plots", 200, drag_times(page, steps)


def peak_memory(jupyter, samples):
    """The most megabytes that a kernel holds while its panel shows a search of this length."""
    cell = f"import resource, proged_widgets as pw\npw.DiscoveryPanel('I.9.18', samples={samples})"
    with jupyter.notebook(first_cell(), cell) as notebook:
        notebook.page.get_by_role("button", name="Start", exact=True).click()
        notebook.page.locator(".pw-status", has_text="Finished").wait_for(timeout=3_600_000)
        return notebook.ask("resource.getrusage(resource.RUSAGE_SELF).ru_maxrss") * 1024 / 1e6


def main():
    """Print a Markdown table, a row at a time."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=6, help="steps in the drag of each slider")
    parser.add_argument("--repeats", type=int, default=5, help="cold starts, and stops")
    parser.add_argument("--samples", type=int, default=10**7, help="for the peak memory")
    parser.add_argument("--beside", type=Path, help="another checkout, to compare the starts with")
    options = parser.parse_args()
    other = options.beside and options.beside.resolve()
    for checkout in filter(None, (CHECKOUT, other)):
        prepare(checkout)
    print("| Time (ms) | Target | Median | 90th percentile | Count |\n|---|---|---|---|---|")
    with TemporaryDirectory() as home, jupyterlab(home) as jupyter:
        if other:
            rows = starts_beside(jupyter, other, options.repeats)
        else:
            rows = measurements(jupyter, options.steps, options.repeats)
        for name, target, times in rows:
            high = quantiles(times, n=10, method="inclusive")[-1] if times[1:] else times[0]
            print(f"| {name} | {target} | {median(times):.0f} | {high:.0f} | {len(times)} |")
            sys.stdout.flush()
        if not other:
            peak = peak_memory(jupyter, options.samples)
            print(f"\nPeak memory through {options.samples:,} samples: {peak:.0f} MB (target 700).")


if __name__ == "__main__":
    main()

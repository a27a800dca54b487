"""The lessons run from top to bottom, their solutions are right, and their prose is true."""

import re
import tomllib
from pathlib import Path

import nbformat
import pytest
import user
from nbclient import NotebookClient

from proged_widgets.commands.lab import shipped_lessons
from proged_widgets.lessons.exercises import EXERCISES

NOTEBOOKS = {path.stem: path for path in shipped_lessons()}
CLAIMS = tomllib.loads(Path(__file__).with_name("claims.toml").read_text("utf-8"))
HELPERS = f"import sys\nsys.path.append({str(Path(user.__file__).parent)!r})\n"
HELPERS += Path(__file__).with_name("in_the_kernel.py").read_text("utf-8")
# It runs in a namespace of its own, so that a lesson cannot lean on its imports.
LIKE_A_BROWSER = f"exec({Path(__file__).with_name('like_a_browser.py').read_text('utf-8')!r}, {{}})"
FOR_A_BROWSER = [name for name in CLAIMS if re.match(r"index|([1-59]|10)-", name)]
PRESSED = re.compile(r"[Pp]ress \*\*([\w -]+)\*\*")
NAMED = re.compile(
    r"\b(?:[Dd]rag|[Tt]ick|set|under|labelled|the (?:box|column|menu|plot|tab)) \*\*(.+?)\*\*"
)
PROBABILITY = re.compile(r"[Pp]robab|\[0\.\d+\]")  # the word, or a rule's number in brackets
LINK = re.compile(r"\]\((.*?)\.ipynb\)")


def read(name):
    return nbformat.read(NOTEBOOKS[name], as_version=4)


def sources(notebook, kind):
    return "\n".join(cell.source for cell in notebook.cells if cell.cell_type == kind)


def shown(output):
    """The text of an output, in all its forms."""
    data = output.get("data", {})
    return " ".join([output.get("text", ""), *map(str, data.values())])


def marks(cells):
    """What each cell that ends in a check has answered."""
    checks = [cell for cell in cells if cell.cell_type == "code" and "check(" in cell.source]
    return [cell.outputs[-1].data["text/plain"].partition(".")[0] for cell in checks]


def execute(notebook, folder):
    here = {"metadata": {"path": folder}}
    NotebookClient(notebook, timeout=600, store_widget_state=False, resources=here).execute()


@pytest.mark.parametrize("name", CLAIMS)
def test_a_lesson_runs_and_is_true(name, tmp_path):
    run_and_check(name, tmp_path)


@pytest.mark.parametrize("name", FOR_A_BROWSER)
def test_a_lesson_runs_and_is_true_without_numba_threads_and_processes(name, tmp_path):
    run_and_check(name, tmp_path, LIKE_A_BROWSER)


def test_without_threads_a_slider_and_stop_answer_during_the_first_search(tmp_path):
    steps = Path(__file__).with_name("during_a_search.py").read_text("utf-8")
    code = sources(read("index"), "code")
    cells = [LIKE_A_BROWSER, code, HELPERS, steps, "await search_drag_and_stop()"]
    execute(nbformat.v4.new_notebook(cells=[*map(nbformat.v4.new_code_cell, cells)]), tmp_path)


@pytest.mark.parametrize("name", CLAIMS)
def test_a_lesson_that_is_too_slow_for_a_browser_says_so_first(name):
    assert ("they are too slow" in read(name).cells[0].source) == (name not in FOR_A_BROWSER)


def run_and_check(name, folder, *first_cells):
    """Run a lesson after these cells, and check its claims, its solutions and its panels."""
    notebook = read(name)
    prose, lesson = sources(notebook, "markdown"), list(notebook.cells)
    assert [phrase for phrase in CLAIMS[name] if phrase not in prose] == []
    claims = [f"assert ({code}), {phrase!r}" for phrase, code in CLAIMS[name].items()]
    solutions = re.findall(r"```python\n(.*?)```", prose, re.DOTALL)
    audit = f"audit(buttons={PRESSED.findall(prose)}, names={NAMED.findall(prose)})"
    notebook.cells += map(nbformat.v4.new_code_cell, [HELPERS, *claims, *solutions, audit])
    notebook.cells[:0] = map(nbformat.v4.new_code_cell, first_cells)
    execute(notebook, folder)

    print(name, *(output.text for output in notebook.cells[-1].outputs))
    outputs = [output for cell in lesson for output in cell.get("outputs", ())]
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []
    if name == "1-grammars":  # Probabilities are the subject of lesson 2.
        assert [text for text in map(shown, outputs) if PROBABILITY.search(text)] == []
    assert "Right" not in marks(lesson)
    assert marks(notebook.cells[len(first_cells) + len(lesson) :]) == ["Right"] * len(marks(lesson))


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_notebook_is_stored_without_outputs_and_its_links_work(name):
    notebook = read(name)
    nbformat.validate(notebook)
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)
    links = set(LINK.findall(sources(notebook, "markdown")))
    assert links <= set(NOTEBOOKS)
    assert links >= (set(NOTEBOOKS) - {"index"} if name == "index" else {"index"})


def test_each_lesson_links_to_the_next_one_of_its_track():
    sections = sources(read("index"), "markdown").split("\n### ")[1:]
    tracks = [LINK.findall(section) for section in sections]
    assert sorted(name for track in tracks for name in track) == sorted(set(NOTEBOOKS) - {"index"})
    for track in tracks:
        for place, name in enumerate(track):
            ending = read(name).cells[-1].source
            following = track[place + 1 : place + 2]
            assert LINK.findall(ending) == [*following, "index"], name
            assert ending.startswith("Next: ") == bool(following), name


def test_the_first_lesson_does_not_speak_of_probabilities():
    *cells, _link_to_lesson_2 = read("1-grammars").cells
    assert [cell.source for cell in cells if PROBABILITY.search(cell.source)] == []


def test_every_notebook_is_run_and_every_exercise_is_set():
    assert set(CLAIMS) == set(NOTEBOOKS)
    code = "".join(sources(read(name), "code") for name in NOTEBOOKS)
    assert re.findall(r'check\("(\w+)"', code) == list(EXERCISES)

"""The gradebook: the marks of a whole class, in one table."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from numbers import Real
from pathlib import Path

import pandas as pd

from proged_widgets.data.table import free_name, listing
from proged_widgets.errors import InputError
from proged_widgets.host import is_browser, needs_processes
from proged_widgets.lessons.hand_ins import File, as_path, entries, hand_ins, is_notebook
from proged_widgets.lessons.marking import RIGHT, UNTRIED
from proged_widgets.lessons.saved import Notebook, best, merged, read_notebook
from proged_widgets.lessons.summary import Marks, to_list, why_not_one_student
from proged_widgets.loading import importing

SECONDS = 300  # for each notebook that is run. A choice: several times what any lesson takes
STUDENT, TOTAL, NOTE = "student", "total", "note"

Runner = Callable[[Notebook, Sequence[File]], tuple[Notebook, list[str]]]


def gradebook(
    folder: str | os.PathLike[str],
    *,
    run: bool = False,
    seconds: float = SECONDS,
    files: str | os.PathLike[str] | None = None,
) -> pd.DataFrame:
    """The marks of a class: a row for each student, indexed by name.

    The `folder` has a notebook or a subfolder for each student, or is an unpacked download from
    Moodle, Canvas, Blackboard or nbgrader. Each exercise has a column of verdicts. "total" counts
    the right ones, and "note" says what needs your attention, such as an unreadable file. Text that
    a spreadsheet would take for a formula gets an apostrophe, so the table is safe to export.

    By default the saved outputs are read, and nothing is run. Students can edit those outputs.

    `run=True` RUNS THE STUDENTS' CODE on this computer, with all your permissions. Use a container
    or a separate account. Only the verdicts of that run count. Each notebook runs in a temporary
    copy of its hand-in, for at most `seconds`. `files` is a folder of your own, with data or the
    definitions of exercises, whose contents are copied beside each notebook first.
    """
    with importing:  # late, because this loads the search, which the early lessons do not need
        from proged_widgets.results.export import inert

    students = _class_in(as_path(folder))
    if not students:
        raise InputError(f"There are no hand-ins in {folder}. Name the folder that holds them.")
    runner = _runner(files, seconds) if run else None
    marked: dict[str, tuple[dict[str, str], list[str]]] = {}
    for name, hand_in in students:
        marked[free_name(str(inert(name)), marked)] = _mark(hand_in, runner)
    listed = to_list(best(pair for verdicts, _ in marked.values() for pair in verdicts.items()))
    rows = []
    for verdicts, notes in marked.values():
        row = [verdicts.get(label, UNTRIED) for label in listed.values()]
        rows.append([*row, row.count(RIGHT), inert(" ".join(notes))])
    columns = [inert(free_name(name, (STUDENT, TOTAL, NOTE))) for name in listed]
    return pd.DataFrame(rows, pd.Index(list(marked), name=STUDENT), [*columns, TOTAL, NOTE])


def _class_in(folder: Path) -> list[tuple[str, list[File]]]:
    """The hand-ins in a folder or, since unpacking a download adds one, in its only subfolder."""
    if (folder / "submitted").is_dir():  # as in the folder of an nbgrader course
        return hand_ins(folder / "submitted")
    match students := hand_ins(folder):
        case [(name, files)] if (folder / name).is_dir():
            if why_not_one_student(entries(folder / name) + [file.path for file in files]):
                return _class_in(folder / name)
    return students


def _runner(files: str | os.PathLike[str] | None, seconds: float) -> Runner:
    """A function that runs a notebook of a hand-in again. See `gradebook` for the arguments."""
    if is_browser():
        raise InputError(needs_processes("Marking with run=True"))
    from proged_widgets.kernels.compiling.background import compiling, with_progress_bar
    from proged_widgets.lessons.running import run_again

    if not (isinstance(seconds, Real) and seconds > 0):
        raise InputError(f"seconds is {seconds!r}. Give a time limit above 0.")
    if files is not None and not as_path(files).is_dir():
        raise InputError(f"{files} is not a folder. Give the folder that holds your files.")
    list(with_progress_bar(compiling()))  # or the first students would wait for the compiler
    return partial(run_again, files=as_path(files) if files else None, seconds=seconds)


def _mark(hand_in: list[File], runner: Runner | None) -> tuple[dict[str, str], list[str]]:
    """The verdicts of one hand-in by label, and notes for the lecturer."""
    files = [file for file in hand_in if is_notebook(file.path)]
    if not files:
        others = listing(file.path.name for file in hand_in)
        return {}, [f"There is no notebook, only {others}." if others else "The hand-in is empty."]
    notes: list[str] = []
    attempts: list[tuple[int, Notebook]] = []
    for file in files:
        try:
            notebook = read_notebook(file.path)
        except InputError:
            notes.append(f"{file.path.name} is unreadable: it is empty, damaged or not a notebook.")
            continue
        if runner:
            saved = notebook.verdicts
            notebook, remarks = runner(notebook, hand_in)
            notes += remarks
            if lost := [n for n in saved if saved[n] == RIGHT != notebook.verdicts.get(n)]:
                notes.append(f"Saved as right, but not right when run: {', '.join(lost)}.")
        attempts.append((file.attempt, notebook))
    attempts.sort(key=lambda pair: (pair[0], Marks(pair[1].verdicts).right))
    notebooks = [notebook for _, notebook in attempts]
    return merged(notebooks), notes + _notes_on(notebooks)


def _notes_on(notebooks: list[Notebook]) -> list[str]:
    """What a lecturer should know about one student's notebooks, where later ones count."""
    notes = []
    if notebooks and set(merged(notebooks).values()) <= {UNTRIED}:
        notes.append(
            "No exercise is answered. The notebook may be empty, not run, or the wrong file."
        )
    copies = Counter(label for notebook in notebooks for label in notebook.exercises)
    latest = {label: one.path for one in notebooks for label in one.exercises if copies[label] > 1}
    if used := ", ".join(map(str, dict.fromkeys(latest.values()))):
        notes.append(f"Several notebooks have the same exercises. This one counts: {used}.")
    if names := sorted({name for notebook in notebooks for name in notebook.students if name}):
        notes.append(f"Used the data for: {', '.join(names)}.")
    return notes

"""Copying notebooks for students, without their solutions and outputs."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Sequence
from pathlib import Path

from proged_widgets.data.table import counted
from proged_widgets.errors import InputError
from proged_widgets.lessons.hand_ins import entries, is_notebook
from proged_widgets.lessons.saved import read_notebook
from proged_widgets.storage import advice, replace_content

TAG = "solution"  # a cell with this tag is left out
_FOLD = re.compile(r"(?i)(</?details\b[^>]*>)")
_SOLUTION = re.compile(r"(?is)\s*<summary\b(?:(?!</summary).)*solution")


def write_handout(places: Sequence[Path], folder: Path) -> list[str]:
    """Copy these notebooks, and those in these folders, into `folder` without their solutions.

    Returns a line about each. If the folder already has one of their names, nothing is written.
    """
    paths = [
        path
        for place in places
        for path in (filter(is_notebook, entries(place)) if place.is_dir() else [place])
    ]
    if not paths:
        raise InputError(f"There is no notebook in {places[0]}. Name the folder that holds them.")
    copies: dict[Path, str] = {}
    report = []
    for path in paths:
        target = folder / path.name
        if os.path.lexists(target) or target in copies:
            raise InputError(
                f"{target} would be overwritten. Name another folder for the hand-out."
            )
        copies[target], removed = _without_solutions(path)
        report.append(f"{target}: {counted(removed, 'solution')} removed.")
        if re.search(r"\bexercise\(", copies[target]):
            report.append("  Students can read the answers in its calls of exercise().")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for target, text in copies.items():
            replace_content(target, text.encode())
    except OSError as error:
        remedy = advice(error, "Name another.")
        raise InputError(f"Cannot write in {folder}: {error.strerror}. {remedy}") from None
    return report


def _without_solutions(path: Path) -> tuple[str, int]:
    """The text of a notebook without its solutions and outputs, and how many solutions it had."""
    read_notebook(path)  # this refuses a file that is not one
    content = path.read_bytes()
    if b"BEGIN SOLUTION" in content:
        raise InputError(f"{path} has nbgrader's solutions. Use: nbgrader generate_assignment")
    notebook = json.loads(content)
    notebook.get("metadata", {}).pop("widgets", None)  # the saved state of the panels
    cells = [one for one in notebook["cells"] if TAG not in one.get("metadata", {}).get("tags", ())]
    removed = len(notebook["cells"]) - len(cells)
    notebook["cells"] = []
    for cell in cells:
        if cell["cell_type"] == "code":
            cell.update(outputs=[], execution_count=None)
        else:
            cell["source"], count = _without_folded_solutions("".join(cell["source"]))
            removed += count
            if count and not cell["source"].strip():
                continue
        notebook["cells"].append(cell)
    return json.dumps(notebook, indent=1) + "\n", removed


def _without_folded_solutions(text: str) -> tuple[str, int]:
    """Markdown without each <details> whose <summary> says "solution", and how many there were."""
    kept, *pieces = _FOLD.split(text)
    removed = 0
    depth = 0  # the number of open <details>, counted from that of a solution
    for tag, following in zip(pieces[::2], pieces[1::2], strict=True):
        if depth:
            depth += -1 if tag.startswith("</") else 1
            kept += "" if depth else following
        elif _SOLUTION.match(following):
            depth = 1
            removed += 1
        else:
            kept += tag + following
    return kept, removed

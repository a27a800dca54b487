"""Open JupyterLab on a working copy of the lessons (the default command)."""

import argparse
import os
import tempfile
from importlib.metadata import version
from pathlib import Path

from proged_widgets.commands.serving import add_server_arguments, server_options, start_compiling
from proged_widgets.errors import InputError
from proged_widgets.storage import ensure_writable

FOLDER_NAME = "proged-lessons"
INDEX = "index.ipynb"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's options."""
    parser.add_argument(
        "--dir", type=Path, help=f"the folder for the working copy (default: ./{FOLDER_NAME})"
    )
    add_server_arguments(parser, "JupyterLab")


def run(args: argparse.Namespace) -> None:
    """Serve the working copy until interrupted."""
    if version("ipywidgets").startswith("7."):
        raise InputError("JupyterLab 4 cannot draw ipywidgets 7. Run: pip install -U ipywidgets")
    from jupyterlab.labapp import LabApp

    folder = working_copy(args.dir)
    print(f"Your copy of the lessons is in {folder}", flush=True)
    start_compiling()
    os.chdir(folder)
    options = [
        f"--ServerApp.root_dir={folder}",
        f"--LabApp.default_url=/lab/tree/{INDEX}",
        "--allow-root",  # a container often has no other user
    ]
    LabApp.launch_instance([*options, *server_options(args)])


def shipped_lessons() -> list[Path]:
    """The original notebooks: inside the installed package, or beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    home = package if (package / "notebooks").is_dir() else package.parent
    return sorted(
        (home / "notebooks").glob("*.ipynb"), key=lambda one: one.name.split("-")[0].zfill(2)
    )


def working_copy(chosen: Path | None) -> Path:
    """The folder with the user's lessons: the one chosen, else here, else in their data folder."""
    from platformdirs import user_data_path

    usual = [Path(FOLDER_NAME), user_data_path("proged-widgets") / FOLDER_NAME]
    for folder in [chosen.expanduser()] if chosen else usual:
        try:
            _add_missing_lessons(folder)
            return folder.resolve()
        except OSError as error:
            cause = f"{folder} ({error.strerror})"
    raise InputError(f"Cannot keep the lessons in {cause}. Name a writable folder with --dir.")


def _add_missing_lessons(folder: Path) -> None:
    """Copy each lesson that the folder lacks, whole or not at all; OSError if it is read-only."""
    ensure_writable(folder)
    with tempfile.TemporaryDirectory(dir=folder, prefix=".") as scratch:
        for lesson in shipped_lessons():
            if not os.path.lexists(folder / lesson.name):
                copy = Path(scratch, lesson.name)
                copy.write_bytes(lesson.read_bytes())
                copy.rename(folder / lesson.name)

"""The commands that start a server: `lab` for the lessons, and `app` for the Lab alone."""

from __future__ import annotations

import argparse
import os
import tempfile
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from proged_widgets.errors import InputError
from proged_widgets.storage import advice, ensure_writable, replace_content

if TYPE_CHECKING:
    from traitlets.config import Application

FOLDER_NAME = "proged-lessons"
INDEX = "index.ipynb"
FIRST_SCREEN = 'pw.Lab("planets", speed="rising")'
_APP_OPTIONS = (  # The times are in seconds. They are choices, not tuned.
    # Voila's usual 4 s are too few when a whole class arrives at once, and leave pages blank.
    "--VoilaExecutor.iopub_timeout=300",
    # A page ends its kernel when it is closed. One whose browser has crashed cannot, so the app
    # ends any kernel that has had no page for ten minutes.
    "--MappingKernelManager.cull_idle_timeout=600",
    "--MappingKernelManager.cull_interval=60",
)


def add_lab_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options of `lab`."""
    parser.add_argument(
        "--dir", type=Path, help=f"the folder for the working copy (default: ./{FOLDER_NAME})"
    )
    _add_server_arguments(parser, "JupyterLab")


def run_lab(args: argparse.Namespace) -> None:
    """Open JupyterLab on a working copy of the lessons (the default command)."""
    if version("ipywidgets").startswith("7."):
        raise InputError("JupyterLab 4 cannot draw ipywidgets 7. Run: pip install -U ipywidgets")
    from jupyterlab.labapp import LabApp

    folder = working_copy(args.dir)
    print(f"Your copy of the lessons is in {folder}", flush=True)
    os.chdir(folder)
    _serve(
        LabApp,
        args,
        f"--ServerApp.root_dir={folder}",
        f"--LabApp.default_url=/lab/tree/{INDEX}",
        "--allow-root",  # a container often has no other user
        f"--ip={args.ip}",
    )


def shipped_lessons() -> list[Path]:
    """The original notebooks: inside the installed package, or beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    home = package if (package / "notebooks").is_dir() else package.parent
    return sorted(
        (home / "notebooks").glob("*.ipynb"), key=lambda one: one.name.split("-")[0].zfill(2)
    )


def working_copy(chosen: Path | None) -> Path:
    """Find or make the folder with the user's copy of the lessons, and add any that it lacks. It is
    the `chosen` one, or else one in the current folder, or else in the user's data folder.
    """
    from platformdirs import user_data_path

    usual = [Path(FOLDER_NAME), user_data_path("proged-widgets") / FOLDER_NAME]
    for folder in [chosen.expanduser()] if chosen else usual:
        try:
            _add_missing_lessons(folder)
            return folder.resolve()
        except OSError as error:
            remedy = advice(error, "Name a writable folder with --dir.")
            cause = f"{folder} ({error.strerror}). {remedy}"
    raise InputError(f"Cannot keep the lessons in {cause}")


def _add_missing_lessons(folder: Path) -> None:
    """Copy each lesson that the folder lacks, whole or not at all; OSError if it is read-only."""
    ensure_writable(folder)
    for lesson in shipped_lessons():
        if not os.path.lexists(folder / lesson.name):
            replace_content(folder / lesson.name, lesson.read_bytes())


def add_app_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options of `app`."""
    parser.add_argument("--notebook", type=Path, help="serve this notebook instead of the Lab")
    _add_server_arguments(parser, "Voila")


def run_app(args: argparse.Namespace) -> None:
    """Serve the Lab as a web page without code, through Voila."""
    if find_spec("voila") is None:
        raise InputError("The app needs Voila, which is not installed. Run: pip install voila")
    if args.notebook and not (args.notebook.is_file() and args.notebook.suffix == ".ipynb"):
        raise InputError(f"{args.notebook} is not a notebook. Name an existing .ipynb file.")
    from voila.app import Voila

    with tempfile.TemporaryDirectory() as scratch:
        notebook = args.notebook or _lab_notebook(Path(scratch))
        _serve(Voila, args, str(notebook.resolve()), f"--Voila.ip={args.ip}", *_APP_OPTIONS)


def _lab_notebook(folder: Path) -> Path:
    """Write a notebook that shows the Lab into a folder, and return its path. The notebook reads
    relative paths from the current folder."""
    import nbformat

    code = f"import os, proged_widgets as pw\nos.chdir({str(Path.cwd())!r})\n{FIRST_SCREEN}"
    metadata = {
        "title": "Equation Lab",
        "kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"},
    }
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)], metadata=metadata)
    path = folder / "lab.ipynb"
    nbformat.write(notebook, path)
    return path


def _add_server_arguments(parser: argparse.ArgumentParser, server: str) -> None:
    """Declare the options for where a server listens, and let it be passed any other option.
    `server` is its name in the help.
    """
    parser.add_argument("--ip", default="127.0.0.1", help="the address (default: %(default)s)")
    parser.add_argument("--port", type=int, help="the port (default: the first free one)")
    parser.add_argument("--no-browser", action="store_true", help="only print the link")
    parser.epilog = f"Any other option is passed on to {server}."
    parser.set_defaults(passed_on=[])


def _serve(server: type[Application], args: argparse.Namespace, *options: str) -> None:
    """Run a Jupyter server with these options and the user's own, until it is interrupted."""
    from proged_widgets.kernels.compiling.background import start_compiling

    start_compiling()
    port = [] if args.port is None else [f"--port={args.port}"]
    browser = ["--no-browser"] if args.no_browser else []
    server.launch_instance([*options, *port, *browser, *args.passed_on])

"""Serve the Lab as a web page without code, through Voila."""

import argparse
import tempfile
from importlib.util import find_spec
from pathlib import Path

from proged_widgets.commands.serving import add_server_arguments, server_options, start_compiling
from proged_widgets.errors import InputError

FIRST_SCREEN = 'pw.Lab("planets", speed="rising")'


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's options."""
    parser.add_argument("--notebook", type=Path, help="serve this notebook instead of the Lab")
    add_server_arguments(parser, "Voila")


def run(args: argparse.Namespace) -> None:
    """Serve until interrupted."""
    if find_spec("voila") is None:
        raise InputError("The app needs Voila, which is not installed. Run: pip install voila")
    if args.notebook and not (args.notebook.is_file() and args.notebook.suffix == ".ipynb"):
        raise InputError(f"{args.notebook} is not a notebook. Name an existing .ipynb file.")
    from voila.app import Voila

    start_compiling()
    with tempfile.TemporaryDirectory() as scratch:
        notebook = args.notebook or _lab_notebook(Path(scratch))
        Voila.launch_instance([str(notebook.resolve()), *server_options(args, "--Voila.ip")])


def _lab_notebook(folder: Path) -> Path:
    """A new notebook that shows the Lab, and reads relative paths from the current folder."""
    import nbformat

    code = f"import os, proged_widgets as pw\nos.chdir({str(Path.cwd())!r})\n{FIRST_SCREEN}"
    metadata = {
        "title": "Equation Lab",
        "kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"},
    }
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)], metadata=metadata)
    nbformat.write(notebook, folder / "lab.ipynb")
    return folder / "lab.ipynb"

"""What the Python that runs the package can do.

On a site with no server, Python runs inside the browser (Pyodide). There it has no numba, and it
can start neither a thread nor a process. The package then does the same work in plain Python.
"""

import os
import sys
import threading
from functools import cache
from importlib.util import find_spec

BINDER_VARIABLE = "PROGED_WIDGETS_BINDER"  # holds the address of this course on Binder


def is_browser() -> bool:
    """Whether Python runs inside a browser."""
    return sys.platform == "emscripten"


@cache
def has_numba() -> bool:
    """Whether numba is installed. This does not import it."""
    return find_spec("numba") is not None


@cache
def has_threads() -> bool:
    """Whether a thread can be started."""
    try:
        threading.Thread(target=lambda: None).start()
    except RuntimeError:
        return False
    return True


def binder_address() -> str:
    """The web address at which Binder opens the same notebooks; empty if none is known."""
    address = os.environ.get(BINDER_VARIABLE, "").strip()
    return address if address.startswith(("https://", "http://")) else ""


def needs_processes(task: str) -> str:
    """The sentences that tell a user of the browser why a task cannot be done there."""
    binder = f"Binder ({address})" if (address := binder_address()) else "Binder"
    return (
        f"{task} needs a second process, and Python cannot start one inside a browser. "
        f"Do this on {binder}, or install proged-widgets on your computer."
    )

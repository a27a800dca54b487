"""What the Python that runs the package can do.

On a site with no server, Python runs inside the browser (Pyodide). There it has no numba, and it
can start neither a thread nor a process. The package then does the same work in plain Python.
"""

import sys
import threading
from functools import cache
from importlib.util import find_spec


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

"""What the Python that runs the package can do.

On a site with no server, Python runs inside the browser (Pyodide). There it has no numba, and it
can start neither a thread nor a process. The package then does the same work in plain Python.
"""

import math
import os
import sys
import threading
from functools import cache
from importlib.util import find_spec

BINDER_VARIABLE = "PROGED_WIDGETS_BINDER"  # holds the address of this course on Binder
# Without numba, a browser draws some hundreds of samples a second.
_SAMPLES_WITHOUT_NUMBA = 5_000  # With this budget, Kepler's law came first in 22 of 24 searches.
_MANY_SAMPLES = 10_000  # A larger budget gets a warning.
_HOURS = 3_000_000  # From this many samples on, the warning says "hours" and not "minutes".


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


def _binder() -> str:
    """The name of Binder in plain text, with its address if that is known."""
    return f"Binder ({address})" if (address := binder_address()) else "Binder"


def needs_processes(task: str) -> str:
    """The sentences that tell a user of the browser why a task cannot be done there."""
    return (
        f"{task} needs a second process, and Python cannot start one inside a browser. "
        f"Do this on {_binder()}, or install proged-widgets on your computer."
    )


def usual_samples(at_full_speed: int | None) -> int | None:
    """The samples that a panel's search draws if the user names no budget."""
    return at_full_speed if has_numba() or at_full_speed is None else _SAMPLES_WITHOUT_NUMBA


def slowness(samples: float, is_system: bool = False, binder: str = "") -> str:
    """Sentences that say that a search is too slow here, and where it is fast; or else "".

    `samples` is infinite if only time ends the search. `binder` replaces the plain name of Binder.
    """
    if has_numba() or (samples <= _MANY_SAMPLES and not is_system):
        return ""
    if is_system:
        effect = "A search for differential equations may find only the simplest laws."
    elif samples < math.inf:
        effect = f"{samples:,.0f} samples can take {'hours' if samples >= _HOURS else 'minutes'}."
    else:
        effect = "In the same time it tries far fewer equations, so it may miss the law."
    where = "inside a browser" if is_browser() else "without the package numba"
    return f"The search is much slower {where}. {effect} For full speed, use {binder or _binder()}."

"""The folder that holds this user's compiled kernels."""

from __future__ import annotations

import atexit
import hashlib
import os
import shutil
import sys
import tempfile
from functools import cache
from importlib.metadata import version
from pathlib import Path

from llvmlite.binding import get_host_cpu_name
from platformdirs import user_cache_path

VARIABLE = "PROGED_WIDGETS_CACHE"


@cache
def cache_root() -> Path:
    """A writable folder: the chosen one, the user's cache, or else one for this process."""
    root = Path(os.environ.get(VARIABLE) or user_cache_path("proged-widgets"))
    try:
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except OSError:
        root = Path(tempfile.mkdtemp(prefix="proged-widgets-"))
        atexit.register(shutil.rmtree, root, ignore_errors=True)
    return root


@cache
def cache_folder() -> Path:
    """The folder for these sources on this processor.

    numba notices a change to a kernel's own file, but not to the files of the functions it calls.
    """
    package = Path(__file__).parent.parent
    sources = [package / "algebra" / name for name in ("canonical.py", "postfix.py")]
    sources += sorted((package / "kernels").rglob("*.py"))
    processor = os.environ.get("NUMBA_CPU_NAME") or get_host_cpu_name()
    setting = (package, sys.version, version("numba"), processor, os.getenv("NUMBA_CPU_FEATURES"))
    digest = hashlib.sha256(repr(setting).encode())
    for source in sources:
        digest.update(source.read_bytes())
    return cache_root() / digest.hexdigest()[:16]

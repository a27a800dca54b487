"""The folder that holds the compiled kernels."""

from __future__ import annotations

import atexit
import hashlib
import json
import os
import shutil
import sys
import tempfile
from functools import cache
from importlib.metadata import version
from pathlib import Path

from platformdirs import user_cache_path

from proged_widgets.storage import ensure_writable, write_atomically

VARIABLE = "PROGED_WIDGETS_CACHE"
PACKAGE = Path(__file__).parents[2]
COMPLETE = "complete"  # the file that a folder gets last. It lists the others with their sizes
CORE = "core"  # a list of that kind, which is written once the core kernels are there


def shared_root() -> Path:
    """Where an administrator keeps the kernels for everyone who uses this environment."""
    return Path(sys.prefix, "share", "proged-widgets", "cache")


def mark_complete(folder: Path, mark: str = COMPLETE) -> None:
    """Record that a folder holds all the kernels, or with the mark CORE the core ones. Raises
    InputError if that cannot be written.
    """
    sizes = {path.name: path.stat().st_size for path in folder.glob("*.nb[ic]")}
    write_atomically(folder / mark, json.dumps(sizes))


def is_complete(folder: Path, mark: str = COMPLETE) -> bool:
    """Whether a folder has this mark, and none of its files has been lost or cut short since."""
    try:
        sizes = json.loads((folder / mark).read_bytes())
        return all((folder / name).stat().st_size >= size for name, size in sizes.items())
    except (OSError, ValueError):
        return False


@cache
def cache_folder() -> Path:
    """The folder of the compiled kernels: the environment's shared one if that is complete,
    otherwise the user's own, or a temporary one if that cannot be written.
    """
    shared = shared_root() / cache_key()
    if is_complete(shared):
        return shared
    own = Path(os.environ.get(VARIABLE) or user_cache_path("proged-widgets"), cache_key())
    try:
        if not is_complete(own):
            ensure_writable(own)
        return own.absolute()
    except OSError:
        root = tempfile.mkdtemp(prefix="proged-widgets-")
        atexit.register(shutil.rmtree, root, ignore_errors=True)
        return Path(root, cache_key())


@cache
def cache_key() -> str:
    """A hash of the kernels' sources, the compiler's version and the processor, which names their
    folder in the cache.
    """
    sources = [PACKAGE / "algebra" / name for name in ("canonical.py", "postfix.py")]
    sources += sorted((PACKAGE / "kernels").rglob("*.py"))
    compiler = [sys.implementation.cache_tag, *map(version, ("numba", "llvmlite", "numpy"))]
    digest = hashlib.sha256(repr([*compiler, *_processor()]).encode())
    for source in sources:
        digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


def _processor() -> tuple[str, str, str]:
    """The platform, the processor's name and its features, as numba will compile for them."""
    from llvmlite import binding as llvm

    name = os.getenv("NUMBA_CPU_NAME")
    features = os.getenv("NUMBA_CPU_FEATURES")
    if features is None and name != "generic":
        try:
            features = llvm.get_host_cpu_features().flatten()
        except RuntimeError:  # not every system tells
            features = ""
    return llvm.get_process_triple(), name or llvm.get_host_cpu_name(), features or ""

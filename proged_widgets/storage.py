"""Saved files: versioned JSON, written so that a crash never leaves half a file."""

from __future__ import annotations

import errno
import json
import os
import shutil
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any
from uuid import uuid4

from proged_widgets.errors import InputError

_PAUSES = (0.01, 0.05, 0.2, 0.5)  # seconds between tries to rename. A choice, not tuned.


def to_json(kind: str, version: int, content: Mapping[str, object]) -> str:
    """The text of a file that holds this content, labelled with its `kind` (such as "prior" or
    "run") and the version of its format.
    """
    return json.dumps({"format": f"proged-widgets {kind}", "version": version, **content}) + "\n"


def from_json(text: str | bytes, kind: str, version: int) -> dict[str, Any]:
    """The content of a file that `to_json` wrote, with its "version" field.

    Raises InputError if the text is not JSON, is of another `kind`, or is newer than this
    `version`.
    """
    try:
        content = json.loads(text)
    except (ValueError, RecursionError):
        raise InputError(
            f"This is not a whole saved {kind}: the file is cut short or is not JSON. "
            "Save it again, or choose another file."
        ) from None
    if not isinstance(content, dict) or content.pop("format", None) != f"proged-widgets {kind}":
        raise InputError(f"This file is not a saved {kind}. Choose one saved as a {kind}.")
    found = content.get("version")
    if isinstance(found, bool) or not isinstance(found, int | float):
        raise InputError(f"This saved {kind} has lost its version number. Save it again.")
    if found > version:
        raise InputError(
            f"This {kind} was saved in a newer format (version {found}; this reads up to "
            f"{version}). Upgrade proged-widgets to open it."
        )
    return content


def write_atomically(path: str | os.PathLike[str], text: str) -> None:
    """Write text to a file, so that the file either has all of it or stays as it was. Raises
    InputError if it cannot be written.
    """
    target = _located(path)
    draft = target.parent / f".{uuid4().hex}.tmp"
    try:
        if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
            raise PermissionError(errno.EACCES, "it is read-only, or no ordinary file")
        with draft.open("w", encoding="utf-8") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        with suppress(OSError):
            shutil.copymode(target, draft)
        _replace(draft, target)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror}. Name a file in a folder you can write to."
        ) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def ensure_writable(folder: Path) -> None:
    """Make the folder if it is missing; OSError unless it takes new files.

    `tempfile` cannot tell: on Windows it tries other names almost without end.
    """
    folder.mkdir(parents=True, exist_ok=True)
    probe = folder / f".{uuid4().hex}.tmp"
    probe.touch()
    probe.unlink()


def read_file(path: str | os.PathLike[str], most_bytes: int) -> bytes:
    """The bytes of a file. Raises InputError if it is unreadable, or larger than `most_bytes`."""
    try:
        with _located(path).open("rb") as file:
            size = os.fstat(file.fileno()).st_size  # 0 for a pipe, which shows its size when read
            content = file.read(most_bytes + 1) if size <= most_bytes else b""
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    if max(size, len(content)) > most_bytes:
        raise InputError(f"{path} is larger than {most_bytes:,} bytes. Choose a smaller file.")
    return content


def _replace(draft: Path, target: Path) -> None:
    """Rename the draft to the target, with a few tries. Windows refuses to replace a file that is
    open, as it briefly is in a virus scanner.
    """
    for pause in _PAUSES:
        with suppress(PermissionError):
            draft.replace(target)
            return
        time.sleep(pause)
    draft.replace(target)


def _located(path: str | os.PathLike[str]) -> Path:
    """The absolute path of a file, with ~ expanded and links followed."""
    try:
        return Path(path).expanduser().resolve()
    except (TypeError, ValueError, RuntimeError, OSError):
        raise InputError(
            f"{path!r:.200} is no usable path. Give one such as 'saved.json'."
        ) from None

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
from typing import IO, Any
from uuid import uuid4

from proged_widgets.errors import InputError

_PAUSES = (0.01, 0.05, 0.2, 0.5)  # seconds between tries to rename. A choice, not tuned.
# A save writes a hidden draft, and then renames it. The * stands for a random part of the name.
_DRAFT = ".proged-widgets-*.tmp"
_LONGEST_SAVE = 3600  # seconds, after which a draft that has no lock is abandoned. A choice too.
_NO_ROOM = {errno.ENOSPC: "The disk is full", errno.EDQUOT: "Your disk quota is used up"}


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
    try:
        replace_content(_located(path), text.encode())
    except OSError as error:
        remedy = advice(error, "Name a file in a folder you can write to.")
        raise InputError(f"Cannot write {path}: {error.strerror}. {remedy}") from None


def advice(error: OSError, usual: str) -> str:
    """What to tell a user whose file could not be written: to make room if the disk or the quota
    is full, and otherwise the `usual` advice.
    """
    if error.errno in _NO_ROOM:
        return f"{_NO_ROOM[error.errno]}: delete some files, or use another disk."
    return usual


def replace_content(target: Path, content: bytes) -> None:
    """Write all of this content to a file, or raise OSError and leave the file as it was.

    First, any drafts that were left in its folder by a killed process are deleted.
    """
    if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
        raise PermissionError(errno.EACCES, "it is read-only, or no ordinary file")
    for old in target.parent.glob(_DRAFT):
        with suppress(OSError):
            _delete_if_abandoned(old)
    draft = _new_draft(target.parent)
    try:
        with draft.open("wb") as file:
            is_locked = _lock(file)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
            with suppress(OSError):
                shutil.copymode(target, draft)
            if not is_locked:  # Windows cannot rename an open file.
                file.close()
            _replace(draft, target)
    finally:
        with suppress(OSError):
            draft.unlink()


def ensure_writable(folder: Path) -> None:
    """Make the folder if it is missing; OSError unless it takes new files.

    `tempfile` cannot tell: on Windows it tries other names almost without end.
    """
    folder.mkdir(parents=True, exist_ok=True)
    probe = _new_draft(folder)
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


def _new_draft(folder: Path) -> Path:
    """A path in the folder for a draft, which no other save uses."""
    return folder / _DRAFT.replace("*", uuid4().hex)


def _lock(file: IO[bytes]) -> bool:
    """Lock a file until it is closed or the process ends. Say whether the system has such locks.

    Raises BlockingIOError if the file is locked already.
    """
    try:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise
    except (ImportError, OSError):  # Windows has none, and nor have some network drives.
        return False
    return True


def _delete_if_abandoned(draft: Path) -> None:
    """Delete a draft if its save has ended. Raises OSError if that save still holds its lock.

    A save locks its draft before it writes. So a draft that has content and no lock is abandoned.
    If it is empty, or the system has no locks, only its age can tell.
    """
    found = draft.stat()
    with draft.open("r+b") as file:
        has_ended = found.st_size > 0 and _lock(file)
    if has_ended or time.time() - found.st_mtime > _LONGEST_SAVE:
        draft.unlink()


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

import errno
import os
import subprocess
import sys
import time

import pytest

from proged_widgets import InputError, storage
from proged_widgets.commands.lab import shipped_lessons, working_copy
from proged_widgets.lessons.handout import write_handout

# A save that stops just before the step that is named, and goes on when it is sent a line.
PAUSED_SAVE = """
import os, sys
from proged_widgets import storage
step = getattr(os, sys.argv[2])
def paused(*args):
    print("paused", flush=True)
    input()
    step(*args)
setattr(os, sys.argv[2], paused)
storage.write_atomically(sys.argv[1], "theirs")
"""
needs_locks = pytest.mark.skipif(os.name == "nt", reason="Windows tells a draft's end by its age.")


def paused_save(path, step):
    command = [sys.executable, "-c", PAUSED_SAVE, path, step]
    process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
    assert process.stdout.readline() == "paused\n"
    return process


@needs_locks
def test_the_next_save_clears_what_a_killed_one_left(tmp_path):
    with paused_save(tmp_path / "run.json", "fsync") as process:
        process.kill()
    assert len(os.listdir(tmp_path)) == 1
    (tmp_path / ".other.tmp").write_text("another program's")
    storage.write_atomically(tmp_path / "prior.json", "ours")
    assert sorted(os.listdir(tmp_path)) == [".other.tmp", "prior.json"]


@needs_locks
@pytest.mark.parametrize("step", ["fsync", "replace"])
def test_a_save_in_progress_is_left_alone_however_old(tmp_path, step):
    with paused_save(tmp_path / "run.json", step) as process:
        os.utime(next(tmp_path.iterdir()), (0, 0))
        storage.write_atomically(tmp_path / "run.json", "ours")
        process.communicate("\n")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["theirs"]


def test_without_locks_only_old_drafts_are_cleared(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "fcntl", None)
    for name, age in (("new", 0), ("old", 86400)):
        draft = tmp_path / f".proged-widgets-{name}.tmp"
        draft.write_text("half")
        os.utime(draft, (time.time() - age,) * 2)
    storage.write_atomically(tmp_path / "run.json", "ours")
    assert sorted(os.listdir(tmp_path)) == [".proged-widgets-new.tmp", "run.json"]


@pytest.mark.parametrize(
    ("code", "said"), [(errno.ENOSPC, "disk is full"), (errno.EDQUOT, "quota is used up")]
)
@pytest.mark.parametrize(
    "save",
    [
        lambda folder: storage.write_atomically(folder / "run.json", "ours"),
        working_copy,
        lambda folder: write_handout(shipped_lessons()[:1], folder),
    ],
    ids=["file", "lessons", "hand-out"],
)
def test_a_lack_of_room_is_named_and_leaves_nothing(tmp_path, monkeypatch, save, code, said):
    def fail(descriptor):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(InputError, match=said) as refusal:
        save(tmp_path)
    assert "Name a" not in str(refusal.value) and not os.listdir(tmp_path)

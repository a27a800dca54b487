import errno
import os
from pathlib import Path

import platformdirs
import pytest

from proged_widgets import InputError
from proged_widgets.commands import lab
from proged_widgets.commands.lab import FOLDER_NAME, INDEX, shipped_lessons, working_copy


@pytest.fixture(autouse=True)
def folders(tmp_path, monkeypatch):
    (tmp_path / "here").mkdir()
    monkeypatch.chdir(tmp_path / "here")
    monkeypatch.setattr(platformdirs, "user_data_path", lambda name: tmp_path / "data")


def contents(paths):
    return {path.name: path.read_bytes() for path in paths}


def test_the_copy_holds_the_lessons_and_nothing_else():
    folder = working_copy(None)
    assert folder == Path.cwd() / FOLDER_NAME
    assert (folder / INDEX).is_file()
    assert contents(folder.iterdir()) == contents(shipped_lessons())


def test_an_edit_is_kept_and_a_deleted_lesson_comes_back():
    index = working_copy(Path("my class")) / INDEX
    original = index.read_bytes()
    index.write_text("my edits")
    working_copy(Path("my class"))
    assert index.read_text() == "my edits"
    index.unlink()
    working_copy(Path("my class"))
    assert index.read_bytes() == original


@pytest.mark.parametrize("has_a_copy", [False, True])
def test_a_read_only_folder_gets_its_copy_elsewhere(tmp_path, monkeypatch, has_a_copy):
    def read_only(real):  # permission bits would not stop root
        def refusing(path, *args, **options):
            if Path(path).resolve().is_relative_to(tmp_path / "here"):
                raise OSError(errno.EROFS, "Read-only file system")
            return real(path, *args, **options)

        return refusing

    if has_a_copy:
        working_copy(None)
    monkeypatch.setattr(os, "mkdir", read_only(os.mkdir))
    monkeypatch.setattr(os, "open", read_only(os.open))
    assert working_copy(None) == tmp_path / "data" / FOLDER_NAME
    assert (tmp_path / "data" / FOLDER_NAME / INDEX).is_file()


def test_a_chosen_folder_that_cannot_be_used_is_refused():
    Path("taken").write_text("a file")
    with pytest.raises(InputError, match="taken.*--dir"):
        working_copy(Path("taken"))


def test_widgets_that_jupyterlab_cannot_draw_are_refused(monkeypatch):
    monkeypatch.setattr(lab, "version", {"ipywidgets": "7.7.1"}.get)
    with pytest.raises(InputError, match="pip install -U ipywidgets"):
        lab.run_lab(None)

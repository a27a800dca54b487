"""Where compiled kernels are kept and found, and the process that compiles them."""

import errno
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from proged_widgets.kernels.compiling import background, cache, compiler, jit
from proged_widgets.search import warmup

SEARCH = """
from numba.core import event
from proged_widgets.search.warmup import warm_up
with event.install_recorder("numba:compile") as compilations:
    warm_up()
print(cache.PACKAGE.parent, cache.cache_folder(), len(compilations.buffer), sep="\\n")
"""


@pytest.fixture
def elsewhere(tmp_path):
    """A folder with another copy of the package, whose files have other dates."""
    ignored = shutil.ignore_patterns("__pycache__")
    target = tmp_path / "site" / "proged_widgets"
    shutil.copytree(cache.PACKAGE, target, ignore=ignored, copy_function=shutil.copy)
    return target.parent


def printed(code, home, **environment):
    """The lines that code prints, which imports the copy of the package in `home`."""
    start = f"import sys; sys.path.insert(0, {str(home)!r})\n"
    start += "from proged_widgets.kernels.compiling import background, cache\n"
    command, env = [sys.executable, "-P", "-c", start + code], os.environ | environment
    return subprocess.check_output(command, text=True, env=env).splitlines()


def test_an_administrators_cache_serves_another_copy_of_the_package(elsewhere, tmp_path):
    background.compile_kernels()
    shared = tmp_path / "env" / "share" / "proged-widgets" / "cache" / cache.cache_key()
    shutil.copytree(cache.cache_folder(), shared)
    code = f"sys.prefix = {str(tmp_path / 'env')!r}; cache.cache_folder()\n"
    code += f"sys.prefix = {sys.prefix!r}"
    found = printed(code + SEARCH, elsewhere, PROGED_WIDGETS_CACHE=str(tmp_path / "own"))
    assert found == [str(elsewhere), str(shared), "0"]
    assert not (tmp_path / "own").exists()


def test_the_key_changes_with_a_source_and_with_the_processor(elsewhere):
    code = "print(cache.cache_key())"
    keys = [cache.cache_key(), *printed(code, elsewhere, NUMBA_CPU_NAME="another")]
    keys += printed(code, elsewhere, NUMBA_CPU_FEATURES="+another")
    with (elsewhere / "proged_widgets" / "algebra" / "postfix.py").open("a") as source:
        source.write("# edited\n")
    assert len({*keys, *printed(code, elsewhere)}) == 4


def test_the_child_imports_its_parents_copy_of_the_package(elsewhere, tmp_path):
    main = f"def main(_): open({str(tmp_path / 'ran')!r}, 'w').write(__file__)"
    (elsewhere / "proged_widgets" / "search" / "warmup.py").write_text(main)
    code = f"del sys.path[0]; import os; os.chdir({str(cache.PACKAGE.parent)!r})\n"
    code += "background.compile_kernels(); print(background.is_compiled())"
    # The child leaves the cache empty, and the parent does not wait for ever.
    assert printed(code, elsewhere, PROGED_WIDGETS_CACHE=str(tmp_path / "own")) == ["False"]
    assert Path((tmp_path / "ran").read_text()).is_relative_to(elsewhere)


def test_a_cache_folder_that_cannot_be_made_gives_way_to_a_temporary_one(tmp_path):
    (tmp_path / "file").touch()
    blocked = {cache.VARIABLE: str(tmp_path / "file" / "cache"), "NUMBA_CPU_NAME": "another"}
    code = "print(folder := cache.cache_folder(), folder.parent.is_dir(), sep='\\n')"
    folder, existed = printed(code, cache.PACKAGE.parent, **blocked)
    assert existed == "True" and not Path(folder).parent.exists()


def test_a_kernel_that_cannot_be_cached_still_runs(monkeypatch, tmp_path):
    def double(x):
        return 2 * x

    background.compile_kernels()
    (tmp_path / "file").touch()
    monkeypatch.setattr(compiler, "cache_folder", lambda: tmp_path / "file" / "cache")
    shares = []
    with compiler.reporting(shares.append, {print, double}):
        assert jit.kernel(double)(21) == 42
    assert shares[-1] == 0.5


def test_a_shared_cache_that_cannot_be_written_is_refused(monkeypatch, tmp_path, capsys):
    (tmp_path / "file").touch()
    monkeypatch.setattr(cache, "shared_root", lambda: tmp_path / "file" / "cache")
    with pytest.raises(SystemExit):
        warmup.main(["--shared"])
    assert "Cannot write to" in capsys.readouterr().err


def test_a_damaged_cache_is_noticed_and_mended(tmp_path):
    background.compile_kernels()
    folder = shutil.copytree(cache.cache_folder(), tmp_path / cache.cache_key())
    assert cache.is_complete(folder)
    index = min(folder.glob("*.nbi"), key=lambda path: path.with_suffix(".1.nbc").stat().st_size)
    index.write_bytes(b"")
    assert not cache.is_complete(folder)
    code = "from proged_widgets.search.warmup import main; main([])"
    printed(code, cache.PACKAGE.parent, PROGED_WIDGETS_CACHE=str(tmp_path))
    assert cache.is_complete(folder) and index.stat().st_size


def test_a_cache_that_could_not_be_saved_is_not_called_complete(monkeypatch, tmp_path, capsys):
    def no_room(*_):
        raise OSError(errno.EDQUOT, "Disk quota exceeded")

    def double(x):
        return 2 * x

    background.compile_kernels()
    for module in (compiler, cache, background):
        monkeypatch.setattr(module, "cache_folder", lambda: tmp_path)
    monkeypatch.setattr(compiler, "unsaved", [])
    monkeypatch.setattr(jit, "functions", set())
    monkeypatch.setattr(compiler.caching.FunctionCache, "save_overload", no_room)
    monkeypatch.setattr(warmup, "warm_up", lambda _: jit.kernel(double)(21))
    with pytest.raises(SystemExit):
        warmup.main([])
    assert "quota" in capsys.readouterr().err and not cache.is_complete(tmp_path)

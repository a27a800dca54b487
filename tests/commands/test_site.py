"""`proged-widgets site`: what it refuses, and what it tells Pyodide to load."""

import json
import os
from hashlib import sha256
from importlib.util import find_spec
from zipfile import ZipFile

import pytest
from hosting import PYODIDE, hosting

from proged_widgets import cli
from proged_widgets.commands import site
from proged_widgets.commands.site_kernel import ON_DEMAND


def build(*words):
    return cli.main(["site", *map(str, words)])


@pytest.fixture
def pyodide(monkeypatch):
    """The options that name a host with Pyodide's real lock file."""
    if not (find_spec("jupyterlite_pyodide_kernel") and (PYODIDE / ".installed").exists()):
        pytest.skip("This needs the extra `site`, and `make pyodide`.")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with hosting(PYODIDE) as host:
        yield "--pyodide", host.url


def closure(name, packages):
    needs = [one.replace("_", "-") for one in packages[name]["depends"]]
    return {name}.union(*(closure(one, packages) for one in needs))


def test_pyodide_has_what_the_package_needs_or_the_site_brings_it(pyodide, tmp_path):
    assert build(tmp_path / "site", *pyodide) == 0
    assert os.listdir(tmp_path) == ["site"]
    wheels = tmp_path / "site" / "wheels"
    packages = json.loads((wheels / "pyodide-lock.json").read_text())["packages"]
    for name, entry in json.loads((PYODIDE / "pyodide-lock.json").read_text())["packages"].items():
        assert packages[name] == entry | {"file_name": f"{pyodide[1]}/{entry['file_name']}"}
    at_once = closure("proged-widgets", packages)
    assert at_once >= {"bqplot", "comm", "ipython", "numpy", "pandas", "scipy"}
    assert at_once.isdisjoint(ON_DEMAND)
    assert packages.keys().isdisjoint({"numba", "jupyterlab", "ipykernel", "widgetsnbextension"})
    for name in set().union(*(closure(one, packages) for one in ON_DEMAND)):
        # `site_kernel.py` can only unpack a wheel among the other libraries.
        assert packages[name]["file_name"].endswith(".whl")
        assert packages[name]["install_dir"] == "site"

    own = wheels / packages["proged-widgets"]["file_name"]
    assert sha256(own.read_bytes()).hexdigest() == packages["proged-widgets"]["sha256"]
    names = ZipFile(own).namelist()
    assert {"proged_widgets/widgets/style.css", "proged_widgets/cli.py"} <= {*names}
    assert not [name for name in names if name.endswith((".pth", ".pyc", "direct_url.json"))]
    assert (tmp_path / "site" / "files" / "4-kepler.ipynb").is_file()


def test_a_library_that_is_too_old_in_pyodide_is_named(pyodide, tmp_path, capsys):
    lock = json.loads((PYODIDE / "pyodide-lock.json").read_text())
    lock["packages"]["scipy"]["version"] = "1.0"
    (tmp_path / "pyodide-lock.json").write_text(json.dumps(lock))
    with hosting(tmp_path) as old:
        assert build(tmp_path / "site", "--pyodide", old.url) == 2
    assert "needs scipy>=" in capsys.readouterr().err


def test_an_existing_folder_is_left_alone(pyodide, tmp_path, capsys):
    (tmp_path / "index.html").write_text("mine")
    assert build(tmp_path, *pyodide) == 2
    assert "exists already" in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["rows.csv"], "no notebook"),
        (["missing.ipynb"], "missing.ipynb"),
        (["week.ipynb", "."], "Two of the files are named week.ipynb"),
        (["week.ipynb", "--pyodide", "{url}/elsewhere"], "Cannot read"),
    ],
)
def test_a_refusal_leaves_nothing_behind(pyodide, tmp_path, monkeypatch, capsys, words, cause):
    monkeypatch.chdir(tmp_path)
    for name in ("rows.csv", "week.ipynb"):
        (tmp_path / name).write_text("{}")
    assert build(*pyodide, "site", *(word.format(url=pyodide[1]) for word in words)) == 2
    assert cause in capsys.readouterr().err
    assert sorted(os.listdir()) == ["rows.csv", "week.ipynb"]


def test_without_jupyterlite_the_command_says_what_to_install(monkeypatch, tmp_path, capsys):
    monkeypatch.setattr(site, "find_spec", lambda name: None)
    assert build(tmp_path / "site") == 2
    assert "pip install" in capsys.readouterr().err


def test_the_binder_link_must_be_a_web_address(tmp_path, capsys):
    with pytest.raises(SystemExit):
        build(tmp_path / "site", "--binder", "javascript:go()")
    assert "https://" in capsys.readouterr().err

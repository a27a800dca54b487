"""The command `site`: builds a JupyterLite site, on which Python runs in the visitor's browser.

That Python is Pyodide. Its *lock file* lists the libraries that it can load, each with its address
and the libraries that it needs. A site has a copy of that file with a few more entries: this
package, and the libraries that Pyodide lacks. Their wheels are made from the installed files, so
they match the JupyterLab extensions that the site takes from the same installation.
"""

from __future__ import annotations

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
from hashlib import sha256
from importlib.metadata import Distribution, distribution
from importlib.util import find_spec
from io import BytesIO
from pathlib import Path
from urllib.parse import urljoin
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from proged_widgets.commands import site_kernel
from proged_widgets.commands.lab import INDEX, shipped_lessons
from proged_widgets.errors import InputError

_NAME = "proged-widgets"
_PACKAGE = Path(__file__).resolve().parents[1]
_LOCK = "pyodide-lock.json"
_PATIENCE = 60  # seconds to wait for Pyodide's lock file; a choice
_AUTOSAVE = 2  # seconds between two saves of a changed notebook; a choice
_WITH_EXTENSIONS = ("jupyterlite-pyodide-kernel", "jupyterlab-widgets", "bqplot", "bqscales", _NAME)
_NOT_FOR_KERNELS = ("jupyterlab-widgets", "widgetsnbextension")  # They hold only JavaScript.
_BROWSER = {"sys_platform": "emscripten", "extra": ""}  # for the conditions on requirements
# IPython runs the files of this folder when a kernel starts.
_STARTUP_FILE = "data/etc/ipython/startup/proged-widgets.py"
_STARTUP = f"__import__('importlib').import_module({site_kernel.__name__!r}).prepare()\n"
_SETTINGS = {
    "@jupyterlab/docmanager-extension:plugin": {"autosaveInterval": _AUTOSAVE},
    "@jupyterlab/notebook-extension:tracker": {"autoStartDefaultKernel": True},
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options of `site`."""
    add = parser.add_argument
    add("folder", type=Path, help="a new folder for the site; nothing is overwritten")
    add("files", type=Path, nargs="*", help="notebooks, data or folders (default: the lessons)")
    add("--binder", type=_address, metavar="URL", help="a link to offer where the site is slow")
    add("--pyodide", type=_address, metavar="URL", help="a copy of Pyodide's full distribution")


def run(args: argparse.Namespace) -> None:
    """Build a website on which the lessons, or your own notebooks, run with no server."""
    if not find_spec("jupyterlite_pyodide_kernel"):
        raise InputError(
            "A site needs JupyterLite, which is not installed. "
            'Run: pip install "jupyterlite-pyodide-kernel>=0.8.8,<0.9"'
        )
    from jupyterlite_pyodide_kernel.constants import PYODIDE_CDN_URL

    folder = args.folder.expanduser()
    if os.path.lexists(folder):
        raise InputError(f"{folder} exists already. Name a new folder, or delete that one first.")
    pyodide = (args.pyodide or PYODIDE_CDN_URL).rstrip("/") + "/"
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder.parent, prefix=".") as scratch:
            work = Path(scratch).resolve()
            first = _copy_files(args.files or shipped_lessons(), work / "files")
            lock = _pyodide_lock(pyodide)
            _add_wheel(_NAME, lock["packages"], work / "wheels")
            (work / "wheels" / _LOCK).write_text(json.dumps(lock))
            _build(work, _page_settings(first, pyodide, args.binder))
            (work / "wheels").rename(work / "site" / "wheels")
            (work / "site").rename(folder)
    except OSError as error:
        raise InputError(f"Cannot build the site in {folder}: {error}.") from None
    print(f"The site is in {folder}. To try it: python -m http.server -b 127.0.0.1 -d {folder}")


def _address(text: str) -> str:
    """The value of an option that must be a web address."""
    if not text.startswith(("https://", "http://")):
        raise argparse.ArgumentTypeError(f"{text!r} does not begin with https://")
    return text


def _copy_files(places: list[Path], target: Path) -> str:
    """Copy these files, and the contents of these folders, without hidden files.

    Returns the name of the notebook that the site opens first.
    """
    from proged_widgets.lessons.hand_ins import entries

    target.mkdir()
    for place in places:
        for path in entries(place) if place.is_dir() else [place]:
            copy = target / path.name
            if copy.exists():
                raise InputError(f"Two of the files are named {path.name}. Rename one.")
            if path.is_dir():
                shutil.copytree(path, copy, ignore=shutil.ignore_patterns(".*"))
            else:
                shutil.copyfile(path, copy)
    names = sorted(path.name for path in target.glob("*.ipynb"))
    if not names:
        raise InputError("There is no notebook among these files. Name one, or its own folder.")
    return INDEX if INDEX in names else names[0]


def _pyodide_lock(pyodide: str) -> dict:
    """The lock file of the Pyodide at this address, with the full address of each library."""
    from urllib.request import urlopen

    try:
        with urlopen(pyodide + _LOCK, timeout=_PATIENCE) as response:
            lock = json.load(response)
        for entry in lock["packages"].values():
            entry["file_name"] = urljoin(pyodide, entry["file_name"])
    except (OSError, ValueError, LookupError, TypeError) as error:
        raise InputError(
            f"Cannot read {pyodide}{_LOCK} ({error}). Check the connection and the address."
        ) from None
    return lock


def _add_wheel(name: str, packages: dict[str, dict], folder: Path) -> None:
    """Write the wheel of an installed library into the folder, and add it to a lock's `packages`.

    The same is done for each library that it needs and that `packages` lacks.
    """
    from packaging.requirements import Requirement
    from packaging.utils import canonicalize_name

    installed = distribution(name)
    stem = f"{name.replace('-', '_')}-{installed.version}"
    content = _wheel(installed, stem)
    digest = sha256(content).hexdigest()
    # The address changes with the content, so a browser never uses an earlier site's wheel.
    path = f"{digest[:12]}/{stem}-py3-none-any.whl"
    (folder / path).parent.mkdir(parents=True)
    (folder / path).write_bytes(content)
    depends: list[str] = []
    packages[name] = {
        "name": name,
        "version": installed.version,
        "file_name": path,
        "sha256": digest,
        "install_dir": "site",
        "package_type": "package",
        "imports": [],  # A kernel loads it as it starts, or else `site_kernel.py` does.
        "depends": depends,
    }
    for wanted in map(Requirement, installed.requires or ()):
        needed = canonicalize_name(wanted.name)
        if needed in _NOT_FOR_KERNELS or wanted.marker and not wanted.marker.evaluate(_BROWSER):
            continue
        if needed not in packages:
            _add_wheel(needed, packages, folder)
        if (version := packages[needed]["version"]) not in wanted.specifier:
            raise InputError(f"{name} needs {wanted}, but the site would have version {version}.")
        if needed not in site_kernel.ON_DEMAND:
            depends.append(needed)


def _wheel(installed: Distribution, stem: str) -> bytes:
    """A wheel of an installed library. `stem` is its name and version, as in a wheel's name."""
    if "-none-any" not in (installed.read_text("WHEEL") or "") or not installed.files:
        raise InputError(
            f"{installed.name} cannot be copied to a site. "
            "Install this package with pip in a new environment, and build the site there."
        )
    # Scripts and extensions, whose paths begin with "..", are left out. So are compiled files, and
    # .pth files and direct_url.json, which name folders of this computer.
    files = {
        str(file): file.read_binary()
        for file in installed.files
        if file.parts[0] != ".." and not file.name.endswith((".pyc", ".pth", "direct_url.json"))
    }
    if installed.name == _NAME:  # An editable installation does not list the package's files.
        files[f"{stem}.data/{_STARTUP_FILE}"] = _STARTUP.encode()
        for path in _PACKAGE.rglob("*"):
            if path.is_file() and "__pycache__" not in path.parts:
                files[path.relative_to(_PACKAGE.parent).as_posix()] = path.read_bytes()
    with ZipFile(archive := BytesIO(), "w") as wheel:
        for name in sorted(files):
            wheel.writestr(ZipInfo(name), files[name], ZIP_DEFLATED)
    return archive.getvalue()


def _page_settings(first: str, pyodide: str, binder: str | None) -> dict:
    """JupyterLite's settings for a site that opens the notebook `first`."""
    environment = {"PROGED_WIDGETS_SITE": "1"}
    if binder:
        environment["PROGED_WIDGETS_BINDER"] = binder
    options = {
        "lockFileURL": f"./wheels/{_LOCK}",
        "packages": [_NAME, "jedi", "micropip"],  # These are downloaded while Pyodide starts.
        "env": environment,
        "convertNullToNone": True,  # as widgets expect of a message from the page
    }
    kernel = {"pyodideUrl": f"{pyodide}pyodide.mjs", "loadPyodideOptions": options}
    return {
        "litePluginSettings": {"@jupyterlite/pyodide-kernel-extension:kernel": kernel},
        "settingsOverrides": _SETTINGS,
        "showLoadingIndicator": True,
        "progedWidgetsFirstNotebook": first,  # for the extension
    }


def _extension(name: str) -> Path:
    """The folder of the JupyterLab extension that an installed library brings."""
    checkout = _PACKAGE.parent / "labextension"
    if name == _NAME and checkout.is_dir():
        return checkout
    for file in distribution(name).files or ():
        if file.name == "package.json" and "labextensions" in file.parts:
            return Path(file.locate()).parent
    raise InputError(f"{name} has no extension for JupyterLab 4. Run: pip install -U {name}")


def _build(work: Path, settings: dict) -> None:
    """Have JupyterLite build `work`/site from the files in `work`/files, with these settings."""
    page = {"jupyter-lite-schema-version": 0, "jupyter-config-data": settings}
    (work / "jupyter-lite.json").write_text(json.dumps(page))
    options = {
        "apps": ["lab"],
        "output_dir": "site",
        "ignore_contents": ["/__pycache__"],  # JupyterLite's own list has folders such as "lib".
        "ignore_lite_config": ["/files/"],
        "ignore_sys_prefix": True,
        "federated_extensions": [str(_extension(name)) for name in _WITH_EXTENSIONS],
        "no_sourcemaps": True,
    }
    (work / "jupyter_lite_config.json").write_text(json.dumps({"LiteBuildConfig": options}))
    command = [sys.executable, "-m", "jupyterlite_core", "build"]
    done = subprocess.run(command, cwd=work, capture_output=True, text=True, errors="replace")
    if done.returncode:
        raise InputError(f"JupyterLite could not build the site. It says:\n{done.stderr}")

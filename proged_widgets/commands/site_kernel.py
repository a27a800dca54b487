"""What the kernel of a site does as it starts, so that notebooks run there unchanged.

Pyodide downloads the libraries that a cell's own text imports. It cannot know of an import inside
the package, which a click may cause. So this file lets such an import download its library.
"""

from __future__ import annotations

import json
import sys
import sysconfig
from hashlib import sha256
from importlib import invalidate_caches
from importlib.machinery import ModuleSpec, PathFinder
from io import BytesIO
from urllib.parse import urljoin
from zipfile import ZipFile

# The libraries that the first screen does not wait for, by their names in Pyodide's lock file.
ON_DEMAND = ("charset-normalizer", "matplotlib", "nltk", "openpyxl", "pint", "sympy", "tqdm")


class _Finder:
    """An import hook that Python asks last, once it has not found a module anywhere else."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        """Download this module if it is one of `ON_DEMAND`, and say where it then is."""
        if name.replace("_", "-") not in ON_DEMAND:
            return None
        _download(name)
        invalidate_caches()
        return PathFinder.find_spec(name)


def prepare() -> None:
    """Let an import download the libraries of `ON_DEMAND`, and keep None in widgets' messages."""
    import comm
    import js
    from pyodide_kernel.comm import Comm
    from pyodide_kernel.jsonutil import json_clean

    class WholeComm(Comm):
        """A widget's channel that sends JSON, as ipykernel's does.

        JupyterLite's own drops each value that is None, so a hidden widget could never be shown.
        """

        def publish_msg(self, msg_type: str, data: dict | None = None, **others: object) -> None:
            whole = js.JSON.parse(json.dumps(json_clean(data or {})))
            super().publish_msg(msg_type, whole, **others)

    comm.create_comm = WholeComm
    sys.meta_path.append(_Finder())


def _download(name: str) -> None:
    """Unpack a library and those that it needs, as Pyodide's lock file lists them.

    An import cannot wait for Pyodide's own loader, which is asynchronous.
    """
    import js
    import pyodide_js

    entry = getattr(pyodide_js.lockfile.packages, name.replace("_", "-"))
    if hasattr(pyodide_js.loadedPackages, entry.name):
        return
    for needed in entry.depends:
        _download(needed)
    request = js.XMLHttpRequest.new()
    request.open("GET", urljoin(pyodide_js.lockfileBaseUrl, entry.file_name), False)
    request.responseType = "arraybuffer"
    try:
        request.send()
        content = request.response.to_bytes()
    except Exception:  # The browser's own error has a class that only Pyodide knows.
        content = b""
    if sha256(content).hexdigest() != entry.sha256:
        raise ImportError(
            f"{name} could not be downloaded. Check your connection and try again, or reload."
        )
    ZipFile(BytesIO(content)).extractall(sysconfig.get_path("purelib"))
    setattr(pyodide_js.loadedPackages, entry.name, "default channel")

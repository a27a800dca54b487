"""Sites served on loopback, with an imitation of the Pyodide distribution that they load."""

import json
import shutil
import threading
from contextlib import contextmanager
from functools import partial
from hashlib import sha256
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from zipfile import ZipFile

from packaging.utils import parse_wheel_filename

PYODIDE = Path(__file__).parents[2] / ".pyodide"  # `make pyodide` fills it
STAND_INS = Path(__file__).with_name("stand_ins")


def imitate_pyodide(folder):
    """Make a distribution of npm's Pyodide, the wheels beside it, and the stand-ins.

    Its lock file is the real one. Only the entries of those wheels are changed, to match them.
    """
    shutil.copytree(PYODIDE, folder)
    lock = json.loads((folder / "pyodide-lock.json").read_text())
    packages = lock["packages"]
    for source in STAND_INS.glob("*.py"):
        entry = packages[source.stem]
        stem = f"{source.stem}-{entry['version']}"
        about = f"Metadata-Version: 2.1\nName: {source.stem}\nVersion: {entry['version']}\n"
        with ZipFile(folder / f"{stem}-py3-none-any.whl", "w") as wheel:
            wheel.write(source, source.name)
            wheel.writestr(f"{stem}.dist-info/METADATA", about)
        entry["depends"] = [name for name in entry["depends"] if name in ("numpy", "contourpy")]
    for wheel in folder.glob("*.whl"):
        entry = packages[parse_wheel_filename(wheel.name)[0]]
        entry.update(file_name=wheel.name, sha256=sha256(wheel.read_bytes()).hexdigest())
    (folder / "pyodide-lock.json").write_text(json.dumps(lock))


class _Handler(SimpleHTTPRequestHandler):
    def end_headers(self):
        self.send_header("Access-Control-Allow-Origin", "*")  # as Pyodide's own host does
        super().end_headers()

    def log_request(self, code="-", size="-"):
        self.server.requests.append(self.path)

    def log_error(self, *_):
        pass


@contextmanager
def hosting(folder):
    """A server of a folder's files. It has a `url`, and lists the paths of its `requests`."""
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(_Handler, directory=folder)) as server:
        server.url = f"http://127.0.0.1:{server.server_port}"
        server.requests = []
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()

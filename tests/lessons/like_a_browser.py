"""Run in a kernel before its first cell: take away what Python lacks inside a browser.

Each attempt then fails with the error that Pyodide raises. ipykernel keeps its threads, which it
has started by now, and the package sees no more of the kernel than JupyterLite's kernel offers.
"""

import errno
import os
import subprocess
import sys
import threading
import time
from types import SimpleNamespace


def no_thread(_):
    raise RuntimeError("can't start new thread")


def no_process(*_, **__):
    raise OSError(errno.ENOTSUP, "emscripten does not support processes.")


def shell_without_ipykernel():
    return SimpleNamespace(kernel=SimpleNamespace())


sys.modules["numba"] = sys.modules["llvmlite"] = None
threading.Thread.start = no_thread
subprocess.Popen.__init__ = os.fork = os.posix_spawn = no_process
vars(time).pop("thread_time", None)
vars(os).pop("sched_getaffinity", None)

from proged_widgets import host  # noqa: E402
from proged_widgets.widgets import runner, tabs  # noqa: E402

host.sys = SimpleNamespace(platform="emscripten")
runner.get_ipython = tabs.get_ipython = shell_without_ipykernel

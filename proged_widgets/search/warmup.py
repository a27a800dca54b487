"""Compiling the kernels ahead of their use, as `python -m proged_widgets.search.warmup` does."""

from __future__ import annotations

import os
import subprocess
import sys
import threading

from proged_widgets.kernels.cache import VARIABLE, cache_folder, cache_root

_compiling = threading.Lock()


def is_compiled() -> bool:
    """Whether the kernels are in the cache."""
    return (cache_folder() / "complete").exists()


def compile_kernels() -> None:
    """Fill the cache from a child process of low priority, which leaves this one responsive."""
    with _compiling:
        if not is_compiled():
            command = [sys.executable, "-m", __name__, "--nice"]
            environment = os.environ | {VARIABLE: str(cache_root())}
            # If the child fails, the first search compiles in this process and raises the cause.
            subprocess.run(command, env=environment, capture_output=True, check=False)


def warm_up() -> None:
    """Run each kind of search briefly, so that every kernel is compiled and loaded."""
    import numpy as np

    from proged_widgets.data.dataset import Dataset
    from proged_widgets.grammar.grammar import Grammar
    from proged_widgets.search.run import Run
    from proged_widgets.search.settings import checked

    x = np.linspace(1, 2, 20)
    data = Dataset({"x": x, "y": x + np.sin(9 * x)}, target="y")
    for grammar in (None, Grammar.linear(["x"])):  # chains on programs, and on derivations
        Run(checked(data, grammar)).finish(samples=300)
    Run(checked(data, strategy="monte-carlo")).finish(samples=300)
    (cache_folder() / "complete").touch()


if __name__ == "__main__":
    if "--nice" in sys.argv and hasattr(os, "nice"):
        os.nice(10)
    warm_up()

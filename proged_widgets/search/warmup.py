"""Compile the search ahead of its use: python -m proged_widgets.search.warmup"""

from __future__ import annotations

import argparse
import gc
import os
from collections.abc import Callable
from functools import partial
from importlib import import_module
from pathlib import Path

from filelock import FileLock

from proged_widgets.errors import InputError
from proged_widgets.kernels.compiling import background, cache, jit
from proged_widgets.kernels.compiling.background import compile_kernels, is_compiled
from proged_widgets.storage import ensure_writable

# The compiler makes millions of objects, and to look for garbage as often as usual costs a tenth
# of its time.
OBJECTS_BETWEEN_COLLECTIONS = 200_000


def warm_up(after_core: Callable[[], object] = lambda: None) -> None:
    """Run each kind of search briefly, so that every kernel is compiled and loaded. `after_core` is
    called as soon as the core kernels are compiled.
    """
    import numpy as np

    from proged_widgets.algebra.postfix import encode
    from proged_widgets.algebra.tree import variable
    from proged_widgets.data.dataset import Dataset
    from proged_widgets.fitting.programs import form_of
    from proged_widgets.grammar.grammar import Grammar
    from proged_widgets.kernels.integrate import Course, solve
    from proged_widgets.search.run import Run
    from proged_widgets.search.settings import checked

    compile_kernels()
    x = np.linspace(1, 2, 20)
    data = Dataset({"x": x, "y": x + np.sin(9 * x)}, target="y")
    for strategy in ("monte-carlo", "enumerate"):
        Run(checked(data, strategy=strategy)).finish(samples=300)
    growth = form_of(encode(variable("x"), "x"))[0]
    after_core()
    for grammar in (None, Grammar.linear(["x"])):  # chains on programs, and on derivations
        Run(checked(data, grammar)).finish(samples=300)
    ones = np.ones((2, 1))
    zero = np.zeros(2, int)
    course = Course(x[:2], zero, np.zeros((2, 0, 4)), ones, ones, zero[:1], ones)
    solve([growth], np.zeros((0, 1)), np.ones((1, 1, 1)), course, 10)


def main(arguments: list[str] | None = None) -> None:
    """Fill the cache from this process, unless another is doing so, and say where it is."""
    parser = argparse.ArgumentParser("warmup", description=__doc__)
    parser.add_argument("--shared", action="store_true", help="for every user of this environment")
    parser.add_argument("--nice", action="store_true", help="at low priority")
    options = parser.parse_args(arguments)
    if fault := background.numba_fault():
        print(f"Nothing was compiled, because {fault}. The search runs as plain Python, slowly.")
        return
    if options.nice and hasattr(os, "nice"):
        os.nice(10)
    if options.shared:
        try:
            ensure_writable(cache.shared_root() / cache.cache_key())
        except OSError as error:
            parser.error(f"Cannot write to {cache.shared_root()}: {error.strerror}.")
        os.environ[cache.VARIABLE] = str(cache.shared_root())
    if not is_compiled():
        gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
        try:
            _fill(cache.cache_folder())
        except (OSError, InputError) as error:
            parser.error(f"Cannot keep the compiled search in {cache.cache_folder()}: {error}")
    print(f"The search is compiled, in {cache.cache_folder()}")


def _fill(folder: Path) -> None:
    """Compile into the folder. Of several processes, one does the work and the others wait."""
    folder.mkdir(exist_ok=True)
    with FileLock(folder / "lock"):
        if is_compiled():
            return
        from proged_widgets.kernels.compiling.compiler import reporting, unsaved

        import_module("proged_widgets.kernels.guided.chain")  # so that the progress bar counts it

        def mark(name: str) -> None:
            if unsaved:
                raise OSError(unsaved[0])
            cache.mark_complete(folder, name)

        background.compile_here()
        with reporting(partial(_write_progress, folder / background.PROGRESS), jit.functions):
            warm_up(partial(mark, cache.CORE))
        mark(cache.COMPLETE)


def _write_progress(path: Path, share: float) -> None:
    """Report the share that is compiled to other processes, as the size of a file from 0 to 100
    bytes.
    """
    with path.open("ab") as file:
        file.truncate(round(100 * share))


if __name__ == "__main__":
    main()

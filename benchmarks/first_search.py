"""The README's first example on an empty cache and on a full one, the time to compile, and
the speed of Monte-Carlo without the compiler.

Run `python benchmarks/first_search.py`, under `taskset -c 0` for one core.
"""

import os
import subprocess
import sys
import time
from tempfile import TemporaryDirectory

EXAMPLE = """import proged_widgets as pw
result = pw.discover(pw.Dataset.example("planets"))
print(f"{result.best} after {result.samples:,} samples")"""
UNCOMPILED = """import proged_widgets as pw
from proged_widgets.kernels.compiling.background import never_compile
never_compile()
result = pw.discover(pw.Dataset.example("planets"), strategy="monte-carlo", samples=10_000)
print(f"{result.samples / result.seconds:,.0f} samples a second, {result.best}")"""
CORE = """import time
from proged_widgets.kernels.compiling.background import is_compiling
while is_compiling():
    time.sleep(0.2)"""
WARMUP = "-m", "proged_widgets.search.warmup"


def timed(cache, *arguments):
    """The seconds that Python takes with this cache and these arguments, and what it prints."""
    began, env = time.perf_counter(), os.environ | {"PROGED_WIDGETS_CACHE": cache}
    done = subprocess.run([sys.executable, *arguments], env=env, capture_output=True, check=True)
    return time.perf_counter() - began, done.stdout.decode().strip()


def main():
    """Print a line for each measurement."""
    with TemporaryDirectory() as cache:
        cold, answer = timed(cache, "-c", EXAMPLE)
        print(f"Empty cache: {cold:.1f} s, {answer}")
        print(f"Compiled meanwhile after {cold + timed(cache, *WARMUP)[0]:.0f} s")
        warm, answer = timed(cache, "-c", EXAMPLE)
        print(f"Full cache: {warm:.1f} s, {answer}. The ratio is {cold / warm:.1f} (target 5).")
    with TemporaryDirectory() as cache:
        print(f"Compiling alone: {timed(cache, *WARMUP)[0]:.0f} s")
    with TemporaryDirectory() as cache:
        print(f"Uncompiled: {timed(cache, '-c', UNCOMPILED)[1]}")
        print(f"Monte-Carlo's kernels alone: {timed(cache, '-c', CORE)[0]:.0f} s")
        timed(cache, *WARMUP)  # The compiler must end before its folder is removed.


if __name__ == "__main__":
    main()

"""What several commands share: counts, a Dask scheduler's address, and the first compile."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Any

from proged_widgets.errors import InputError

CONNECT_SECONDS = 10


def count(text: str) -> int:
    """A whole number from 1 up, which may be written as 1e6."""
    try:
        if float(text) >= 1 and float(text).is_integer():
            return int(float(text))
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1 up")


@contextmanager
def dask_client(address: str | None) -> Iterator[Any]:
    """A Dask client for this address, or None without one."""
    if not address:
        yield None
        return
    if find_spec("distributed") is None:
        raise InputError("--scheduler needs Dask. Run: pip install 'proged-widgets[dask]'")
    from distributed import Client

    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address} ({error}). Check the address."
        ) from None
    with client:
        if not client.nthreads():
            raise InputError(f"The scheduler has no workers. Start one: dask worker {address}")
        yield client


def compile_search() -> None:
    """Wait until the kernels are compiled, showing how far they are."""
    from proged_widgets.kernels.compiling.background import compiling, with_progress_bar

    list(with_progress_bar(compiling()))

"""How much data is accepted. Each limit is checked before the work that it guards."""

import numpy as np

from proged_widgets.errors import InputError

MIN_ROWS = 3
MAX_ROWS = 2_000_000
MAX_COLUMNS = 200
WIDEST = 2000  # columns, if the user names or stacks some of them. A plate has up to 1,536 wells.
MAX_GROUPS = 100
MAX_RUNS = 2000  # of trajectories
MAX_CELLS = 20_000_000
MAX_FILE_BYTES = 250_000_000
MAX_MAGNITUDE = 1e300  # beyond it sums overflow; below its inverse, digits are lost


def check_shape(rows: int, columns: int) -> None:
    """Refuse a table that is too large."""
    if columns > WIDEST:
        raise InputError(
            f"The table has {columns:,} columns, and the limit is {MAX_COLUMNS}, or {WIDEST:,} "
            "if you name those to use. Keep only those that matter. If each row is a variable, "
            "transpose the table."
        )
    if rows > MAX_ROWS:
        raise InputError(f"The table is too long: the limit is {MAX_ROWS:,} rows. Use a sample.")
    if rows * columns > MAX_CELLS:
        raise InputError(
            f"The table is too large: the limit is {MAX_CELLS:,} cells, which is "
            f"{MAX_CELLS // columns:,} rows of its {columns} columns. Use fewer rows or columns."
        )


def check_magnitudes(columns: dict[str, np.ndarray], most: float = MAX_MAGNITUDE) -> None:
    """Refuse a column whose largest size is above `most` or below its inverse, unless it is 0.

    Floating point would have no room to compute with it.
    """
    for name, values in columns.items():
        largest = np.abs(values).max()
        if largest and not 1 / most <= largest <= most:
            raise InputError(
                f"The largest value of “{name}” has the size {largest:.3g}, and the limits are "
                f"{1 / most:g} and {most:g}. Change its unit, or leave out "
                "the rows where such a number stands for a missing value."
            )

"""A table ready for discovery: one target, its inputs, and only finite numbers."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from proged_widgets.data.feynman import FEYNMAN
from proged_widgets.data.problems import find_problem

if TYPE_CHECKING:
    import pandas as pd


class Dataset:
    """The target column `y` and the input columns `X` of a DataFrame or a mapping of columns."""

    def __init__(
        self,
        table: Any,
        target: str | None = None,
        inputs: Sequence[str] | None = None,
        *,
        name: str = "table",
    ) -> None:
        self.name = name
        self.target = list(table)[-1] if target is None else target
        self.inputs = tuple(inputs or (column for column in table if column != self.target))
        self.X = np.column_stack([np.asarray(table[c], dtype=float) for c in self.inputs])
        self.y = np.asarray(table[self.target], dtype=float)
        self.notes: tuple[str, ...] = ()

    @staticmethod
    def feynman(id: str, rows: int = 1000, noise: float = 0.0, seed: int = 0) -> Dataset:
        """Rows simulated from a Feynman equation; `noise` is σ as a share of the target's RMS."""
        return find_problem(FEYNMAN, id).dataset(rows, noise, seed)

    def __len__(self) -> int:
        return len(self.y)

    def to_frame(self) -> pd.DataFrame:
        """The rows in use, with the target last."""
        import pandas as pd

        return pd.DataFrame(dict(zip(self.inputs, self.X.T, strict=True)) | {self.target: self.y})

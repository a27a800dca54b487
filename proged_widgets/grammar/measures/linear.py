"""The solution of x = Ax + b, where A has no negative entries and may be large and sparse."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

DENSE = 300  # unknowns, up to which a full matrix is quickest
_ROUNDING = 1e-14
_REFINEMENTS, _KRYLOV_STEPS = 4, 80


class Matrix(NamedTuple):
    """A square matrix by its entries. Those in the same place add up."""

    size: int
    row: np.ndarray
    column: np.ndarray
    value: np.ndarray

    def dense(self) -> np.ndarray:
        """The matrix as an array."""
        places = self.row * self.size + self.column
        return np.bincount(places, self.value, self.size**2).reshape(self.size, self.size)


def solve(a: Matrix, b: np.ndarray) -> np.ndarray:
    """The x that equals Ax + b, or a LinAlgError if there is no single one.

    Iteration is quick where unknowns are widely linked, and elimination where they are not.
    """
    if a.size <= DENSE:
        return np.linalg.solve(np.eye(a.size) - a.dense(), b)
    from scipy.sparse import csr_array, eye_array
    from scipy.sparse.linalg import gmres, splu

    sparse = csr_array((a.value, (a.row, a.column)), shape=(a.size, a.size))
    system = eye_array(a.size, format="csr") - sparse
    x = np.zeros(a.size)
    residual = b
    for _ in range(_REFINEMENTS):
        x = x + gmres(system, residual, rtol=1e-10, restart=_KRYLOV_STEPS, maxiter=1)[0]
        x = sparse @ x + b  # makes exact what depends on no unknown
        residual = b - system @ x
        if np.all(abs(residual) <= _ROUNDING * (sparse @ abs(x) + abs(b))):
            return x
    try:
        return splu(system.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0).solve(b)
    except RuntimeError as error:
        raise np.linalg.LinAlgError(str(error)) from None

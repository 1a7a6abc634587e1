"""Floating-point arithmetic that commits, on purpose, the backward error it is entitled to."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lu

from ..cases.shapes import Array
from .arithmetic import Numbers, transposed

_ROWS_PER_UNIT = 64
"""Roundings add up like a random walk along a column, whether it is summed in one loop or its rows are
taken one at a time. So in a taller array the noise grows with the square root of the height."""


class Noisy:
    """`Arithmetic` on a stack of runs in the type `dtype`; run i has noise of relative size ``levels[i]``."""

    def __init__(self, levels: Array, dtype: type[np.floating], rng: np.random.Generator) -> None:
        self.levels, self.dtype, self.rng = levels[:, None, None], dtype, rng

    def exact(self, array: NDArray[Any]) -> Numbers:
        return np.broadcast_to(array.astype(self.dtype), (len(self.levels), *array.shape))

    def rounded(self, array: Numbers) -> Numbers:
        return self._disturbed(array, array)

    def _disturbed(self, array: Numbers, size: Array) -> Numbers:
        noise = self.rng.standard_normal(array.shape)
        noise *= self.levels * size
        return (array + noise).astype(self.dtype, copy=False)

    def triangularise(self, array: Numbers, with_q: bool) -> tuple[Numbers, Any]:
        """Householder reduction, after noise in proportion to its column's norm is added to every entry."""
        largest = np.abs(array).max(axis=-2, keepdims=True).astype(float)
        norms = largest * np.linalg.norm(array / np.where(largest > 0, largest, 1), axis=-2, keepdims=True)
        array = self._disturbed(array, norms * max(1.0, array.shape[-2] / _ROWS_PER_UNIT) ** 0.5)
        if not with_q:
            return np.asarray(np.linalg.qr(array, mode="r")), None
        Q, R = np.linalg.qr(array)
        return R, transposed(Q)

    def solve_upper(self, R: Numbers, B: Numbers) -> Numbers:
        # Elimination finds nothing to exchange below a triangular diagonal, so this is back substitution.
        return _each(np.linalg.solve, R, B)

    def inverse(self, matrix: Numbers) -> Numbers:
        """By elimination with partial pivoting, on rows in half the runs and on columns in the rest.

        Which pivots are taken depends on the units, and so does the backward error, ``|L| |U|``.
        """
        by_rows = _each(np.linalg.inv, self._disturbed(matrix, _elimination_size(matrix[0])))
        by_columns = _each(np.linalg.inv, self._disturbed(transposed(matrix), _elimination_size(matrix[0].T)))
        return self._either(by_rows, transposed(by_columns))

    def dividend(self, B: Numbers, matrix: Numbers, inverse: Numbers) -> Numbers:
        """Each row of `B` is solved for with a backward error of its own.

        One error for all the rows would only change the dynamics, to which Σ can be far less sensitive.
        """
        size = self._either(_elimination_size(matrix[0]), _elimination_size(matrix[0].T).T)
        return self._disturbed(B, np.abs(B @ inverse) @ size)

    def _either(self, one: Numbers, other: Numbers) -> Numbers:
        return np.where(self.rng.random(self.levels.shape) < 0.5, one, other)

    def cholesky(self, matrix: Numbers) -> Numbers:
        return _each(np.linalg.cholesky, matrix)

    def sqrt(self, array: Numbers) -> Numbers:
        return np.sqrt(array)


def _elimination_size(matrix: Numbers) -> Array:
    factors = lu(matrix.astype(float), permute_l=True)
    return np.abs(factors[0]) @ np.abs(factors[1])


def _each(function: Any, *stacks: Numbers) -> Numbers:
    """Apply a NumPy routine to all runs. A run on which it breaks down gives NaN and spares the others."""
    try:
        return function(*stacks)
    except np.linalg.LinAlgError:
        if len(stacks[0]) == 1:
            return np.full_like(stacks[-1], np.nan)
        return np.concatenate(
            [_each(function, *(s[i : i + 1] for s in stacks)) for i in range(len(stacks[0]))]
        )

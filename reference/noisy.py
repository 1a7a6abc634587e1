"""Floating-point arithmetic that commits, on purpose, the backward error it is entitled to."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..cases.shapes import Array
from .arithmetic import Numbers, transposed

ROWS_PER_UNIT = 1e99


class Noisy:
    """`Arithmetic` on a stack of runs in the type `dtype`; run i has noise of relative size ``levels[i]``."""

    def __init__(self, levels: Array, dtype: type[np.floating], rng: np.random.Generator) -> None:
        self.levels, self.dtype, self.rng = levels[:, None, None], dtype, rng

    def exact(self, array: NDArray[Any]) -> Numbers:
        return np.broadcast_to(array.astype(self.dtype), (len(self.levels), *array.shape))

    def operand(self, array: NDArray[Any]) -> Numbers:
        """Each entry moves by its own rounding, so that no two runs round a product or an inverse alike."""
        return self._disturbed(self.exact(array), array)

    def _disturbed(self, array: Numbers, size: Array) -> Numbers:
        noise = self.rng.standard_normal(array.shape)
        noise *= self.levels * size
        return (array + noise).astype(self.dtype, copy=False)

    def triangularise(self, array: Numbers, with_q: bool) -> tuple[Numbers, Any]:
        """Householder reduction, after noise in proportion to its column's norm is added to every entry."""
        largest = np.abs(array).max(axis=-2, keepdims=True).astype(float)
        norms = largest * np.linalg.norm(array / np.where(largest > 0, largest, 1), axis=-2, keepdims=True)
        array = self._disturbed(array, norms * max(1.0, array.shape[-2] / ROWS_PER_UNIT) ** 0.5)
        if not with_q:
            return np.asarray(np.linalg.qr(array, mode="r")), None
        Q, R = np.linalg.qr(array)
        return R, transposed(Q)

    def solve_upper(self, R: Numbers, B: Numbers) -> Numbers:
        # Elimination finds nothing to exchange below a triangular diagonal, so this is back substitution.
        return _each(np.linalg.solve, R, B)

    def inverse(self, matrix: Numbers) -> Numbers:
        """By elimination with partial pivoting: on rows in half the runs and on columns in the rest."""
        inverse = _each(np.linalg.inv, matrix)
        inverse[::2] = transposed(_each(np.linalg.inv, transposed(matrix[::2])))
        return inverse

    def cholesky(self, matrix: Numbers) -> Numbers:
        return _each(np.linalg.cholesky, matrix)

    def sqrt(self, array: Numbers) -> Numbers:
        return np.sqrt(array)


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

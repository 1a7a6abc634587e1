"""The operations that `srif` needs of a kind of number."""

from collections.abc import Sequence
from typing import Any, Protocol, Self

import numpy as np
from numpy.typing import NDArray

Numbers = NDArray[Any]


class Arithmetic(Protocol):
    """A kind of number: double-double, mpmath, or a stack of float runs with noise for their roundings.

    It works on one epoch, or on several: see `over`. Code that indexes from the last axis serves both.
    """

    def over(self, count: int) -> Self:
        """The same arithmetic, with each array holding `count` epochs."""
        ...

    def by_epoch(self, array: NDArray[Any]) -> Numbers:
        """As `exact`, for an array whose first axis is over the epochs."""
        ...

    def joined(self, arrays: Sequence[Numbers]) -> Numbers:
        """One array for several epochs, from one for each."""
        ...

    def split(self, array: Numbers) -> Sequence[Numbers]:
        """The reverse of `joined`."""
        ...

    def by_run(self, array: Numbers) -> NDArray[Any]:
        """A plain array, by run and then by epoch. The runs of double-double are its high and low parts."""
        ...

    def exact(self, array: NDArray[Any]) -> Numbers:
        """The array in this arithmetic, the same at each epoch."""
        ...

    def as_runs(self, array: Numbers) -> Numbers:
        """The array as a stack of runs, accurate enough to choose pivots by."""
        ...

    def rounded(self, array: Numbers) -> Numbers:
        """The array with a rounding error in each entry, where the arithmetic simulates those."""
        ...

    def product(self, left: Numbers, right: Numbers) -> Numbers:
        """``left @ right``, with the rounding of its terms where the arithmetic simulates that."""
        ...

    def forked(self, purpose: str) -> Self:
        """The same arithmetic with the independent noise stream of that `purpose`, if it has noise."""
        ...

    def triangularise(self, array: Numbers, with_q: bool) -> tuple[Numbers, Any]:
        """``R, Qᵀ`` of the thin QR factorisation; ``Qᵀ`` only on request."""
        ...

    def solve_upper(self, R: Numbers, B: Numbers) -> Numbers: ...

    def divisor(self, matrices: NDArray[Any]) -> Any:
        """Prepare a matrix of floats for each epoch, so that `inverse` and `dividend` factor it only once."""
        ...

    def divisor_of(self, matrix: Numbers) -> Any:
        """As `divisor`, for one epoch's matrix in this arithmetic."""
        ...

    def inverse(self, divisor: Any) -> Numbers: ...

    def dividend(self, B: Numbers, divisor: Any, inverse: Numbers) -> Numbers:
        """`B` plus the backward error of solving ``X @ matrix = B``, where the arithmetic simulates that."""
        ...

    def cholesky(self, matrix: Numbers) -> Numbers:
        """The lower Cholesky factor. Only the lower triangle is read."""
        ...

    def sqrt(self, array: Numbers) -> Numbers: ...

    def log_product(self, vector: Numbers) -> Numbers:
        """``log |product of the entries|``, as a 1×1 matrix."""
        ...


def transposed(matrix: Numbers) -> Numbers:
    return matrix.swapaxes(-1, -2)


def gram(factor: Numbers) -> Numbers:
    return factor @ transposed(factor)


def side_by_side(*blocks: Numbers) -> Numbers:
    return np.concatenate(blocks, axis=-1)


def stacked(*blocks: Numbers) -> Numbers:
    return np.concatenate(blocks, axis=-2)


def compress(factor: Numbers, ops: Arithmetic) -> Numbers:
    """A lower triangular factor of the same covariance, with no more columns than rows (Eq. 5-10)."""
    if 0 in factor.shape:
        return factor[..., :0]
    return transposed(ops.triangularise(transposed(factor), False)[0])


def upper_root(factor: Numbers, ops: Arithmetic) -> Numbers:
    """An upper triangular factor of the same covariance. `factor` has at least as many columns as rows."""
    return compress(factor[..., ::-1, :], ops)[..., ::-1, ::-1]


def triangular_inverse(R: Numbers, ops: Arithmetic) -> Numbers:
    return ops.solve_upper(R, ops.exact(np.eye(R.shape[-1])))


def solve_lower(L: Numbers, B: Numbers, ops: Arithmetic) -> Numbers:
    """``L⁻¹ B`` for a lower triangular L, which is upper triangular with its rows and columns reversed."""
    return ops.solve_upper(L[..., ::-1, ::-1], B[..., ::-1, :])[..., ::-1, :]


def misfit(rows: Numbers, x: Numbers, ops: Arithmetic) -> Numbers:
    """``z − A x`` as a column, for the `rows` ``[A z]``."""
    return ops.rounded(rows[..., -1:] - ops.product(rows[..., :-1], x))

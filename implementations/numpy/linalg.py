"""The matrix operations that the filter is made of. None depends on a power-of-two change of units."""

from typing import Any

import numpy as np
from scipy.linalg import get_lapack_funcs, lu

from ...cases.support.arrays import Array

_TRTRS: Any = get_lapack_funcs("trtrs", dtype=float)


def triangle(rows: Array) -> Array:
    """The square upper triangle that Householder reflections leave of `rows` (Appendix A)."""
    R = np.zeros((rows.shape[1], rows.shape[1]))
    if rows.size:
        R[: len(rows)] = np.linalg.qr(rows, mode="r")
    return R


def heaviest_first(rows: Array) -> np.ndarray:
    """The order of `rows` under partial pivoting: each has the largest entry left in its column."""
    if not rows.size:
        return np.arange(len(rows))
    return lu(rows, check_finite=False)[0].argmax(axis=0)


def compress(factor: Array) -> Array:
    """A square matrix with the same product ``factor @ factor.T`` (Eq. 5-10)."""
    return triangle(factor.T).T


def back_substitute(R: Array, B: Array) -> Array:
    """``R⁻¹ B`` for an upper triangular `R`; all NaN if `R` has a zero on its diagonal."""
    if not B.size or not R.diagonal().all():
        return np.full(B.shape, np.nan)
    # As `solve_triangular` calls it, without checks that take ten times as long as a small solution.
    if R.flags.f_contiguous:
        return _TRTRS(R, B)[0]
    return _TRTRS(R.T, B, lower=True, trans=1)[0]


def divide(Phi: Array, B: Array) -> Array:
    """``Phi⁻¹ B`` for a transition matrix, or its transpose.

    Partial pivoting compares equations, which are in different units. So each is first divided by the
    size of its terms, taking the solution to be about as large as `B`. Without any term, the solution is 0.
    """
    size = np.abs(B).max(axis=1, initial=0)
    reach = (np.abs(Phi) * size).max(axis=1)
    size = np.maximum(size, reach)
    while True:
        reach = (np.abs(Phi) * size).max(axis=1)
        if not reach[size == 0].any():
            break
        size = np.where(size == 0, reach, size)
    used = size != 0
    shift = -np.frexp(size[used])[1]
    scaled = np.ldexp(Phi[np.ix_(used, used)], shift[:, None] - shift)
    result = np.zeros(B.shape)
    result[used] = np.ldexp(np.linalg.solve(scaled, np.ldexp(B[used], shift[:, None])), -shift[:, None])
    return result

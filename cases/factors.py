"""Conversions between covariances and their square roots.

They run in 384-bit arithmetic and round once, so the result is the same on every platform and the
conversion costs no more than the rounding of its result.
"""

from typing import Any

import flint
import numpy as np
from numpy.typing import NDArray

from .errors import InputError
from .exact import rank, working_precision

Array = NDArray[np.float64]
_BITS = 384
_EPS = float(np.finfo(float).eps)


def symmetric(key: str, matrix: Array) -> Array:
    """The matrix made exactly symmetric; it must be so already, but for rounding."""
    root = np.sqrt(np.abs(np.diag(matrix)))
    uneven = np.argwhere(np.abs(matrix - matrix.T) > 1e-12 * np.outer(root, root))
    if uneven.size:
        i, k = uneven[0]
        raise InputError(
            f"{key}: not symmetric: [{i}, {k}] is {matrix[i, k]} and [{k}, {i}] is {matrix[k, i]}"
        )
    return np.where(matrix == matrix.T, matrix, matrix / 2 + matrix.T / 2)


def information_prior(x0: Array, P0: Array) -> tuple[Array, Array]:
    """The upper triangular ``R0`` and ``z0`` of a prior mean and covariance (Eq. 2-13, inverted)."""
    P0 = symmetric("P0", P0)
    n = len(x0)
    if (np.diag(P0) >= 0).all() and rank(P0) < n:
        raise InputError(
            "P0: singular, and a zero variance has no information form; "
            "remove the known parameter from the state, or give it a small variance"
        )
    with working_precision(_BITS):
        rest = _lift(P0)
        columns = []
        for k in reversed(range(n)):
            if not float(rest[k, k]) > 0:
                raise InputError(f"P0: not positive definite (seen at row {k}), so it is not a covariance")
            columns.append(_eliminate(rest, k))
        R0 = np.triu(_rounded(_inverse(flint.arb_mat(columns[::-1]).transpose())))
        return R0, _rounded(_matrix(R0) * _matrix(x0[:, None]))[:, 0]


def covariance_prior(R0: Array, z0: Array) -> tuple[Array, Array]:
    """The mean and covariance of a nonsingular prior (Eq. 2-13)."""
    with working_precision(_BITS):
        root = _inverse(_matrix(R0))
        return _rounded(root * _matrix(z0[:, None]))[:, 0], _rounded(root * root.transpose())


def noise_factor(key: str, Q: Array) -> Array:
    """A ``G`` of as few columns as the rank of `Q` with ``G Gᵀ = Q``, by pivoted Cholesky.

    A singular `Q` that was computed in floating point is singular only to rounding. So elimination stops
    when what is left of every variance is within the rounding of that variance.
    """
    Q = symmetric(key, Q)
    variance = np.diag(Q)
    if (variance < 0).any():
        raise InputError(f"{key}: has a negative variance, at row {np.argmin(variance)}")
    n = len(Q)
    columns = []
    with working_precision(_BITS):
        rest = _lift(Q)
        for _ in range(n):
            left = np.diag(rest).astype(float) / np.where(variance > 0, variance, 1)
            if left.max() <= 4 * n * _EPS:
                break
            columns.append([float(entry) for entry in _eliminate(rest, int(left.argmax()))])
    if (np.abs(rest.astype(float)) > 1e-12 * np.outer(np.sqrt(variance), np.sqrt(variance))).any():
        raise InputError(f"{key}: not positive semidefinite, so it is not a covariance")
    return np.array(columns).reshape(len(columns), n).T


def _eliminate(rest: NDArray[Any], k: int) -> list[Any]:
    """One Cholesky step on pivot `k`: return its column and take that out of `rest`."""
    root = rest[k, k].mid().sqrt()
    column = np.array([(entry / root).mid() for entry in rest[:, k]], dtype=object)
    used = [i for i, entry in enumerate(column) if not entry.is_zero()]
    rest[np.ix_(used, used)] -= np.outer(column[used], column[used])
    rest[k, :] = rest[:, k] = flint.arb(0)
    return column.tolist()


def _lift(matrix: Array) -> NDArray[Any]:
    return np.array(_matrix(matrix).tolist(), dtype=object)


def _matrix(matrix: Array) -> Any:
    return flint.arb_mat(matrix.tolist())


def _inverse(matrix: Any) -> Any:
    return matrix.solve(_matrix(np.eye(matrix.nrows())), algorithm="approx")


def _rounded(matrix: Any) -> Array:
    return np.array([float(entry) for entry in matrix.entries()]).reshape(matrix.nrows(), matrix.ncols())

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
from .shapes import Array

_BITS = 384
_EPS = float(np.finfo(float).eps)


def symmetric(key: str, matrix: Array) -> Array:
    """A matrix made exactly symmetric.

    Args:
        key: What a message calls it.
        matrix: n×n. It must be symmetric already, but for rounding.
    """
    root = np.sqrt(np.abs(np.diag(matrix)))
    uneven = np.argwhere(np.abs(matrix - matrix.T) > 1e-12 * np.outer(root, root))
    if uneven.size:
        i, k = uneven[0]
        raise InputError(
            f"{key}: not symmetric: [{i}, {k}] is {matrix[i, k]} and [{k}, {i}] is {matrix[k, i]}"
        )
    return np.where(matrix == matrix.T, matrix, matrix / 2 + matrix.T / 2)


def information_prior(x0: Array, P0: Array) -> tuple[Array, Array]:
    """The upper triangular `R0` (n×n) and `z0` (n) of a prior (Eq. 2-13, inverted).

    Args:
        x0: n. Its mean.
        P0: n×n. Its covariance, which must be positive definite.
    """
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
        root = flint.arb_mat(columns[::-1]).transpose()
        R0 = np.triu(_rounded(_inverse(root)))
        z0 = _rounded(_matrix(R0) * _matrix(x0[:, None]))
    return R0, z0[:, 0]


def covariance_prior(R0: Array, z0: Array) -> tuple[Array, Array]:
    """The mean (n) and covariance (n×n) of the prior ``R0 X = z0 − ν`` (Eq. 2-13).

    Args:
        R0: n×n and nonsingular.
        z0: n.
    """
    with working_precision(_BITS):
        root = _inverse(_matrix(R0))
        x0 = _rounded(root * _matrix(z0[:, None]))
        P0 = _rounded(root * root.transpose())
    return x0[:, 0], P0


def noise_factor(key: str, Q: Array) -> Array:
    """An n×k ``G`` with ``G Gᵀ = Q``, where k is the rank of `Q`, by pivoted Cholesky.

    A singular `Q` that was computed in floating point is singular only to rounding. So elimination stops
    when what is left of every variance is within the rounding of that variance.

    Args:
        key: What a message calls `Q`.
        Q: n×n. A covariance.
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
            share_left = np.diag(rest).astype(float) / np.where(variance > 0, variance, 1)
            if share_left.max() <= 4 * n * _EPS:
                break
            column = _eliminate(rest, int(share_left.argmax()))
            columns.append([float(entry) for entry in column])
    sigma = np.sqrt(variance)
    if (np.abs(rest.astype(float)) > 1e-12 * np.outer(sigma, sigma)).any():
        raise InputError(f"{key}: not positive semidefinite, so it is not a covariance")
    return np.array(columns).reshape(len(columns), n).T


def _eliminate(rest: NDArray[Any], k: int) -> list[Any]:
    """One Cholesky step on pivot `k`: return its column and take that out of `rest`."""
    root = rest[k, k].mid().sqrt()
    column = np.array([(entry / root).mid() for entry in rest[:, k]], dtype=object)
    used = [i for i, entry in enumerate(column) if not entry.is_zero()]
    rest[np.ix_(used, used)] -= np.outer(column[used], column[used])
    rest[k, :] = flint.arb(0)
    rest[:, k] = flint.arb(0)
    return column.tolist()


def _lift(matrix: Array) -> NDArray[Any]:
    return np.array(_matrix(matrix).tolist(), dtype=object)


def _matrix(matrix: Array) -> Any:
    return flint.arb_mat(matrix.tolist())


def _inverse(matrix: Any) -> Any:
    return matrix.solve(_matrix(np.eye(matrix.nrows())), algorithm="approx")


def _rounded(matrix: Any) -> Array:
    return np.array([float(entry) for entry in matrix.entries()]).reshape(matrix.nrows(), matrix.ncols())

"""Conversions between covariances and their square roots.

They run in 384-bit arithmetic and round once, so the result is the same on every platform and the
conversion costs no more than the rounding of its result.
"""

from typing import Any

import flint
import numpy as np
from numpy.typing import NDArray

from ..support.arrays import Array
from ..support.errors import InputError
from .exact import rank, working_precision

_BITS = 384
_EPS = float(np.finfo(float).eps)
_CANCELLED = 1e-80
"""A result this small, relative to its terms, is taken as zero. Cancellation in `_BITS` leaves far less."""

Columns = dict[int, list[Any]]
"""The columns of a Cholesky factor by their pivots, in the order of elimination."""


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
    R0, z0, sigma0 = prior_rows(x0, P0)
    if not sigma0.all():
        raise InputError(
            "P0: singular, and a zero variance has no information form; "
            "remove the known parameter from the state, or give it a small variance"
        )
    return R0, z0


def prior_rows(x0: Array, P0: Array) -> tuple[Array, Array, Array]:
    """`R0` (n×n), `z0` (n) and `sigma0` (n) of a prior. `R0` is upper triangular, unless `P0` is singular.

    Args:
        x0: n. Its mean.
        P0: n×n. Its covariance. If rounding has left it indefinite, it is taken as singular, as a `Q` is.
    """
    P0 = symmetric("P0", P0)
    n = len(x0)
    exact_rank = rank(P0)
    with working_precision(_BITS):
        columns = _definite_columns(P0, exact_rank)
        if columns is None:
            columns = _semidefinite_columns("P0", P0)
        if len(columns) < n or list(columns) != sorted(columns, reverse=True):
            return _rows_of(x0, columns)
        root = flint.arb_mat([columns[k] for k in range(n)]).transpose()
        R0 = np.triu(_rounded(_inverse(root)))
        z0 = _rounded(_matrix(R0) * _matrix(x0[:, None]))
    return R0, z0[:, 0], np.ones(n)


def prior_rows_of_root(x0: Array, root: Array) -> tuple[Array, Array, Array]:
    """As `prior_rows`, from a singular n×n `root` of the covariance."""
    with working_precision(_BITS):
        square = _matrix(root) * _matrix(root.T)
        return _rows_of(x0, _pivoted_columns(np.array(square.tolist(), dtype=object), rank(root), 0.0))


def _definite_columns(P0: Array, exact_rank: int) -> Columns | None:
    """A Cholesky factor with as many columns as the rank, if there is one."""
    rest = _lift(P0)
    if exact_rank < len(P0):
        columns = _pivoted_columns(rest, exact_rank, _CANCELLED)
        return columns if len(columns) == exact_rank else None
    columns = {}
    for k in reversed(range(len(P0))):
        if not float(rest[k, k]) > 0:
            return None
        columns[k] = _eliminate(rest, k)
    return columns


def _rows_of(x0: Array, columns: Columns) -> tuple[Array, Array, Array]:
    """`R0`, `z0` and `sigma0` from a Cholesky factor. A state that was not a pivot gives an exact row.

    The factor is inverted after each such state has been given a column of the identity.
    """
    n = len(x0)
    order = [*columns, *(k for k in range(n) if k not in columns)]
    root = np.array([columns.get(k, np.eye(n)[k].tolist()) for k in range(n)], dtype=object).T
    sizes = np.abs(root.astype(float))
    is_noise = sizes < _CANCELLED * (sizes * np.isin(range(n), list(columns))).max(axis=1, keepdims=True)
    root[is_noise & ~np.eye(n, dtype=bool)] = flint.arb(0)
    inverse = _lift(np.eye(n))
    for place, k in enumerate(order):
        used = [i for i in order[:place] if root[k, i] != 0]
        terms = np.abs(root[k, used]) @ np.abs(inverse[used])
        row = inverse[k] - root[k, used] @ inverse[used]
        has_cancelled = np.abs(row.astype(float)) < _CANCELLED * terms.astype(float)
        row[has_cancelled] = flint.arb(0)
        inverse[k] = row / root[k, k]
    R0 = inverse.astype(float)
    z0 = _rounded(_matrix(R0) * _matrix(x0[:, None]))
    return R0, z0[:, 0], np.array([float(k in columns) for k in range(n)])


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
    with working_precision(_BITS):
        columns = _semidefinite_columns(key, symmetric(key, Q))
    return np.array(list(columns.values()), dtype=object).astype(float).reshape(len(columns), len(Q)).T


def truncated(covariance: Array, least_share: float) -> Array:
    """A semidefinite matrix near a symmetric `covariance` (n×n), from its pivoted Cholesky factor.

    Elimination stops when no state has more than `least_share` of its variance left, and the rest is dropped.
    """
    with working_precision(_BITS):
        columns = _pivoted_columns(_lift(covariance), len(covariance), least_share)
        transposed = flint.arb_mat(list(columns.values()))
        product = _rounded(transposed.transpose() * transposed)
    sigma = np.sqrt(np.diag(covariance))
    return np.where(np.abs(product) < _CANCELLED * np.outer(sigma, sigma), 0.0, product)


def independent_inputs(key: str, G: Array, Q: Array) -> tuple[Array, Array]:
    """The noise ``G w`` as independent inputs: their matrix (n×n_w), and 1/σ of each (n_w).

    Inputs that are independent already keep their columns of `G`. Others are mixed to have unit variance.

    Args:
        key: What a message calls `Q`.
        G: n×n_w.
        Q: n_w×n_w. The covariance of w. It may be singular.
    """
    variance = np.diag(Q)
    weights = np.ones(len(Q))
    with working_precision(_BITS):
        if np.count_nonzero(Q) == np.count_nonzero(variance > 0):
            is_noisy = variance > 0
            weights[is_noisy] = [float(flint.arb(entry).rsqrt()) for entry in variance[is_noisy].tolist()]
            return G * is_noisy, weights
        columns = _semidefinite_columns(key, symmetric(key, Q))
        root = flint.arb_mat(list(columns.values())).transpose()
        product = _rounded(_matrix(G) * root)
        product[np.abs(product) < _CANCELLED * (np.abs(G) @ np.abs(_rounded(root)))] = 0
    return np.pad(product, ((0, 0), (0, len(Q) - len(columns)))), weights


def correlations(covariance: Array, first: Array, second: Array) -> Array:
    """The correlations of pairs of errors.

    Args:
        covariance: A vector, with the covariance of each pair.
        first: The positive variance of the first error of each pair.
        second: That of the second.
    """
    triples, places = np.unique(np.column_stack([covariance, first, second]), axis=0, return_inverse=True)
    with working_precision(_BITS):
        distinct = [float(entry * (flint.arb(a) * b).rsqrt()) for entry, a, b in triples.tolist()]
    return np.array(distinct)[places.ravel()]


def _semidefinite_columns(key: str, covariance: Array) -> Columns:
    variance = np.diag(covariance)
    if (variance < 0).any():
        raise InputError(f"{key}: has a negative variance, at row {np.argmin(variance)}")
    n = len(covariance)
    rest = _lift(covariance)
    columns = _pivoted_columns(rest, n, 4 * n * _EPS)
    sigma = np.sqrt(variance)
    if (np.abs(rest.astype(float)) > 1e-12 * np.outer(sigma, sigma)).any():
        raise InputError(
            f"{key}: not positive semidefinite, so it is not a covariance; if it was rounded, give all its "
            "digits"
        )
    return columns


def _pivoted_columns(rest: NDArray[Any], most: int, least_share: float) -> Columns:
    """Eliminate the state with the largest share of its variance left, while that is over `least_share`."""
    variance = np.diag(rest).astype(float)
    columns = {}
    for _ in range(most):
        share_left = np.diag(rest).astype(float) / np.where(variance > 0, variance, 1)
        if share_left.max() <= least_share:
            break
        pivot = int(share_left.argmax())
        columns[pivot] = _eliminate(rest, pivot)
    return columns


def _eliminate(rest: NDArray[Any], k: int) -> list[Any]:
    """One Cholesky step on pivot `k`: return its column, and subtract its outer product from `rest`."""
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

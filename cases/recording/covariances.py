"""The covariances of a running filter, checked at once, so that a long run is not recorded in vain.

Q and R state the problem, and must be covariances. The filter's own P need not be one: rounding can leave it
asymmetric or indefinite. The case then gets the nearest covariance, and the report says how far that is.
"""

import contextlib
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..linalg import factors
from ..support.arrays import Array, checked, fits, is_diagonal, numbers
from ..support.errors import InputError

_ROUNDING_IN_SINGLE = 1e-5
"""Of a correlation matrix that took a few operations in float32: how far it may be from a true one."""
_ROUNDING_IN_DOUBLE = 1e-14
_EPS = float(np.finfo(float).eps)
_LARGEST_REFINEMENT = 1e-5
"""What a refinement of a Cholesky factor leaves wrong, in any direction, is the square of this."""
_SPLIT = 2.0**19
"""Products of multiples of its inverse, up to 2 in size, add up without rounding for any number of states."""


def square(key: str, value: ArrayLike, size: int) -> Array:
    """A finite copy, size×size. A vector or a number is the diagonal."""
    given = _matrix_or_diagonal(key, value, size)
    return np.diag(given) if given.ndim == 1 else given


def _matrix_or_diagonal(key: str, value: ArrayLike, size: int) -> Array:
    given = numbers(key, value)
    if given.ndim == 0:
        return checked(key, np.full(size, given), size)
    if given.ndim == 1 or fits(given.shape, (size,)):
        return checked(key, given, size)
    return checked(key, given, size, size)


def covariance_of(key: str, value: ArrayLike, size: int) -> Array:
    """As `square`, but it must be symmetric and have no negative variance."""
    covariance = square(key, value, size)
    check_variances(key, covariance.diagonal())
    return factors.symmetric(key, _mended_if_single(covariance))


def check_variances(key: str, variances: Array) -> None:
    if (variances < 0).any():
        raise InputError(f"{key}: has a negative variance, at row {variances.argmin()}")


def measurement_noise(value: ArrayLike, is_used: NDArray[np.bool_]) -> Array:
    """R as m×m, or as its diagonal if that is all. It must be definite on the rows in use, but exact ones."""
    given = _matrix_or_diagonal("R", value, len(is_used))
    if given.ndim == 1 or is_diagonal(given):
        variances = given if given.ndim == 1 else given.diagonal().copy()
        check_variances("R", variances)
        return variances
    covariance = covariance_of("R", given, len(is_used))
    used = covariance[np.ix_(is_used, is_used)]
    is_noisy = used.any(axis=1)
    try:
        np.linalg.cholesky(used[np.ix_(is_noisy, is_noisy)])
    except np.linalg.LinAlgError:
        raise InputError("R: not positive definite") from None
    return covariance


def _mended_if_single(covariance: Array) -> Array:
    """A float32 filter's covariance is symmetric and semidefinite only to the rounding of float32."""
    with np.errstate(over="ignore"):
        is_single = np.array_equal(covariance.astype(np.float32), covariance)
    if not is_single or is_diagonal(covariance):
        return covariance
    sigma = np.sqrt(covariance.diagonal())
    scale = np.outer(sigma, sigma)
    if (np.abs(covariance - covariance.T) > _ROUNDING_IN_SINGLE * scale).any():
        return covariance
    covariance = (covariance + covariance.T) / 2
    values, vectors = np.linalg.eigh(covariance / np.where(scale > 0, scale, 1.0))
    if not -_ROUNDING_IN_SINGLE < values[0] < -_ROUNDING_IN_DOUBLE:
        return covariance
    return covariance - scale * ((vectors * np.minimum(values, 0)) @ vectors.T)


class Flaws(NamedTuple):
    """How far a filter's P is from being a covariance, in units of its correlations.

    Attributes:
        asymmetry: The largest distance of an entry from the mean of it and its mirror image.
        negativity: The size of the most negative eigenvalue, or 0.
    """

    asymmetry: float
    negativity: float

    @staticmethod
    def of(P: Array) -> "Flaws":
        if P[P.diagonal() == 0].any() or P[:, P.diagonal() == 0].any():
            return Flaws(0.0, 1.0)
        correlations, _ = _correlations(P)
        symmetric = (correlations + correlations.T) / 2
        values = np.linalg.eigvalsh(symmetric)
        is_negative = values[0] < -2 * _EPS * values[-1]  # Any less may be the error of `eigvalsh`.
        return Flaws(float(np.abs(correlations - symmetric).max()), float(-values[0]) if is_negative else 0.0)


def nearest_covariance(P: Array) -> Array:
    """The symmetric part of a filter's P, with the sign of any negative eigenvalue turned.

    An eigenvalue of zero in its place would claim that something is known exactly.
    """
    is_uncertain = P.diagonal() != 0
    symmetric = (P / 2 + P.T / 2) * np.outer(is_uncertain, is_uncertain)
    correlations, scale = _correlations(symmetric)
    values, vectors = np.linalg.eigh(correlations)
    if values[0] > -_ROUNDING_IN_DOUBLE * values[-1]:
        return symmetric
    turned = symmetric - 2 * scale * ((vectors * np.minimum(values, 0)) @ vectors.T)
    return turned / 2 + turned.T / 2


def root_of(P: Array) -> Array:
    """An n×k root of `nearest_covariance`. It keeps the thin directions that a plain Cholesky would blur."""
    with contextlib.suppress(np.linalg.LinAlgError):
        return _refined_cholesky(P / 2 + P.T / 2)
    covariance = nearest_covariance(P)
    with contextlib.suppress(InputError):
        return factors.noise_factor("P", covariance)
    # It is singular to rounding, and too near to indefinite for elimination.
    correlations, _ = _correlations(covariance)
    values, vectors = np.linalg.eigh(correlations)
    return np.sqrt(np.abs(covariance.diagonal()))[:, None] * vectors * np.sqrt(np.abs(values))


def _refined_cholesky(covariance: Array) -> Array:
    """Cholesky's factor, after one Newton step on a residual that is formed almost without rounding.

    Raises:
        LinAlgError: The covariance is not definite, or too nearly singular for one step to be enough.
    """
    from scipy.linalg import solve_triangular  # SciPy would dominate a worker's start-up time.

    _, exponents = np.frexp(np.sqrt(np.abs(covariance.diagonal())))
    scaled = np.ldexp(covariance, -np.add.outer(exponents, exponents))
    root = np.linalg.cholesky(scaled)
    coarse = np.round(root * _SPLIT) / _SPLIT
    fine = root - coarse
    residual = (scaled - coarse @ coarse.T) - (coarse @ fine.T + fine @ root.T)
    half_whitened = solve_triangular(root, residual, lower=True, check_finite=False)
    whitened = solve_triangular(root, half_whitened.T, lower=True, check_finite=False)
    if not np.abs(whitened).max() < _LARGEST_REFINEMENT:
        raise np.linalg.LinAlgError
    root = root + root @ (np.tril(whitened) - np.diag(whitened.diagonal()) / 2)
    return np.ldexp(root, exponents[:, None])


def _correlations(P: Array) -> tuple[Array, Array]:
    """P over σᵢ σₖ, and those products. The row and column of a state with no variance are zero."""
    sigma = np.sqrt(np.abs(P.diagonal()))
    scale = np.outer(sigma, sigma)
    with np.errstate(over="ignore"):
        correlations = P / np.where(scale > 0, scale, np.inf)
    return np.clip(correlations, -1 / _EPS, 1 / _EPS), scale

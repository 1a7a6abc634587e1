"""A covariance as a running filter holds it, checked at once, so that a long run is not recorded in vain."""

import numpy as np
from numpy.typing import ArrayLike

from ..linalg import factors
from ..support.arrays import Array, checked, is_diagonal, numbers
from ..support.errors import InputError

_ROUNDING_IN_SINGLE = 1e-5
"""Of a correlation matrix that took a few operations in float32: how far it may be from a true one."""
_ROUNDING_IN_DOUBLE = 1e-14


def covariance_of(key: str, value: ArrayLike, size: int) -> Array:
    """A symmetric copy, size×size. A vector or a number is the diagonal."""
    given = numbers(key, value)
    if given.ndim < 2:
        given = np.diag(checked(key, np.full(size, given) if given.ndim == 0 else given, size))
    covariance = checked(key, given, size, size)
    if (covariance.diagonal() < 0).any():
        raise InputError(f"{key}: has a negative variance, at row {covariance.diagonal().argmin()}")
    return factors.symmetric(key, _mended_if_single(covariance))


def check_definite(key: str, covariance: Array) -> None:
    """Refuse the covariance of some measurements, unless it is positive definite but for its exact rows."""
    is_noisy = covariance.any(axis=1)
    try:
        np.linalg.cholesky(covariance[np.ix_(is_noisy, is_noisy)])
    except np.linalg.LinAlgError:
        raise InputError(f"{key}: not positive definite") from None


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

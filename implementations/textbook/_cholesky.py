"""The one solver that the counter-examples use."""

import numpy as np
from scipy.linalg import cho_solve

from ...cases.support.arrays import Array


def solve_definite(matrix: Array, right: Array) -> Array:
    """By Cholesky's method; NaN where the matrix is not positive definite, or rounding has made it so."""
    if not len(matrix):
        return right
    try:
        return cho_solve((np.linalg.cholesky(matrix), True), right, check_finite=False)
    except np.linalg.LinAlgError:
        return np.full_like(right, np.nan)

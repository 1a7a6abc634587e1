"""The prior that a recorded run starts from: a covariance, a data equation, or none for a batch fit."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..support.arrays import Array, checked, numbers
from ..support.errors import InputError
from ..support.limits import MAX_STATES, check_size
from .covariances import Flaws, check_variances, covariance_of, nearest_covariance, square
from .epochs import Outputs

_ROUNDING = 1e-15
_LARGEST_FLAW = 0.1
"""A P0 that is further than this from a covariance, in its correlations, is some other array."""


def checked_prior(given: Mapping[str, Any], names: Any) -> tuple[dict[str, Array], Outputs | None]:
    """The prior as keys of a case, and the filter's own mean and covariance if that had to be mended.

    Args:
        given: `P0`, `x0`, `R0` and `z0`, each ``None`` if it was left out.
        names: Those of the states, or ``None``. They give their number where there is no prior.
    """
    keys = {key for key, value in given.items() if value is not None}
    if not keys and np.size(names) and names is not None:
        n = np.size(names)
        check_size("the number of states", n, MAX_STATES)
        return {"R0": np.zeros((n, n)), "z0": np.zeros(n)}, None
    if keys not in ({"P0"}, {"P0", "x0"}, {"R0"}, {"R0", "z0"}):
        raise InputError(
            "P0, R0: give one prior: P0, with or without x0, or R0, with or without z0. For a batch fit "
            "with none, give parameters"
        )
    matrix_key, vector_key = ("P0", "x0") if "P0" in keys else ("R0", "z0")
    matrix = numbers(matrix_key, given[matrix_key])
    n = len(np.atleast_1d(matrix))
    if not n:
        raise InputError(f"{matrix_key}: is empty, but a filter has at least one state")
    check_size(f"{matrix_key}: the number of states", n, MAX_STATES)
    vector = checked(vector_key, given[vector_key], n).copy() if vector_key in keys else np.zeros(n)
    if matrix_key == "R0":
        return {"R0": checked("R0", matrix, n, n), "z0": vector}, None
    P0 = square("P0", matrix, n)
    check_variances("P0", P0.diagonal())
    if _ROUNDING < max(Flaws.of(P0)) < _LARGEST_FLAW:
        return {"P0": nearest_covariance(P0), "x0": vector}, {"estimate": vector, "covariance": P0}
    return {"P0": covariance_of("P0", P0, n), "x0": vector}, None

"""The prior of a case, checked and brought to normal form."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..linalg import exact, factors
from ..support.arrays import Array, require
from ..support.errors import InputError


def normalise_prior(arrays: dict[str, Any], n: int) -> None:
    """Make the prior in `arrays` a data equation, with zeros for the slots that hold no state at epoch 0."""
    active = arrays["active"][0] if "active" in arrays else np.ones(n, bool)
    if "P0" in arrays:
        _convert_moments(arrays, active)
    arrays.setdefault("R0", np.zeros((n, n)))
    arrays["z0"] = arrays.get("z0", np.zeros(n)) * active
    for key in ("R0", "actual_R0"):
        if key in arrays:
            arrays[key] = _on_active_slots(key, arrays[key], active)
    if "sigma0" in arrays:
        _normalise_exact_rows(arrays, active)
    if "actual_R0" in arrays:
        _check_actual(arrays["actual_R0"], arrays["R0"])


def _convert_moments(arrays: dict[str, Any], active: NDArray[np.bool_]) -> None:
    n = len(active)
    block = np.ix_(active, active)
    x0 = arrays.pop("x0")[active]
    P0 = arrays.pop("P0")[block]
    arrays.update(R0=np.zeros((n, n)), z0=np.zeros(n), sigma0=np.ones(n))
    if active.any():
        arrays["R0"][block], arrays["z0"][active], arrays["sigma0"][active] = factors.prior_rows(x0, P0)
    require("P0", arrays["z0"], np.isfinite(arrays["z0"]), "x0 over its standard deviation overflows")


def _on_active_slots(key: str, R0: Array, active: NDArray[np.bool_]) -> Array:
    cause = "it ties a slot that is not active at epoch 0 to one that is"
    require(key, R0, (R0 == 0) | (active[:, None] == active), cause)
    return R0 * active


def _normalise_exact_rows(arrays: dict[str, Any], active: NDArray[np.bool_]) -> None:
    sigma0 = arrays.pop("sigma0")
    cause = "it is 0 for a row of R0 that holds exactly, and 1 for any other"
    require("sigma0", sigma0, (sigma0 == 0) | (sigma0 == 1), cause)
    if sigma0[active].all():
        return
    if exact.rank(arrays["R0"]) < active.sum():
        raise InputError(
            "sigma0: needs a nonsingular R0; beside a singular one, give what is known exactly as "
            "measurements at epoch 0 with a sigma of 0"
        )
    if "actual_R0" in arrays:
        raise InputError("actual_R0: cannot go with a prior that is exact in some direction (a singular P0)")
    arrays["sigma0"] = np.where(active, sigma0, 1.0)


def _check_actual(actual: Array, R0: Array) -> None:
    if np.array_equal(actual, R0):
        return
    rows = actual[actual.any(axis=1)]
    if exact.rank(rows) < len(rows) or exact.rank(np.vstack([rows, R0])) > len(rows):
        raise InputError(
            "actual_R0: singular; its non-zero rows must be independent and bound everything that R0 "
            "does, or the actual covariance is infinite"
        )

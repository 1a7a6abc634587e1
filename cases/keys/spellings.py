"""The names that Kalman filter texts use, as other spellings of a case's keys."""

import re
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..support.arrays import Array, require, reshaped
from ..support.errors import InputError

SPELLINGS = {"H": "A", "F": "Phi", "time": "epoch"}
"""The key that each stands for."""


def exact_times(value: Any) -> NDArray[Any]:
    """The numbers in `value`, as a vector and in their own types. Float64 would merge nanoseconds."""
    if isinstance(value, np.ndarray) and value.dtype.kind != "O":
        return np.asarray(value).ravel()
    entries = np.asarray(value, dtype=object).flat
    return np.array([entry.item() if isinstance(entry, np.generic) else entry for entry in entries], object)


def respelt(given: Mapping[str, Array], time: NDArray[Any] | None) -> dict[str, Array]:
    """The numeric keys that a user has `given`, under their own names. `R` is left as it is.

    Args:
        given: The keys, in float64.
        time: The `exact_times` of the key ``time``, if there is one.
    """
    for spelling, key in SPELLINGS.items():
        if spelling in given and key in given:
            raise InputError(f"{spelling}, {key}: these are two names for the same thing; give one")
    if "R" in given and "H" not in given:
        raise InputError(
            "R: is the measurement covariance only beside H. With A, give the standard deviations as sigma, "
            "or rename A to H; the square root of the prior information is R0"
        )
    keys = {SPELLINGS.get(key, key): array for key, array in given.items()}
    if time is not None and "z" in given:
        _check_times(given["time"], given["z"].size)
        # Each distinct time is an epoch, and the earliest is epoch 0.
        keys["epoch"] = np.unique(time, return_inverse=True)[1].astype(float)
    return keys


def _check_times(time: Array, m: int) -> None:
    if time.size != 1:
        time = reshaped("time", time, (m,), ", a time for each entry of z")
    time = time.ravel()
    require("time", time, np.isfinite(time), "every entry must be finite")


def in_users_words(message: str, keys: Collection[str]) -> str:
    """A `message` about the respelt keys, with the names that are among the user's own `keys`."""
    if "H" in keys:
        message = re.sub(r"\bA\b", "H", message)
    if "F" in keys:
        message = re.sub(r"\bPhi\b", "F", message)
    if "time" in keys:
        message = re.sub(r"^epoch:", "time, counted in epochs:", message)
    if "R" in keys:
        message = re.sub(r"^corr (?=\()", "R, as correlations ", message)
    return message

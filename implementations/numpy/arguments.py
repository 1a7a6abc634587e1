"""Checks on what a user hands to a step function."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...cases.errors import InputError
from ...cases.shapes import Array, numbers


def checked(key: str, value: ArrayLike, *shape: int | None) -> Array:
    """`value`, finite and in this shape; ``None`` is any size. Leading sizes of 1 may be left out."""
    given = value if type(value) is np.ndarray and value.dtype == np.float64 else numbers(key, value)
    array = given.reshape((1,) * (len(shape) - given.ndim) + given.shape)
    if array.ndim != len(shape) or any(b not in (a, None) for a, b in zip(array.shape, shape, strict=True)):
        wanted = " × ".join("any" if size is None else str(size) for size in shape) or "one number"
        raise InputError(f"{key}: has shape {given.shape}, but {wanted} is needed")
    if not np.isfinite(array).all():
        raise InputError(f"{key}: every entry must be finite")
    return array


def vector(key: str, value: ArrayLike, size: int) -> Array:
    """As `checked`, but one number stands for all the entries."""
    array = numbers(key, value)
    return checked(key, array if array.ndim else np.full(size, array), size)


def positive(key: str, value: ArrayLike, size: int) -> Array:
    array = vector(key, value, size)
    if not (array > 0).all():
        raise InputError(f"{key}: every entry must be positive")
    return array


def measurements(n: int, A: ArrayLike, z: ArrayLike, sigma: ArrayLike) -> tuple[Array, Array, Array]:
    partials = checked("A", A, None, n)
    return partials, checked("z", z, len(partials)), positive("sigma", sigma, len(partials))


def count(key: str, value: Any, most: int) -> int:
    if not isinstance(value, int | np.integer) or not 0 <= value <= most:
        raise InputError(f"{key}: must be a whole number from 0 to {most}, not {value!r}")
    return int(value)


def distinct_names(names: Any) -> tuple[str, ...]:
    listed = (names,) if isinstance(names, str) or not np.iterable(names) else tuple(names)
    if not all(isinstance(name, str) for name in listed) or len(set(listed)) < len(listed):
        raise InputError("names: must be a list of different names")
    return tuple(map(str, listed))


def frozen(array: Array) -> Array:
    """A copy that cannot be written to."""
    return np.frombuffer(array.tobytes()).reshape(array.shape)

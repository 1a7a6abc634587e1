"""Checks on what a user hands to a step function."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...cases.linalg import exact
from ...cases.support.arrays import Array, checked, numbers
from ...cases.support.errors import InputError


def vector(key: str, value: ArrayLike, size: int) -> Array:
    """A finite vector.

    Args:
        key: What a message calls the value.
        value: `size` numbers, or one that stands for them all.
        size: The length that is needed.
    """
    array = numbers(key, value)
    return checked(key, array if array.ndim else np.full(size, array), size)


def positive(key: str, value: ArrayLike, size: int) -> Array:
    """As `vector`, with every entry above zero."""
    array = vector(key, value, size)
    if not (array > 0).all():
        raise InputError(f"{key}: every entry must be positive")
    return array


def noise_weights(Rw: ArrayLike, size: int) -> Array:
    """`Rw` for `size` noise inputs, as a positive diagonal or as a nonsingular matrix."""
    if size < 2 or numbers("Rw", Rw).shape != (size, size):
        return positive("Rw", Rw, size)
    matrix = checked("Rw", Rw, size, size)
    if exact.first_singular(matrix[None]) is not None:
        raise InputError("Rw: a full matrix must be nonsingular")
    return matrix


def measurements(n: int, A: ArrayLike, z: ArrayLike, sigma: ArrayLike) -> tuple[Array, Array, Array]:
    """`A`, `z` and `sigma`, checked and in their full shapes.

    Args:
        n: The size of the state.
        A: m×n, or n for one row. The partials.
        z: m. The measured values.
        sigma: m, or one number for all rows. The standard deviations.
    """
    partials = checked("A", A, None, n)
    m = len(partials)
    return partials, checked("z", z, m), positive("sigma", sigma, m)


def count(key: str, value: Any, most: int) -> int:
    """`value` as a whole number from 0 to `most`. A message calls it `key`."""
    if not isinstance(value, int | np.integer) or not 0 <= value <= most:
        raise InputError(f"{key}: must be a whole number from 0 to {most}, not {value!r}")
    return int(value)


def distinct_names(names: Any) -> tuple[str, ...]:
    """`names`, which is one text or a list of different ones, as a tuple."""
    listed = (names,) if isinstance(names, str) or not np.iterable(names) else tuple(names)
    if not all(isinstance(name, str) for name in listed) or len(set(listed)) < len(listed):
        raise InputError("names: must be a list of different names")
    return tuple(map(str, listed))


def frozen(array: Array) -> Array:
    """A copy of `array`, of any shape, that cannot be written to."""
    return np.frombuffer(array.tobytes()).reshape(array.shape)

"""Turn what a user gives into a float64 array of the shape that is needed, or say what is wrong with it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import InputError
from .limits import check_shapes

Array = NDArray[np.float64]
Shape = tuple[int, ...]
Wanted = tuple[int | None, ...]
"""A shape in which ``None`` stands for any size."""

EPOCH_FIRST = "the epoch comes first"


def checked(key: str, value: ArrayLike, *shape: int | None) -> Array:
    """A finite array of the given shape. It may share its memory with `value`.

    Args:
        key: What a message calls the value.
        value: Numbers, in any shape that `reshaped` accepts.
        *shape: The size of each axis; ``None`` is any size.
    """
    is_ready = type(value) is np.ndarray and value.dtype == np.float64
    array = reshaped(key, np.asarray(value) if is_ready else numbers(key, value), shape)
    if not np.isfinite(array).all():
        raise InputError(f"{key}: every entry must be finite")
    return array


def require(key: str, array: NDArray[Any], holds: NDArray[np.bool_], cause: str) -> None:
    """Refuse the first entry of `array` for which `holds` is false. The message has `key` and `cause`."""
    if not holds.all():
        index = tuple(int(i) for i in np.argwhere(~holds)[0])
        raise InputError(f"{key}: entry {list(index)} is {array[index]:g}; {cause}")


class _HandedOver(np.ndarray):
    pass


def handed_over(values: Mapping[str, Any]) -> dict[str, Any]:
    """The `values`, which nothing else will use. So `numbers` makes no copy of an array of floats in them."""
    return {
        key: value.view(_HandedOver) if type(value) is np.ndarray and value.dtype == np.float64 else value
        for key, value in values.items()
    }


def numbers(key: str, value: Any) -> Array:
    """A float64 copy of numbers in any shape.

    Args:
        key: What a message calls the value.
        value: A number, nested lists or an array. ``None`` inside a list, or a masked entry, is NaN.
    """
    try:
        array = np.asarray(value)
    except ValueError:
        raise InputError(f"{key}: its rows differ in length") from None
    check_shapes({key: array.shape})
    if isinstance(value, _HandedOver) and array.flags.writeable:
        return array
    if array.dtype.kind == "c":
        raise InputError(f"{key}: holds complex numbers")
    if array.dtype.kind in "OSU":
        for entry in np.asarray(value, dtype=object).flat:
            if isinstance(entry, str | bytes):
                raise InputError(f"{key}: holds the text {entry[:40]!r}, where numbers are needed")
    try:
        if array.dtype.kind in "biufO":
            return np.ma.filled(value.astype(float), np.nan) if np.ma.isMA(value) else array.astype(float)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{key}: holds something other than float64 numbers")


def reshaped(key: str, array: Array, wanted: Wanted, context: str = "") -> Array:
    """An array in the shape that is needed.

    Args:
        key: What a message calls the array.
        array: It may have axes of size 1 added or dropped. If a size is left open, that could mean two
            things, so it may only have leading ones dropped.
        wanted: The shape; ``None`` is any size.
        context: Words that tell, in a message, why this shape is needed.
    """
    if array.shape == wanted:
        return array
    sizes = [size for size in wanted if size is not None]
    if len(sizes) < len(wanted):
        padded = (1,) * (len(wanted) - array.ndim) + array.shape
        if _matches(padded, wanted):
            return array.reshape(padded)
    elif fits(array.shape, tuple(sizes)):
        return array.reshape(sizes)
    hint = _hint(array.shape, wanted)
    raise InputError(f"{key}: has shape {array.shape}, but {_described(wanted)} is needed{context}{hint}")


def fits(shape: Shape, wanted: Shape) -> bool:
    """Whether two shapes are the same but for axes of size 1, or both empty."""
    if 0 in shape or 0 in wanted:
        return 0 in shape and 0 in wanted
    return [size for size in shape if size != 1] == [size for size in wanted if size != 1]


def is_diagonal(matrix: Array) -> bool:
    return np.count_nonzero(matrix) == np.count_nonzero(matrix.diagonal())


def _matches(shape: Shape, wanted: Wanted) -> bool:
    if len(shape) != len(wanted):
        return False
    return all(needed in (size, None) for size, needed in zip(shape, wanted, strict=True))


def _described(wanted: Wanted) -> str:
    if None in wanted:
        return " × ".join("any" if size is None else str(size) for size in wanted)
    return str(wanted) if wanted else "one number"


def _hint(shape: Shape, wanted: Wanted) -> str:
    if len(wanted) == len(shape) == 3 and shape[:2] == wanted[1:] != shape[1:]:
        return f"; {EPOCH_FIRST} (in MATLAB, permute(a, [3 1 2]))"
    if shape == wanted[::-1]:
        return "; it looks transposed"
    return ""

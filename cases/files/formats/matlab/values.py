"""What MATLAB's kinds of variable mean here, in every version of the MAT-file."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....support.arrays import Array
from ....support.errors import InputError
from ....support.limits import MAX_STATES, check_size
from ...damage import UnreadableValue

_ADVICE = {
    "complex": "holds complex numbers",
    "struct": "is a struct, which is read only as the file's one variable, 1×1 and with flat fields; "
    "if it holds the case, use save(file, '-struct', 's'), and if not, leave it out",
    "cell": "is a cell array of something other than char; stack matrices in one array, the epoch first: "
    "permute(cat(3, c{:}), [3 1 2])",
    "object": "is a MATLAB object, such as a string or a table; convert it with char, cellstr or double",
}


def refusal(key: str, kind: str) -> InputError:
    """The error for the variable `key`, whose `kind` is complex, struct, cell or object."""
    if kind == "struct":  # It may hold the keys, and so its own name does not matter.
        return InputError(f"{key}: {_ADVICE[kind]}")
    return UnreadableValue(key, _ADVICE[kind])


def check_cell(key: str, shape: tuple[int, ...]) -> None:
    """Refuse the cell array `key` if its `shape` is too large for a list of names, all that it can be."""
    try:
        check_size("the number of cells", math.prod(shape), MAX_STATES)
    except InputError as error:
        raise UnreadableValue(key, str(error)) from None


def cells_in_order(key: str, cells: list[str], shape: tuple[int, ...]) -> list[str]:
    """The `cells` come by columns. Known failures are pairs, which a table of two columns has in its rows."""
    if key != "known_failures" or len(shape) != 2 or shape[1] != 2:
        return cells
    rows = shape[0]
    return [cell for pair in zip(cells[:rows], cells[rows:], strict=True) for cell in pair]


def text_rows(units: NDArray[Any]) -> list[str]:
    """The rows of a char matrix of UTF-8, UTF-16 or UTF-32 `units`, less the blanks that pad them."""
    if not units.size:
        return []
    encoding = {1: "utf-8", 2: "utf-16-le", 4: "utf-32-le"}[units.itemsize]
    rows = [row.astype(f"<u{units.itemsize}").tobytes().decode(encoding, "replace") for row in units]
    return rows if len(rows) == 1 else [row.rstrip(" \0") for row in rows]


def dense(shape: tuple[int, ...], rows: NDArray[Any], starts: NDArray[Any], values: NDArray[Any]) -> Array:
    """The full form of a sparse matrix stored by columns.

    Args:
        shape: Its m×n.
        rows: The row of each stored entry.
        starts: n + 1. Where each column starts among the stored entries, and where the last ends.
        values: The stored entries.
    """
    count = int(starts[-1])
    columns = np.searchsorted(starts, np.arange(min(count, len(rows))), side="right") - 1
    if len(starts) != shape[1] + 1 or min(len(rows), len(values)) < count or (rows[:count] < 0).any():
        raise ValueError("a sparse matrix has wrong indices")
    matrix = np.zeros(shape)
    matrix[rows[:count], columns] = values[:count]
    return matrix

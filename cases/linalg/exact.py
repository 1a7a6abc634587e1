"""Exact ranks and null spaces, by arithmetic modulo a prime. No tolerance is involved.

A float is a rational number, so a matrix of floats has an exact rank. Its rank modulo a prime is the same
unless the prime divides every largest non-zero minor: a chance of about 1e-18 for the prime used here.
"""

import contextlib
import threading
from collections.abc import Iterator, Sequence
from typing import Any

import flint
import numpy as np
from numpy.typing import NDArray

# Far from any power of two, so that the regular bit patterns of floats do not meet it.
PRIME = 3141592653589793239
_CLEARLY_REGULAR = 1e-6
"""A squared singular value that the rounding of a product and its Cholesky factor cannot make from 0."""
_ENTRIES_AT_ONCE = 2**20
_PRECISION_LOCK = threading.RLock()


@contextlib.contextmanager
def working_precision(bits: int) -> Iterator[None]:
    """Compute with `bits` bits in python-flint. The process has one setting, so threads take turns."""
    with _PRECISION_LOCK, flint.ctx.workprec(bits):
        yield


def residues(matrix: NDArray[Any]) -> Any:
    """An m×n `matrix` of floats or fractions, modulo `PRIME`."""
    inverses: dict[int, int] = {}
    entries = []
    for value in matrix.ravel().tolist():
        if not value:
            entries.append(0)
            continue
        top, bottom = value.as_integer_ratio()
        if bottom not in inverses:
            inverses[bottom] = pow(bottom, -1, PRIME)
        entries.append(top * inverses[bottom] % PRIME)
    return flint.nmod_mat(matrix.shape[0], matrix.shape[1], entries, PRIME)


def part(matrix: Any, rows: Sequence[int], columns: Sequence[int] | None = None) -> Any:
    """Some `rows` and `columns` of a matrix of residues, in that order. The default is every column."""
    columns = range(matrix.ncols()) if columns is None else columns
    listed = matrix.tolist()
    return flint.nmod_mat(len(rows), len(columns), [listed[i][k] for i in rows for k in columns], PRIME)


def side_by_side(left: Any, right: Any) -> Any:
    """Two matrices of residues as one."""
    entries = [entry for a, b in zip(left.tolist(), right.tolist(), strict=True) for entry in (*a, *b)]
    return flint.nmod_mat(left.nrows(), left.ncols() + right.ncols(), entries, PRIME)


def pattern(matrix: Any) -> NDArray[np.bool_]:
    """Which entries of a matrix of residues are not zero."""
    return np.array([int(entry) != 0 for entry in matrix.entries()], bool).reshape(
        matrix.nrows(), matrix.ncols()
    )


def null_space(matrix: Any) -> Any:
    """Independent columns that span what a matrix of residues maps to zero."""
    basis, size = matrix.nullspace()
    return part(basis, range(basis.nrows()), range(size))


def echelon(matrix: Any) -> tuple[Any, list[int]]:
    """The reduced echelon form of a matrix of residues or fractions, and the column of each pivot."""
    reduced, row_count = matrix.rref()
    nonzero_rows = reduced.tolist()[:row_count]
    return reduced, [next(k for k, entry in enumerate(row) if entry != 0) for row in nonzero_rows]


def independent_columns(matrix: NDArray[Any]) -> list[int]:
    """The columns of an m×n `matrix` that are not combinations of those to their left."""
    return echelon(residues(matrix))[1]


def rank(matrix: NDArray[Any]) -> int:
    """The exact rank of an m×n `matrix` of floats or fractions."""
    return residues(matrix).rank()


def has_independent_rows(matrix: NDArray[np.float64]) -> bool:
    """Whether an m×n `matrix` has rank m. Only one that is nearly singular gets the exact test."""
    used = matrix[:, matrix.any(axis=0)]
    if used.shape[1] < len(used):
        return False
    return not _doubtful(used[None]).size or rank(used) == len(used)


def singular(matrices: NDArray[np.float64]) -> Iterator[int]:
    """The indices of the singular ones of k×n×n `matrices`. Only nearly singular ones get the exact test."""
    n = matrices.shape[1]
    at_once = max(_ENTRIES_AT_ONCE // max(n * n, 1), 1)
    for start in range(0, len(matrices), at_once):
        for j in start + _doubtful(matrices[start : start + at_once]):
            if not matrices[j].any(axis=1).all() or rank(matrices[j]) < n:
                yield int(j)


def first_singular(matrices: NDArray[np.float64]) -> int | None:
    """The first of `singular`, if there is one."""
    return next(singular(matrices), None)


def _doubtful(matrices: NDArray[np.float64]) -> NDArray[np.intp]:
    """The indices of the matrices whose least singular value, after scaling, is below 1e-10."""
    with np.errstate(all="ignore"):
        scaled = matrices / np.abs(matrices).max(axis=1, keepdims=True)
        scaled = np.nan_to_num(scaled / np.abs(scaled).max(axis=2, keepdims=True))
    with contextlib.suppress(np.linalg.LinAlgError):  # This is far quicker, and as a rule clears them all.
        np.linalg.cholesky(scaled @ scaled.swapaxes(1, 2) - _CLEARLY_REGULAR * np.eye(scaled.shape[1]))
        return np.zeros(0, np.intp)
    return np.flatnonzero(np.linalg.svd(scaled, compute_uv=False)[:, -1] < 1e-10)

"""Ranks without a tolerance.

A float is a rational number, so a matrix of floats has an exact rank. Its rank modulo a prime is the same
unless the prime divides every largest non-zero minor: a chance of about 1e-18 for the prime used here.
"""

import contextlib
import threading
from collections.abc import Iterator
from typing import Any

import flint
import numpy as np
from numpy.typing import NDArray

# Far from any power of two, so that the regular bit patterns of floats do not meet it.
PRIME = 3141592653589793239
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
        top, bottom = value.as_integer_ratio()
        if bottom not in inverses:
            inverses[bottom] = pow(bottom, -1, PRIME)
        entries.append(top * inverses[bottom] % PRIME)
    return flint.nmod_mat(matrix.shape[0], matrix.shape[1], entries, PRIME)


def independent_columns(matrix: NDArray[Any]) -> list[int]:
    """The columns of an m×n `matrix` that are not combinations of those to their left."""
    echelon, row_count = residues(matrix).rref()
    nonzero_rows = echelon.tolist()[:row_count]
    return [next(k for k, entry in enumerate(row) if int(entry)) for row in nonzero_rows]


def rank(matrix: NDArray[Any]) -> int:
    """The exact rank of an m×n `matrix` of floats or fractions."""
    return residues(matrix).rank()


def first_singular(matrices: NDArray[np.float64]) -> int | None:
    """The index of the first singular one of k×n×n `matrices`. Only doubtful ones get the exact test."""
    n = matrices.shape[1]
    at_once = max(_ENTRIES_AT_ONCE // max(n * n, 1), 1)
    for start in range(0, len(matrices), at_once):
        for j in start + _doubtful(matrices[start : start + at_once]):
            if rank(matrices[j]) < n:
                return int(j)
    return None


def _doubtful(matrices: NDArray[np.float64]) -> NDArray[np.intp]:
    with np.errstate(all="ignore"):
        scaled = matrices / np.abs(matrices).max(axis=1, keepdims=True)
        scaled = np.nan_to_num(scaled / np.abs(scaled).max(axis=2, keepdims=True))
    return np.flatnonzero(np.linalg.svd(scaled, compute_uv=False)[:, -1] < 1e-10)

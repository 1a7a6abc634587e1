"""The commonest operations of `noisy`, compiled, for matrices so small that NumPy's time goes in its calls.

Each takes stacks of runs, the runs' levels of noise, and a standard normal number for each entry that it
disturbs. A test holds them to the NumPy that they stand in for.

numba notices a change only to a function's own file, so everything that is compiled is in this one.
"""

import math
from typing import Any

import numba
import numpy as np

from ...cases.support.arrays import Array
from .compiler import compiled, helper

_types: Any = numba.types
_STACK = _types.Array(numba.float64, 3, "A", readonly=True)
_RESULT = numba.float64[:, :, ::1]
_VECTOR = numba.float64[::1]


@compiled(_STACK, _STACK, _VECTOR, _VECTOR, _RESULT)
def disturbed(array: Array, size: Array, levels: Array, normal: Array, result: Array) -> None:
    runs, rows, columns = result.shape
    for run in range(runs):
        for i in range(rows):
            first = (run * rows + i) * columns
            for k in range(columns):
                result[run, i, k] = array[run, i, k] + normal[first + k] * (levels[run] * size[run, i, k])


@compiled(_STACK, _VECTOR, _VECTOR, _RESULT)
def symmetric(matrix: Array, levels: Array, normal: Array, result: Array) -> None:
    runs, n, _ = result.shape
    for run in range(runs):
        for i in range(n):
            first = (run * n + i) * n
            for k in range(i + 1):
                entry = matrix[run, i, k] + normal[first + k] * (levels[run] * matrix[run, i, k])
                result[run, i, k] = entry
                result[run, k, i] = entry


@compiled(_STACK, _STACK, _VECTOR, _VECTOR, _RESULT)
def product(left: Array, right: Array, levels: Array, normal: Array, result: Array) -> None:
    """Two rows are taken at a time, so that their sums need not wait for each other."""
    runs, rows, columns = result.shape
    for run in range(runs):
        for i in range(0, rows, 2):
            below = min(i + 1, rows - 1)
            for k in range(columns):
                total = size = total_below = size_below = 0.0
                for l in range(left.shape[2]):
                    term = left[run, i, l] * right[run, l, k]
                    term_below = left[run, below, l] * right[run, l, k]
                    total += term
                    size += abs(term)
                    total_below += term_below
                    size_below += abs(term_below)
                noise = normal[(run * rows + i) * columns + k]
                noise_below = normal[(run * rows + below) * columns + k]
                result[run, i, k] = total + noise * (levels[run] * size)
                result[run, below, k] = total_below + noise_below * (levels[run] * size_below)


@helper
def _scale_of(matrix: Array, k: int, start: int) -> float:
    """What brings column k, from row `start` down, to a size whose squares neither overflow nor underflow."""
    largest = 1e-300
    for i in range(start, len(matrix)):
        largest = max(largest, abs(matrix[i, k]))
    return 1 / largest


@helper
def _reflect(matrix: Array, k: int, u: Array, sums: Array) -> None:
    """Clear column k below the diagonal by Householder's reflection (Appendix A). The vectors are spare."""
    rows, columns = matrix.shape
    scale = _scale_of(matrix, k, k)
    squares = 0.0
    for i in range(k, rows):
        u[i] = matrix[i, k] * scale
        squares += u[i] ** 2
        matrix[i, k] = 0.0
    if squares == 0:
        return
    norm = math.copysign(math.sqrt(squares), u[k])
    matrix[k, k] = -norm / scale
    u[k] += norm
    later = range(np.uintp(k + 1), np.uintp(columns))  # An index with no sign needs no check.
    for c in later:
        sums[c] = 0.0
    for i in range(k, rows):
        weight = u[i]
        for c in later:
            sums[c] += weight * matrix[i, c]
    beta = 1 / (norm * u[k])
    for i in range(k, rows):
        weight = beta * u[i]
        for c in later:
            matrix[i, c] -= weight * sums[c]


@compiled(_STACK, _VECTOR, _VECTOR, _RESULT)
def triangularised(array: Array, levels: Array, normal: Array, result: Array) -> None:
    """If `result` has more columns than the array, one for each row, they get Qᵀ."""
    runs, rows, columns = array.shape
    u = np.empty(rows)
    sums = np.empty(result.shape[2])
    for run in range(runs):
        matrix = result[run]
        for i in range(rows):
            for k in range(result.shape[2]):
                matrix[i, k] = array[run, i, k] if k < columns else 1.0 * (k - columns == i)
        for k in range(columns):
            scale = _scale_of(matrix, k, 0)
            squares = 0.0
            for i in range(rows):
                squares += (matrix[i, k] * scale) ** 2
            size = levels[run] * math.sqrt(squares) / scale
            for i in range(rows):
                matrix[i, k] += normal[(run * rows + i) * columns + k] * size
        for k in range(min(columns, rows - 1)):
            _reflect(matrix, k, u, sums)


@compiled(_STACK, _RESULT)
def invert(matrices: Array, X: Array) -> None:
    """By elimination with partial pivoting. A singular matrix gets NaN."""
    runs, n, _ = matrices.shape
    both = np.empty((n, 2 * n))
    for run in range(runs):
        for i in range(n):
            for k in range(n):
                both[i, k] = matrices[run, i, k]
                both[i, n + k] = i == k
        is_singular = False
        for k in range(n):
            pivot = k
            for i in range(k + 1, n):
                if abs(both[i, k]) > abs(both[pivot, k]):
                    pivot = i
            for c in range(2 * n):
                both[k, c], both[pivot, c] = both[pivot, c], both[k, c]
            is_singular |= both[k, k] == 0
            for i in range(k + 1, n):
                factor = both[i, k] / both[k, k]
                for c in range(k + 1, 2 * n):
                    both[i, c] -= factor * both[k, c]
        for c in range(n):
            for i in range(n - 1, -1, -1):
                rest = both[i, n + c]
                for k in range(i + 1, n):
                    rest -= both[i, k] * X[run, k, c]
                X[run, i, c] = math.nan if is_singular else rest / both[i, i]


@compiled(_STACK, _RESULT)
def back_substitute(R: Array, X: Array) -> None:
    """Replace X by ``R⁻¹ X``, for an upper triangular R; by NaN if that is singular."""
    runs, rows, columns = X.shape
    for run in range(runs):
        for i in range(rows - 1, -1, -1):
            if R[run, i, i] == 0:
                X[run] = np.nan
                break
            for c in range(columns):
                X[run, i, c] /= R[run, i, i]
            for above in range(i):
                weight = R[run, above, i]
                for c in range(columns):
                    X[run, above, c] -= weight * X[run, i, c]

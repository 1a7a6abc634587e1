"""Compiled double-double arithmetic.

A number is the unevaluated sum of a high and a low float. An array has its high parts in ``array[0]`` and its
low parts in ``array[1]``, so that a row of either is contiguous. Every operation errs by a few times 2⁻¹⁰⁶
of its operands. A function that Python calls takes a stack of such arrays, one for each epoch. Nearly all
the time goes in `_add_multiple`, which the compiler vectorises.

numba notices a change only to a function's own file, so everything that is compiled is in this one.
"""

import math
from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic

from ...cases.support.arrays import Array
from .compiler import compiled, helper

Pair = tuple[float, float]

ADD, MULTIPLY, DIVIDE, SQUARE_ROOT = range(4)

_intrinsic: Any = intrinsic
_PAIRS = numba.float64[:, ::1]
_MATRICES = numba.float64[:, :, :, ::1]


@_intrinsic
def _fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """``a b + c`` with one rounding."""
    number = numba.float64
    return number(number, number, number), lambda _, builder, __, arguments: builder.fma(*arguments)


@helper
def _normalised(large: float, small: float) -> Pair:
    high = large + small
    return high, small - (high - large)


@helper
def _sum(a: Pair, b: Pair) -> Pair:
    """``a + b``. Knuth's two-sum gives the rounding error of the high parts exactly."""
    high = a[0] + b[0]
    from_b = high - a[0]
    error = (a[0] - (high - from_b)) + (b[0] - from_b)
    return _normalised(high, error + (a[1] + b[1]))


@helper
def _raw_product(a: Pair, b: Pair) -> Pair:
    high = a[0] * b[0]
    error = _fma(a[0], b[0], -high)
    return high, _fma(a[1], b[0], _fma(a[0], b[1], error))


@helper
def _product(a: Pair, b: Pair) -> Pair:
    high, low = _raw_product(a, b)
    return _normalised(high, low)


@helper
def _negated(a: Pair) -> Pair:
    return -a[0], -a[1]


@helper
def _quotient(a: Pair, b: Pair) -> Pair:
    first = a[0] / b[0]
    remainder = _sum(a, _raw_product(b, (-first, 0.0)))
    return _normalised(first, remainder[0] / b[0])


@helper
def _square_root(a: Pair) -> Pair:
    if not a[0] > 0:
        return (0.0 if a[0] == 0 else math.nan), 0.0
    first = math.sqrt(a[0])
    return _normalised(first, (_fma(-first, first, a[0]) + a[1]) / (2 * first))


@helper
def _get(A: Array, row: int, column: int) -> Pair:
    return A[0, row, column], A[1, row, column]


@helper
def _set(A: Array, row: int, column: int, value: Pair) -> None:
    A[0, row, column] = value[0]
    A[1, row, column] = value[1]


@helper
def _add_multiple(A: Array, row: int, factor: Pair, B: Array, source: int, start: int, stop: int) -> None:
    """Add `factor` times row `source` of B to a row of A, from column `start` to `stop`."""
    if factor[0] == 0:
        return
    for c in range(np.uintp(start), np.uintp(stop)):  # An index with no sign needs no check.
        term = _raw_product(factor, (B[0, source, c], B[1, source, c]))
        A[0, row, c], A[1, row, c] = _sum((A[0, row, c], A[1, row, c]), term)


@helper
def _divide_row(A: Array, row: int, divisor: Pair, start: int, stop: int) -> None:
    for c in range(np.uintp(start), np.uintp(stop)):
        A[0, row, c], A[1, row, c] = _quotient((A[0, row, c], A[1, row, c]), divisor)


@helper
def _extent(A: Array, row: int) -> tuple[int, int]:
    """Where a row's leading zeros end and its trailing zeros begin."""
    start = 0
    stop = A.shape[2]
    while stop > 0 and A[0, row, stop - 1] == 0:
        stop -= 1
    while start < stop and A[0, row, start] == 0:
        start += 1
    return start, stop


@compiled(numba.int64, _PAIRS, _PAIRS)
def entry_by_entry(operation: int, a: Array, b: Array) -> None:
    """Replace each number of `a` by the result of the operation on it and the matching one of `b`."""
    for i in range(a.shape[1]):
        left = (a[0, i], a[1, i])
        right = (b[0, i], b[1, i])
        if operation == ADD:
            result = _sum(left, right)
        elif operation == MULTIPLY:
            result = _product(left, right)
        elif operation == DIVIDE:
            result = _quotient(left, right)
        else:
            result = _square_root(left)
        a[0, i], a[1, i] = result


@helper
def _add_product(C: Array, A: Array, B: Array) -> None:
    """``C += A B``. Zeros in A, and at the ends of B's rows, cost nothing."""
    for l in range(B.shape[1]):
        start, stop = _extent(B, l)
        for i in range(A.shape[1]):
            _add_multiple(C, i, _get(A, i, l), B, l, start, stop)


@helper
def _back_substitute(R: Array, X: Array) -> None:
    """Replace X by ``R⁻¹ X``, for an upper triangular R."""
    for i in range(R.shape[1] - 1, -1, -1):
        start, stop = _extent(X, i)
        _divide_row(X, i, _get(R, i, i), start, stop)
        for above in range(i):
            _add_multiple(X, above, _negated(_get(R, above, i)), X, i, start, stop)


@helper
def _eliminate(A: Array, B: Array) -> None:
    """Make A upper triangular by elimination with partial pivoting, and do the same to the rows of B.

    What is left below the diagonal means nothing.
    """
    n = A.shape[1]
    for k in range(n):
        pivot = k
        for i in range(k + 1, n):
            if abs(A[0, i, k]) > abs(A[0, pivot, k]):
                pivot = i
        for rows in (A, B):
            for c in range(rows.shape[2]):
                kept = _get(rows, k, c)
                _set(rows, k, c, _get(rows, pivot, c))
                _set(rows, pivot, c, kept)
        start, stop = _extent(B, k)
        for i in range(k + 1, n):
            factor = _negated(_quotient(_get(A, i, k), _get(A, k, k)))
            _add_multiple(A, i, factor, A, k, k + 1, n)
            _add_multiple(B, i, factor, B, k, start, stop)


@helper
def _cholesky(A: Array) -> None:
    """Replace the upper triangle of A by the R for which ``Rᵀ R = A``."""
    n = A.shape[1]
    for k in range(n):
        _divide_row(A, k, _square_root(_get(A, k, k)), k, n)
        for i in range(k + 1, n):
            _add_multiple(A, i, _negated(_get(A, k, i)), A, k, i, n)


@helper
def _column_norm(A: Array, k: int) -> Pair:
    """The norm of column k from the diagonal down. Scaling by a power of two keeps the squares in range."""
    largest = 0.0
    for i in range(k, A.shape[1]):
        largest = max(largest, abs(A[0, i, k]))
    scale = math.ldexp(1.0, -max(math.frexp(largest)[1], -1000))
    squares = (0.0, 0.0)
    for i in range(k, A.shape[1]):
        scaled = (A[0, i, k] * scale, A[1, i, k] * scale)
        squares = _sum(squares, _raw_product(scaled, scaled))
    norm = _square_root(squares)
    return norm[0] / scale, norm[1] / scale


@helper
def _reflect(A: Array, U: Array, k: int, start: int, sums: Array) -> None:
    """Apply ``I − u uᵀ / u[k]`` to A from column `start` on, where u is row k of U. `sums` is a spare row."""
    stop = A.shape[2]
    for c in range(start, stop):
        _set(sums, 0, c, (0.0, 0.0))
    for i in range(k, A.shape[1]):
        _add_multiple(sums, 0, _get(U, k, i), A, i, start, stop)
    _divide_row(sums, 0, _negated(_get(U, k, k)), start, stop)
    for i in range(k, A.shape[1]):
        _add_multiple(A, i, _get(U, k, i), sums, 0, start, stop)


@helper
def _triangularise(A: Array, U: Array, sums: Array) -> None:
    """Householder reduction of A (Appendix A). U starts as zeros; its row k gets reflection k's vector."""
    for k in range(U.shape[1]):
        last = A.shape[1] - 1
        while last > k and A[0, last, k] == 0:
            last -= 1
        if last == k:
            continue
        norm = _column_norm(A, k)
        if A[0, k, k] < 0:
            norm = _negated(norm)
        for i in range(k, last + 1):
            if A[0, i, k] != 0:
                _set(U, k, i, _quotient(_get(A, i, k), norm))
                _set(A, i, k, (0.0, 0.0))
        _set(U, k, k, _sum(_get(U, k, k), (1.0, 0.0)))
        _set(A, k, k, _negated(norm))
        _reflect(A, U, k, k + 1, sums)


@helper
def _apply_reflections(Q: Array, U: Array, sums: Array) -> None:
    """Turn the first columns of the identity into those of the Q whose reflections are in U."""
    for k in range(U.shape[1] - 1, -1, -1):
        if U[0, k, k] != 0:
            _reflect(Q, U, k, k, sums)


@compiled(_MATRICES, _MATRICES, _MATRICES)
def add_product(C: Array, A: Array, B: Array) -> None:
    for j in range(len(C)):
        _add_product(C[j], A[j], B[j])


@compiled(_MATRICES, _MATRICES)
def back_substitute(R: Array, X: Array) -> None:
    for j in range(len(X)):
        _back_substitute(R[j], X[j])


@compiled(_MATRICES, _MATRICES)
def eliminate(A: Array, B: Array) -> None:
    for j in range(len(A)):
        _eliminate(A[j], B[j])


@compiled(_MATRICES)
def cholesky(A: Array) -> None:
    for j in range(len(A)):
        _cholesky(A[j])


@compiled(_MATRICES, _MATRICES, _MATRICES)
def triangularise(A: Array, U: Array, sums: Array) -> None:
    for j in range(len(A)):
        _triangularise(A[j], U[j], sums[0])


@compiled(_MATRICES, _MATRICES, _MATRICES)
def apply_reflections(Q: Array, U: Array, sums: Array) -> None:
    for j in range(len(Q)):
        _apply_reflections(Q[j], U[j], sums[0])

"""Copies, products and inverses of small matrices. A `Matrix` that is written to lies in a padded buffer."""

from typing import Any

from .jit import Buffer, Matrix, Source, inlined, subroutine
from .lanes import double_zeros, entry, fma, lane, load, put, replaced, spread, store, triple_zeros, zeros
from .target import LANES


@inlined
def round_down(index: int, power_of_two: int) -> int:
    """The last multiple of `power_of_two` that is not past `index`."""
    return index & -power_of_two


@inlined
def clear(C: Matrix) -> None:
    """Zero `C`, and on to the end of its last lanes."""
    for c in range(0, C.shape[1], LANES):
        for i in range(len(C)):
            store(C, i, c, zeros())


@inlined
def total(value: Any) -> float:
    """The sum of `LANES` lanes."""
    result = 0.0
    for c in range(LANES):
        result += lane(value, c)
    return result


@subroutine
def copy(C: Matrix, A: Source) -> None:
    """Put `A` in the top left corner of `C`, and touch nothing else."""
    rows, columns = A.shape
    contiguous = A.strides[1] == A.itemsize and C.strides[1] == C.itemsize
    if contiguous and columns >= LANES:
        for start in range(0, columns, LANES):
            c = min(start, columns - LANES)
            for i in range(rows):
                store(C, i, c, load(A, i, c, zeros()))
    else:
        for c in range(columns):
            for i in range(rows):
                put(C, i, c, entry(A, i, c))


@inlined
def _four_rows(
    A: Source, rows: tuple[int, int, int, int], inner: tuple[int, int], B: Source, c: int, zero: Any
) -> Any:
    """Four rows of ``A B``, from column `c`, as wide as `zero`. They share each load of `B`."""
    s0 = s1 = s2 = s3 = zero
    for l in range(inner[0], inner[1]):
        b = load(B, l, c, zero)
        s0 = fma(spread(entry(A, rows[0], l), b), b, s0)
        s1 = fma(spread(entry(A, rows[1], l), b), b, s1)
        s2 = fma(spread(entry(A, rows[2], l), b), b, s2)
        s3 = fma(spread(entry(A, rows[3], l), b), b, s3)
    return s0, s1, s2, s3


@inlined
def _multiply_lanes(C: Matrix, A: Source, B: Source, c: int, zero: Any, sign: float, add: bool) -> None:
    """`multiply`, for the columns from `c` that are as many as the lanes of `zero`."""
    last = len(A) - 1
    i = 0
    while i <= last:
        # Where fewer than four rows are left, the last is repeated.
        rows = (i, min(i + 1, last), min(i + 2, last), min(i + 3, last))
        s0, s1, s2, s3 = _four_rows(A, rows, (0, A.shape[1]), B, c, zero)
        scale = spread(sign, zero)
        if add:
            s0 = fma(scale, s0, load(C, i, c, zero))
            s1 = fma(scale, s1, load(C, rows[1], c, zero))
            s2 = fma(scale, s2, load(C, rows[2], c, zero))
            s3 = fma(scale, s3, load(C, rows[3], c, zero))
        else:
            s0 = scale * s0
            s1 = scale * s1
            s2 = scale * s2
            s3 = scale * s3
        store(C, i, c, s0)
        store(C, rows[1], c, s1)
        store(C, rows[2], c, s2)
        store(C, rows[3], c, s3)
        i += 4


@subroutine
def multiply(C: Matrix, A: Source, B: Source, sign: float, add: bool) -> None:
    """``C = sign A B``, or ``C += sign A B``. It runs on to the end of the last lanes of `B` and `C`."""
    width = B.shape[1]
    c = 0
    while width - c > 2 * LANES:
        _multiply_lanes(C, A, B, c, triple_zeros(), sign, add)
        c += 3 * LANES
    if width - c > LANES:
        _multiply_lanes(C, A, B, c, double_zeros(), sign, add)
    elif width > c:
        _multiply_lanes(C, A, B, c, zeros(), sign, add)


@inlined
def _gram_lanes(P: Buffer, A: Buffer, inner: int, full: int, c: int, zero: Any) -> None:
    """`gram`, for the columns from `c` that are as many as the lanes of `zero`."""
    for row in range(0, len(P), 4):
        i = min(row, len(P) - 4)
        later_column = max(i, c)
        first = later_column if later_column >= full else 0  # The rows above it hold zeros.
        s0, s1, s2, s3 = _four_rows(A.T, (i, i + 1, i + 2, i + 3), (first, inner), A, c, zero)
        store(P, i, c, s0)
        store(P, i + 1, c, s1)
        store(P, i + 2, c, s2)
        store(P, i + 3, c, s3)


@subroutine
def gram(P: Buffer, A: Buffer, inner: int, full: int) -> None:
    """``P = AᵀA`` for the first `inner` rows of `A`, which is zero above its diagonal from column `full` on.

    `P` has no padding, so its last lanes and rows overlap those before them.
    """
    n = len(P)
    if n < LANES:
        for i in range(n):
            sums = zeros()
            for l in range(inner):
                sums = fma(spread(entry(A, l, i), sums), load(A, l, 0, sums), sums)
            for c in range(n):
                put(P, i, c, lane(sums, c))
        return
    c = 0
    while n - c > 2 * LANES and n >= 3 * LANES:
        _gram_lanes(P, A, inner, full, min(c, n - 3 * LANES), triple_zeros())
        c += 3 * LANES
    while n - c > LANES and n >= 2 * LANES:
        _gram_lanes(P, A, inner, full, min(c, n - 2 * LANES), double_zeros())
        c += 2 * LANES
    while n > c:
        _gram_lanes(P, A, inner, full, min(c, n - LANES), zeros())
        c += LANES


@inlined
def _invert_lanes(U: Buffer, R: Source, i: int, c: int, zero: Any) -> None:
    """`invert`, for the columns of row `i` from `c` that are as many as the lanes of `zero`."""
    row = load(U, i, c, zero)
    for l in range(c, i):
        row = fma(spread(-entry(R, l, i), zero), load(U, l, c, zero), row)
    store(U, i, c, row / spread(entry(R, i, i), zero))


@subroutine
def invert(U: Buffer, R: Source) -> None:
    """``U = R⁻ᵀ`` for an upper triangular `R`.

    Each row of R⁻¹ is the solution of its own system, so a product with it is as good as back substitution.
    """
    n = len(R)
    for c in range(0, n, LANES):
        for i in range(n):
            store(U, i, c, replaced(zeros(), i - c, 1.0))
    for i in range(n):
        c = 0
        while i - c >= 2 * LANES:
            _invert_lanes(U, R, i, c, triple_zeros())
            c += 3 * LANES
        if i - c >= LANES:
            _invert_lanes(U, R, i, c, double_zeros())
        elif i >= c:
            _invert_lanes(U, R, i, c, zeros())


@inlined
def swap_rows(W: Buffer, a: int, b: int, start: int, stop: int) -> None:
    """Exchange rows `a` and `b`, from column `start` to `stop` and on to the end of those lanes."""
    for c in range(start, stop, LANES):
        row_a = load(W, a, c, zeros())
        row_b = load(W, b, c, zeros())
        store(W, a, c, row_b)
        store(W, b, c, row_a)


@inlined
def subtract_row(E: Buffer, i: int, factor: float, p: int, start: int, stop: int) -> None:
    """Take `factor` times row `p` from row `i`, in the same columns as `swap_rows`."""
    if factor != 0:
        multiplier = spread(-factor, zeros())
        for c in range(start, stop, LANES):
            store(E, i, c, fma(multiplier, load(E, p, c, zeros()), load(E, i, c, zeros())))

"""Copies, products and solutions of small matrices. A `Matrix` that is written to lies in a padded buffer."""

from .jit import Buffer, Matrix, Source, compiled, inlined
from .lanes import LANES, entry, fma, lane, load, spread, store


@inlined
def clear(C: Matrix) -> None:
    """Zero `C`, and on to the end of its last lanes."""
    for i in range(C.shape[0]):
        for c in range(0, C.shape[1], LANES):
            store(C, i, c, spread(0.0))


@compiled
def copy(C: Matrix, A: Source) -> None:
    """Put `A` in the top left corner of `C`, and touch nothing else."""
    rows, columns = A.shape
    if columns >= LANES and A.strides[1] == C.strides[1] == 8:
        for i in range(rows):
            for c in range(0, columns - LANES, LANES):
                store(C, i, c, load(A, i, c))
            store(C, i, columns - LANES, load(A, i, columns - LANES))
    else:
        for c in range(columns):
            for i in range(rows):
                C[i, c] = entry(A, i, c)


@compiled
def multiply(C: Matrix, A: Source, B: Source, sign: float, add: bool) -> None:
    """``C = sign A B``, or ``C += sign A B``. It runs on to the end of the last lanes of `B` and `C`."""
    (rows, inner), scale = A.shape, spread(sign)
    for c in range(0, B.shape[1], LANES):
        for i in range(0, rows, 4):
            # Four rows share each load of B. Past the last row, that one is repeated.
            i1, i2, i3 = min(i + 1, rows - 1), min(i + 2, rows - 1), min(i + 3, rows - 1)
            s0 = s1 = s2 = s3 = c0 = c1 = c2 = c3 = spread(0.0)
            for l in range(inner):
                b = load(B, l, c)
                s0, s1 = fma(spread(entry(A, i, l)), b, s0), fma(spread(entry(A, i1, l)), b, s1)
                s2, s3 = fma(spread(entry(A, i2, l)), b, s2), fma(spread(entry(A, i3, l)), b, s3)
            if add:
                c0, c1, c2, c3 = load(C, i, c), load(C, i1, c), load(C, i2, c), load(C, i3, c)
            store(C, i, c, fma(scale, s0, c0))
            store(C, i1, c, fma(scale, s1, c1))
            store(C, i2, c, fma(scale, s2, c2))
            store(C, i3, c, fma(scale, s3, c3))


@compiled
def gram(P: Buffer, A: Buffer, inner: int) -> None:
    """``P = AᵀA`` for the top left of `A`. `P` has no padding, so its last lanes and rows overlap others."""
    n = len(P)
    if n < LANES:
        for i in range(n):
            total = spread(0.0)
            for l in range(inner):
                total = fma(spread(entry(A, l, i)), load(A, l, 0), total)
            for c in range(n):
                P[i, c] = lane(total, c)
        return
    for row in range(0, n, 5):
        i = min(row, n - 5)
        for column in range(0, n, LANES):
            c = min(column, n - LANES)
            s0 = s1 = s2 = s3 = s4 = spread(0.0)
            for l in range(inner):
                b = load(A, l, c)
                s0, s1 = fma(spread(entry(A, l, i)), b, s0), fma(spread(entry(A, l, i + 1)), b, s1)
                s2, s3 = fma(spread(entry(A, l, i + 2)), b, s2), fma(spread(entry(A, l, i + 3)), b, s3)
                s4 = fma(spread(entry(A, l, i + 4)), b, s4)
            store(P, i, c, s0)
            store(P, i + 1, c, s1)
            store(P, i + 2, c, s2)
            store(P, i + 3, c, s3)
            store(P, i + 4, c, s4)


@compiled
def invert(U: Buffer, R: Source) -> None:
    """``U = R⁻ᵀ`` for an upper triangular `R`.

    Each row of R⁻¹ is the solution of its own system, so a product with it is as good as back substitution.
    """
    n = len(R)
    clear(U[:n, :n])
    for i in range(n):
        U[i, i] = 1.0
    for i in range(n):
        for c in range(0, i + 1, LANES):
            total = load(U, i, c)
            for l in range(c, i):
                total = fma(spread(-entry(R, l, i)), load(U, l, c), total)
            store(U, i, c, total / spread(entry(R, i, i)))


@inlined
def swap_rows(W: Buffer, a: int, b: int, start: int, stop: int) -> None:
    for c in range(start, stop, LANES):
        kept = load(W, a, c)
        store(W, a, c, load(W, b, c))
        store(W, b, c, kept)


@inlined
def _subtract_row(E: Buffer, i: int, factor: float, p: int, start: int, stop: int) -> None:
    if factor != 0:
        for c in range(start, stop, LANES):
            store(E, i, c, fma(spread(-factor), load(E, p, c), load(E, i, c)))


@inlined
def _equation_sizes(size: Matrix, E: Buffer, q: int, sized_by: int) -> None:
    """The largest term of each equation, if the solution is about as large as the right-hand side."""
    for i in range(q):
        size[i, 1] = 0.0
        for c in range(q, q + sized_by):
            size[i, 1] = max(size[i, 1], abs(entry(E, i, c)))
        size[i, 0] = size[i, 1]
    first, found = True, True
    while found:
        found = False
        for i in range(q):
            if first or size[i, 0] == 0:
                for c in range(q):
                    size[i, 0] = max(size[i, 0], abs(entry(E, i, c)) * entry(size, c, 1))
                found |= size[i, 1] == 0 < size[i, 0]
        for i in range(q):
            size[i, 1] = size[i, 0]
        first = False


@compiled
def divide(B: Matrix, Phi: Source, sized_by: int, E: Buffer, size: Buffer) -> None:
    """``B = Phi⁻¹ B``, with pivots that do not depend on units: the first columns of `B` give the scale."""
    q, stop = len(Phi), len(Phi) + B.shape[1]
    copy(E, Phi)
    copy(E[:, q:], B)
    _equation_sizes(size, E, q, sized_by)
    for p in range(q):
        best, at = 0.0, p
        for i in range(p, q):
            weight = abs(entry(E, i, p)) / entry(size, i, 0)
            if weight > best:
                best, at = weight, i
        swap_rows(E, p, at, p, stop)
        size[at, 0] = size[p, 0]
        for i in range(p + 1, q):
            _subtract_row(E, i, entry(E, i, p) / entry(E, p, p), p, p + 1, stop)
    for p in range(q - 1, -1, -1):
        for c in range(q, stop, LANES):
            store(E, p, c, load(E, p, c) / spread(entry(E, p, p)))
        for i in range(p):
            _subtract_row(E, i, entry(E, i, p), p, q, stop)
    copy(B, E[:q, q:stop])

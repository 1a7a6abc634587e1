"""Division by a transition matrix, by Gaussian elimination."""

from .dense import copy, swap_rows
from .jit import Buffer, Matrix, Source, compiled, inlined
from .lanes import LANES, entry, fma, load, spread, store, zeros


@inlined
def _subtract_row(E: Buffer, i: int, factor: float, p: int, start: int, stop: int) -> None:
    if factor != 0:
        for c in range(start, stop, LANES):
            store(E, i, c, fma(spread(-factor, zeros()), load(E, p, c, zeros()), load(E, i, c, zeros())))


@inlined
def _equation_sizes(size: Matrix, E: Buffer, q: int, sized_by: int) -> None:
    """The largest term of each equation, if the solution is about as large as the right-hand side."""
    for i in range(q):
        size[i, 1] = 0.0
        for c in range(q, q + sized_by):
            size[i, 1] = max(size[i, 1], abs(entry(E, i, c)))
        size[i, 0] = size[i, 1]
    first = True
    grew = True
    while grew:
        grew = False
        for i in range(q):
            if first or size[i, 0] == 0:
                for c in range(q):
                    size[i, 0] = max(size[i, 0], abs(entry(E, i, c)) * entry(size, c, 1))
                if size[i, 1] == 0 and size[i, 0] > 0:
                    grew = True
        for i in range(q):
            size[i, 1] = size[i, 0]
        first = False


@compiled
def divide(B: Matrix, Phi: Source, sized_by: int, E: Buffer, size: Buffer) -> None:
    """``B = Phi⁻¹ B``, with pivots that do not depend on units: the first columns of `B` give the scale."""
    q = len(Phi)
    stop = q + B.shape[1]
    copy(E, Phi)
    copy(E[:, q:], B)
    _equation_sizes(size, E, q, sized_by)
    for p in range(q):
        largest = 0.0
        pivot_row = p
        for i in range(p, q):
            weight = abs(entry(E, i, p)) / entry(size, i, 0)
            if weight > largest:
                largest = weight
                pivot_row = i
        swap_rows(E, p, pivot_row, p, stop)
        size[pivot_row, 0] = size[p, 0]
        for i in range(p + 1, q):
            _subtract_row(E, i, entry(E, i, p) / entry(E, p, p), p, p + 1, stop)
    for p in range(q - 1, -1, -1):
        for c in range(q, stop, LANES):
            store(E, p, c, load(E, p, c, zeros()) / spread(entry(E, p, p), zeros()))
        for i in range(p):
            _subtract_row(E, i, entry(E, i, p), p, q, stop)
    copy(B, E[:q, q:stop])

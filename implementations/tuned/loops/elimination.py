"""Division by a transition matrix, by Gaussian elimination."""

from .dense import copy, subtract_row, swap_rows
from .jit import Buffer, Matrix, Source, inlined, subroutine
from .lanes import entry, load, spread, store, zeros
from .target import LANES

# The two columns of the scratch array of sizes.
_EQUATION = 0
_UNKNOWN = 1


@inlined
def _equation_sizes(size: Matrix, E: Buffer, q: int, sized_by: int) -> None:
    """The largest term of each equation, if the solution is about as large as the right-hand side.

    An equation with no term yet gets its size from the others, round by round.
    """
    for i in range(q):
        size[i, _UNKNOWN] = 0.0
        for c in range(q, q + sized_by):
            size[i, _UNKNOWN] = max(size[i, _UNKNOWN], abs(entry(E, i, c)))
        size[i, _EQUATION] = size[i, _UNKNOWN]
    first_round = True
    newly_sized = True
    while newly_sized:
        newly_sized = False
        for i in range(q):
            if first_round or size[i, _EQUATION] == 0:
                for c in range(q):
                    term = abs(entry(E, i, c)) * entry(size, c, _UNKNOWN)
                    size[i, _EQUATION] = max(size[i, _EQUATION], term)
                if size[i, _UNKNOWN] == 0 and size[i, _EQUATION] > 0:
                    newly_sized = True
        for i in range(q):
            size[i, _UNKNOWN] = size[i, _EQUATION]
        first_round = False


@subroutine
def divide(B: Matrix, Phi: Source, sized_by: int, E: Buffer, size: Buffer) -> None:
    """``B = Phi⁻¹ B``, with pivots that do not depend on units.

    The first `sized_by` columns of `B` give the scale. `E` and `size` are scratch.
    """
    q = len(Phi)
    stop = q + B.shape[1]
    copy(E, Phi)
    copy(E[:, q:], B)
    _equation_sizes(size, E, q, sized_by)
    for p in range(q):
        largest = 0.0
        pivot_row = p
        for i in range(p, q):
            weight = abs(entry(E, i, p)) / entry(size, i, _EQUATION)
            if weight > largest:
                largest = weight
                pivot_row = i
        swap_rows(E, p, pivot_row, p, stop)
        size[pivot_row, _EQUATION] = size[p, _EQUATION]
        for i in range(p + 1, q):
            subtract_row(E, i, entry(E, i, p) / entry(E, p, p), p, p + 1, stop)
    for p in range(q - 1, -1, -1):
        for c in range(q, stop, LANES):
            store(E, p, c, load(E, p, c, zeros()) / spread(entry(E, p, p), zeros()))
        for i in range(p):
            subtract_row(E, i, entry(E, i, p), p, q, stop)
    copy(B, E[:q, q:stop])

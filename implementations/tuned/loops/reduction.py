"""Householder reduction (Appendix A) that skips zeros and keeps light rows from being swamped."""

import math
from typing import Any

from numpy import uint64  # An unsigned index spares the test for a negative one.

from .dense import round_down, swap_rows
from .jit import Buffer, Indices, Vector, inlined, subroutine
from .lanes import double_zeros, entry, fma, load, replaced, spread, store, triple_zeros, zeros
from .target import LANES


@inlined
def _reflect_lanes(W: Buffer, p: int, c: int, zero: Any, reflection: Any) -> None:
    """`_reflect`, for the columns from `c` that are as many as the lanes of `zero`."""
    ratios, active, count, shrink, share, one_less_growth = reflection
    pivot_row = load(W, p, c, zero)
    dot = zero
    for a in range(count):
        dot = fma(spread(ratios[uint64(a)], zero), load(W, active[uint64(a)], c, zero), dot)
    increment = fma(spread(one_less_growth, zero), pivot_row, dot)
    store(W, p, c, fma(increment, spread(shrink, zero), pivot_row))
    change = fma(dot, spread(share, zero), zero - pivot_row) * spread(shrink, zero)
    for a in range(count):
        i = active[uint64(a)]
        row = fma(spread(ratios[uint64(a)], zero), change, load(W, i, c, zero))
        store(W, i, c, replaced(row, p - c, 0.0))


@inlined
def _reflect(W: Buffer, p: int, width: int, ratios: Vector, active: Indices, count: int) -> None:
    """Zero column `p` of the first `count` active rows, none of which is larger there than row `p`.

    The column is taken relative to its pivot, so no square can overflow. Row `p` keeps its sign and gets an
    increment, which rounds once where the usual form rounds a multiple of the whole row.
    """
    pivot = entry(W, p, p)
    squares = 0.0
    for a in range(count):
        ratio = entry(W, active[uint64(a)], p) / pivot
        ratios[uint64(a)] = ratio
        squares = fma(ratio, ratio, squares)
    growth = math.sqrt(1 + squares)  # The new pivot over the old.
    share = -1 / (1 + growth)
    reflection = (ratios, active, count, 1 / growth, share, squares * share)
    c = round_down(p, LANES)
    while width - c > 2 * LANES:
        _reflect_lanes(W, p, c, triple_zeros(), reflection)
        c += 3 * LANES
    if width - c > LANES:
        _reflect_lanes(W, p, c, double_zeros(), reflection)
    elif width > c:
        _reflect_lanes(W, p, c, zeros(), reflection)


@inlined
def _list_rows(W: Buffer, p: int, rows: tuple[int, int], active: Indices, found: Any) -> Any:
    """Add those with an entry in column `p` to `active`. `found` is their count, the largest and its row."""
    count, largest, largest_row = found
    for i in range(rows[0], rows[1]):
        size = abs(entry(W, i, p))
        if size != 0:
            active[uint64(count)] = i
            count += 1
            if size > largest:
                largest = size
                largest_row = i
    return count, largest, largest_row


@subroutine
def triangularise(
    W: Buffer,
    columns: tuple[int, int],
    width: int,
    full: int,
    extra: tuple[int, int],
    ratios: Vector,
    active: Indices,
) -> None:
    """Reduce a range of `columns` onto the diagonal, from the rows above row `full` and the `extra` range.

    The row with the largest entry is the pivot (Powell and Reid), so each row's error is in proportion to
    its own size, however the weights differ. The rows are `width` long; `ratios` and `active` are scratch.
    """
    for p in range(columns[0], columns[1]):
        found = (0, abs(entry(W, p, p)), p)
        found = _list_rows(W, p, (p + 1, full), active, found)
        count, _, pivot_row = _list_rows(W, p, extra, active, found)
        if pivot_row != p:
            swap_rows(W, p, pivot_row, round_down(p, LANES), width)
        if count:
            _reflect(W, p, width, ratios, active, count)

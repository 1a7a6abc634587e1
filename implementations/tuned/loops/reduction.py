"""Householder reduction (Appendix A) that skips zeros and keeps light rows from being swamped."""

import math
from typing import Any

from numpy import uint64  # An unsigned index spares the test for a negative one.

from .dense import swap_rows
from .jit import Buffer, Indices, Vector, compiled, inlined
from .lanes import LANES, entry, fma, load, replaced, spread, store, zeros


@inlined
def _reflect(W: Buffer, p: int, width: int, t: Vector, active: Indices, count: int) -> None:
    """Zero column `p` of the active rows, none of which is larger there than row `p`.

    The column is taken relative to its pivot, so no square can overflow. Row `p` keeps its sign and gets an
    increment, which rounds once where the usual form rounds a multiple of the whole row.
    """
    squares, zero, pivot = 0.0, zeros(), entry(W, p, p)
    for a in range(count):
        t[uint64(a)] = ratio = entry(W, active[uint64(a)], p) / pivot
        squares = fma(ratio, ratio, squares)
    growth = math.sqrt(1 + squares)
    shrink, share = spread(1 / growth, zero), spread(-1 / (1 + growth), zero)
    excess = spread(squares, zero) * share  # 1 − growth
    for c in range(p & -LANES, width, LANES):
        dot, row = zero, load(W, p, c, zero)
        for a in range(count):
            dot = fma(spread(t[uint64(a)], zero), load(W, active[uint64(a)], c, zero), dot)
        store(W, p, c, fma(fma(excess, row, dot), shrink, row))
        taken = fma(dot, share, zero - row) * shrink
        for a in range(count):
            i = active[uint64(a)]
            store(W, i, c, replaced(fma(spread(t[uint64(a)], zero), taken, load(W, i, c, zero)), p - c, 0.0))


@inlined
def _list_rows(W: Buffer, p: int, rows: tuple[int, int], active: Indices, found: Any) -> Any:
    """Add those with an entry in column `p` to `active`. `found` is their count, the largest and its row."""
    count, best, at = found
    for i in range(rows[0], rows[1]):
        size = abs(entry(W, i, p))
        if size != 0:
            active[uint64(count)] = i
            count += 1
            best, at = (size, i) if size > best else (best, at)
    return count, best, at


@compiled
def triangularise(
    W: Buffer,
    columns: tuple[int, int],
    width: int,
    full: int,
    extra: tuple[int, int],
    t: Vector,
    active: Indices,
) -> None:
    """Reduce a range of `columns` onto the diagonal, from the rows above row `full` and the `extra` range.

    The row with the largest entry is the pivot (Powell and Reid), so each row's error is in proportion to
    its own size, however the weights differ.
    """
    for p in range(columns[0], columns[1]):
        found = _list_rows(W, p, (p + 1, full), active, (0, abs(entry(W, p, p)), p))
        count, _, at = _list_rows(W, p, extra, active, found)
        if at != p:
            swap_rows(W, p, at, p & -LANES, width)
        if count:
            _reflect(W, p, width, t, active, count)

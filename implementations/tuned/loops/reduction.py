"""Householder reduction (Appendix A) that skips zeros and keeps light rows from being swamped."""

import math

from .dense import swap_rows
from .jit import Buffer, Indices, Vector, compiled, inlined
from .lanes import LANES, entry, fma, load, spread, store


@inlined
def _reflect(W: Buffer, p: int, width: int, t: Vector, active: Indices, count: int) -> None:
    """Zero column `p` of the active rows, none of which is larger there than row `p`.

    The column is taken relative to its pivot, so no square can overflow. Row `p` keeps its sign and gets an
    increment, which rounds once where the usual form rounds a multiple of the whole row.
    """
    squares = 0.0
    for a in range(count):
        t[a] = entry(W, active[a], p) / entry(W, p, p)
        squares = fma(t[a], t[a], squares)
    growth = math.sqrt(1 + squares)
    shrink, share = spread(1 / growth), spread(-1 / (1 + growth))
    excess = spread(squares) * share  # 1 − growth
    for c in range(p - p % LANES, width, LANES):
        dot, row = spread(0.0), load(W, p, c)
        for a in range(count):
            dot = fma(spread(t[a]), load(W, active[a], c), dot)
        store(W, p, c, fma(fma(excess, row, dot), shrink, row))
        taken = fma(dot, share, spread(0.0) - row) * shrink
        for a in range(count):
            store(W, active[a], c, fma(spread(t[a]), taken, load(W, active[a], c)))
    for a in range(count):
        W[active[a], p] = 0.0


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
        count, best, at = 0, abs(entry(W, p, p)), p
        for start, stop in ((p + 1, full), extra):
            for i in range(start, stop):
                size = abs(entry(W, i, p))
                if size != 0:
                    active[count] = i
                    count += 1
                    best, at = (size, i) if size > best else (best, at)
        if at != p:
            swap_rows(W, p, at, p - p % LANES, width)
        if count:
            _reflect(W, p, width, t, active, count)

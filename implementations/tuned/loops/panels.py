"""Householder reduction of many rows into a triangle, with nearly all of the work in matrix products.

The rows are taken a block at a time, and a block's columns a panel at a time. A reflection acts at once only
on its own panel. The columns to the right then take all of the panel's reflections together: one product
gives their dot products with the reflections' vectors, and another makes the changes. There is no pivoting.

The vector u of reflection p is the block's column p, where it stays. With r for row p of the triangle and C
for the later columns of the block, the reflection is::

    r' = r + (uᵀC − excess r) shrink        C' = C + u (r + r') share

As in `reduction.py`, r keeps its sign and gets an increment. What that sum rounds off is kept for the next
block's increment (Kahan), so the error does not grow with the number of blocks.
"""

import math
from typing import Any, NamedTuple

from .dense import multiply, round_down
from .jit import Buffer, Matrix, Rows, Source, Stack, Values, compiled, inlined, subroutine
from .lanes import double_zeros, entry, fma, load, put, spread, store, triple_zeros, zeros
from .target import LANES

PANEL = 3 * LANES
# A reflection's factors: the dot products of its vector with the earlier ones of its panel, then these.
_EXCESS = PANEL
_SHRINK = PANEL + 1
_SHARE = PANEL + 2
FACTORS = PANEL + 3

_RUN = 48
"""The rows in one product. They stay in the first-level cache, and one long sum would round more."""
_SAFE_SQUARES = 2.0**128
"""A column is rescaled if the sum of its squares is further from 1 than by this factor."""
_LEAST_EXPONENT = -1022


class Panels(NamedTuple):
    """The arrays of a reduction. `blocks` and `factors` hold the reflections of every block, or the last."""

    T: Buffer  # The triangle
    lost: Buffer  # What was rounded off each of its entries
    D: Buffer  # A row for each reflection of a panel: first its dot products, then its changes.
    blocks: Stack
    factors: Stack


@subroutine
def _dot_column(D: Buffer, C: Buffer, first: int, p: int) -> None:
    """Put the dot products of column `p` with those of the panel from `first` in ``D[0]``."""
    zero = triple_zeros()
    dots = zero
    for run in range(0, len(C), _RUN):
        even = zero
        odd = zero  # With one sum, each row would wait for the last.
        for i in range(run, min(run + _RUN, len(C)), 2):
            even = fma(spread(entry(C, i, p), zero), load(C, i, first, zero), even)
            odd = fma(spread(entry(C, i + 1, p), zero), load(C, i + 1, first, zero), odd)
        dots = dots + (even + odd)
    store(D, 0, 0, dots)


@inlined
def _rescale(C: Buffer, p: int, pivot: float) -> float:
    """Multiply column `p` by the power of two that brings it and its pivot to about 1, and return that.

    That changes the reflection's vector and factors, but not the reflection.
    """
    largest = abs(pivot)
    for i in range(len(C)):
        largest = max(largest, abs(entry(C, i, p)))
    _, exponent = math.frexp(largest)
    scale = math.ldexp(1.0, -max(exponent, _LEAST_EXPONENT))
    for i in range(len(C)):
        put(C, i, p, scale * entry(C, i, p))
    return scale


@inlined
def _set_factors(F: Buffer, p: int, pivot: float, squares: float) -> None:
    """The factors of reflection `p`, from its pivot and the sum of the squares of its vector."""
    new_pivot = math.copysign(math.sqrt(fma(pivot, pivot, squares)), pivot)
    is_empty = new_pivot == 0
    put(F, p, _EXCESS, 0.0 if is_empty else squares / (pivot + new_pivot))
    put(F, p, _SHRINK, 0.0 if is_empty else 1 / new_pivot)
    put(F, p, _SHARE, 0.0 if is_empty else -1 / (pivot + new_pivot))


@inlined
def _make_reflection(D: Buffer, C: Buffer, F: Buffer, first: int, p: int, pivot: float) -> None:
    """Make the vector and factors of reflection `p`, and leave its panel's dot products in ``D[0]``."""
    own = p - first
    scale = 1.0
    _dot_column(D, C, first, p)
    if not 1 / _SAFE_SQUARES < fma(pivot, pivot, entry(D, 0, own)) < _SAFE_SQUARES:
        scale = _rescale(C, p, pivot)
        _dot_column(D, C, first, p)
    squares = entry(D, 0, own)
    _set_factors(F, p, scale * pivot, squares)
    put(D, 0, own, squares / scale)  # With the column as it was.
    for c in range(own):
        put(F, p, c, entry(D, 0, c))


@inlined
def _incremented(old: Any, lost: Any, dot: Any, less_excess: Any, shrink: Any) -> tuple[Any, Any]:
    """r' and what is rounded off it, as numbers or as lanes."""
    increment = fma(fma(less_excess, old, dot), shrink, lost)
    new = old + increment
    return new, increment - (new - old)


@inlined
def _change_lanes(C: Buffer, p: int, c: int, change: Any) -> None:
    """Add column `p` times `change` to the columns from `c`."""
    for i in range(len(C)):
        store(C, i, c, fma(spread(entry(C, i, p), change), change, load(C, i, c, change)))


@inlined
def _reduce_panel(panels: Panels, C: Buffer, F: Buffer, first: int, stop: int) -> None:
    """Make the reflections from `first` to `stop`, and apply each to the rest of that panel."""
    T, lost, D, _, _ = panels
    for p in range(first, stop):
        _make_reflection(D, C, F, first, p, entry(T, p, p))
        less_excess = -entry(F, p, _EXCESS)
        shrink = entry(F, p, _SHRINK)
        store(D, 1, 0, triple_zeros())
        for c in range(p, stop):
            old = entry(T, p, c)
            new, rest = _incremented(old, entry(lost, p, c), entry(D, 0, c - first), less_excess, shrink)
            put(T, p, c, new)
            put(lost, p, c, rest)
            if c > p:
                put(D, 1, c - first, (old + new) * entry(F, p, _SHARE))
        later = p + 1 - first  # Only the registers that hold later columns need to change.
        if later < LANES:
            _change_lanes(C, p, first, load(D, 1, 0, triple_zeros()))
        elif later < 2 * LANES:
            _change_lanes(C, p, first + LANES, load(D, 1, LANES, double_zeros()))
        elif later < PANEL:
            _change_lanes(C, p, first + 2 * LANES, load(D, 1, 2 * LANES, zeros()))


@subroutine
def _reflect_columns(panels: Panels, U: Source, F: Buffer, first: int, C: Matrix, start: int) -> None:
    """Apply the reflections from `first`, whose vectors are `U`, to the columns `C`.

    The triangle has those columns from `start` on.
    """
    T, lost, D, _, _ = panels
    zero = triple_zeros()
    changes = D[: U.shape[1], : C.shape[1]]
    for run in range(0, len(C), _RUN):
        multiply(changes, U[run : run + _RUN].T, C[run : run + _RUN], 1.0, run > 0)
    for own in range(len(changes)):
        p = first + own
        less_excess = spread(-entry(F, p, _EXCESS), zero)
        shrink = spread(entry(F, p, _SHRINK), zero)
        for c in range(0, C.shape[1], PANEL):
            dot = load(D, own, c, zero)
            for l in range(own):  # The earlier reflections have changed the block.
                dot = fma(spread(entry(F, p, l), zero), load(D, l, c, zero), dot)
            old = load(T, p, start + c, zero)
            new, rest = _incremented(old, load(lost, p, start + c, zero), dot, less_excess, shrink)
            store(T, p, start + c, new)
            store(lost, p, start + c, rest)
            store(D, own, c, (old + new) * spread(entry(F, p, _SHARE), zero))
    for run in range(0, len(C), _RUN):
        multiply(C[run : run + _RUN], U[run : run + _RUN], changes, 1.0, True)


@inlined
def _whiten(C: Buffer, A: Rows, z: Values, sigma: Values, start: int) -> None:
    """Fill `C` with the whitened rows ``[A z]`` from `start` on, and with zeros once they run out."""
    n = A.shape[1]
    in_lanes = round_down(n, LANES)
    zero = zeros()
    for i in range(len(C)):
        row = start + i
        if row < len(A):
            divisor = sigma[row]
            for c in range(0, in_lanes, LANES):
                store(C, i, c, load(A, row, c, zero) / spread(divisor, zero))
            for c in range(in_lanes, n):
                put(C, i, c, entry(A, row, c) / divisor)
            put(C, i, n, z[row] / divisor)
        else:
            for c in range(0, n + 1, LANES):
                store(C, i, c, zero)


@compiled
def reduce_rows(panels: Panels, A: Rows, z: Values, sigma: Values) -> None:
    """Whiten ``[A z]`` and reduce it into the triangle."""
    width = len(panels.T)
    for block, start in enumerate(range(0, len(A), panels.blocks.shape[1])):
        place = min(block, len(panels.blocks) - 1)
        C = panels.blocks[place]
        F = panels.factors[place]
        _whiten(C, A, z, sigma, start)
        for first in range(0, width, PANEL):
            stop = min(first + PANEL, width)
            _reduce_panel(panels, C, F, first, stop)
            if stop < width:
                _reflect_columns(panels, C[:, first:stop], F, first, C[:, stop:width], stop)


@compiled
def reduce_column(panels: Panels, column: Values, C: Buffer) -> float:
    """Apply every block's reflections to another right-hand side, whose top is left in the triangle's place.

    `C` is scratch, as tall as a block. Returns the sum of the squares of the rest of the column.
    """
    width = len(panels.T)
    squares = 0.0
    for block in range(len(panels.blocks)):
        start = block * len(C)
        for i in range(len(C)):
            put(C, i, 0, column[start + i] if start + i < len(column) else 0.0)
        for first in range(0, width, PANEL):
            U = panels.blocks[block, :, first : min(first + PANEL, width)]
            _reflect_columns(panels, U, panels.factors[block], first, C[:, :1], 0)
        in_block = 0.0
        for i in range(len(C)):
            in_block = fma(entry(C, i, 0), entry(C, i, 0), in_block)
        squares += in_block
    return squares

"""Many rows folded into a triangle: the arrays and the calls for `panels.py`."""

import math

import numpy as np

from ....cases.support.arrays import Array
from ...numpy.information import InformationArray
from .panels import FACTORS, PANEL, Panels, reduce_column, reduce_rows
from .work import buffer

_MOST_ROWS = 192
"""The most rows in a block. With more, a panel would not stay in the first-level cache."""


def fold(info: InformationArray, A: Array, z: Array, sigma: Array) -> Array:
    """The triangle of ``[R z]`` above the whitened ``[A z]``, (n + 1, n + 1)."""
    n = A.shape[1]
    panels = _new_panels(*A.shape, keep=False)
    panels.T[:n, :n] = info.R
    panels.T[:n, n] = info.z
    return _triangle(panels, A, z, sigma)


class Folded:
    """Rows reduced to a triangle, to which another right-hand side can still be taken.

    `rows` is ``[A z]`` with the same least-squares problem; its last row is zero.
    """

    def __init__(self, A: Array, z: Array, sigma: Array) -> None:
        panels = _new_panels(*A.shape, keep=True)
        T = _triangle(panels, A, z, sigma)
        self.rows = np.vstack([T, np.zeros(len(T))])
        self._blocks = panels.blocks
        self._factors = panels.factors

    def reduce(self, whitened: Array) -> Array:
        """A right-hand side for `rows`. The last entry is the length of what the triangle leaves."""
        panels = _zeroed(self._blocks, self._factors, PANEL)
        squares = reduce_column(panels, whitened, buffer(self._blocks.shape[1], 1))
        return np.append(panels.T[:, 0], math.sqrt(squares))


def _triangle(panels: Panels, A: Array, z: Array, sigma: Array) -> Array:
    reduce_rows(panels, *map(np.ascontiguousarray, (A, z, sigma)))
    return panels.T[:, : len(panels.T)]


def _new_panels(m: int, n: int, keep: bool) -> Panels:
    """Zeroed arrays for m rows on n parameters. If `keep`, there is room for every block's reflections."""
    pairs = math.ceil(m / 2)  # The loops take the rows in pairs.
    rows = 2 * math.ceil(pairs / math.ceil(m / _MOST_ROWS))
    count = math.ceil(m / rows) if keep else 1
    width = PANEL * math.ceil((n + 1) / PANEL)
    blocks = buffer(count * rows, width).reshape(count, rows, -1)
    return _zeroed(blocks, np.zeros((count, n + 1, FACTORS)), width)


def _zeroed(blocks: Array, factors: Array, width: int) -> Panels:
    """The arrays with which to apply these reflections to `width` columns."""
    reflections = factors.shape[1]
    return Panels(
        T=buffer(reflections, width),
        lost=buffer(reflections, width),
        D=buffer(PANEL, width),
        blocks=blocks,
        factors=factors,
    )

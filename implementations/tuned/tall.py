"""Many rows at once, by LAPACK's ``tpqrt``, which reduces a block of rows into a triangle."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.linalg import lapack as _lapack

from ...cases.shapes import Array

lapack: Any = _lapack
FEWEST_ROWS = 96
"""Below this, the loops are faster."""
_BLOCK_ENTRIES = 80_000  # A block stays in the second-level cache.
_SPREAD = 64.0  # A row that is this many times lighter than the heaviest is still nearly as heavy.


def is_tall(A: Array, sigma: Array) -> bool:
    """Whether there are many rows, of which twice as many as the columns are nearly as heavy as any.

    LAPACK does not pivot, so a few heavy rows would swamp what the light ones know of the other directions.
    """
    m, n = A.shape
    if m < max(FEWEST_ROWS, 2 * n):
        return False
    sample = slice(None, None, m // 32)
    units = np.abs(A[sample] / sigma[sample, None]).max(axis=0)
    units[units == 0] = np.inf
    # Fixed, uneven multipliers: a row's size is then one product, and rarely cancels.
    multipliers = np.cos(np.outer(np.arange(1, n + 1), [1.0, 2.5]))
    products = A @ (multipliers / units[:, None])
    sizes = np.hypot(products[:, 0], products[:, 1]) / sigma
    lightest_needed = np.partition(sizes, -2 * n)[-2 * n]
    return bool(sizes.max() <= _SPREAD * lightest_needed)


def fold(T: Array, A: Array, z: Array, sigma: Array) -> Iterator[tuple[Array, Array]]:
    """Whiten ``[A z]`` and reduce it into the Fortran-ordered `T`, yielding each block's reflectors."""
    m, n = A.shape
    blocks = math.ceil(m / max(_BLOCK_ENTRIES // n, 512))
    edges = [0] + [count * m // blocks for count in range(1, blocks + 1)]
    panel = min(n + 1, 8 if n < 256 else 24)
    for start, stop in itertools.pairwise(edges):
        block = np.empty((n + 1, stop - start))
        block[:n] = A[start:stop].T
        block[n] = z[start:stop]
        block /= sigma[start:stop]
        _, vectors, factors, _ = lapack.dtpqrt(0, panel, T, block.T, overwrite_a=True, overwrite_b=True)
        yield vectors, factors


class Folded:
    """Rows reduced to a triangle, to which another right-hand side can still be taken.

    `rows` is ``[A z]`` with the same least-squares problem; its last row is zero.
    """

    def __init__(self, A: Array, z: Array, sigma: Array) -> None:
        T = np.zeros((A.shape[1] + 1,) * 2, order="F")
        self._reflectors = list(fold(T, A, z, sigma))
        self.rows = np.vstack([T, np.zeros(len(T))])

    def reduce(self, whitened: Array) -> Array:
        """A right-hand side for `rows`. The last entry is the length of what the triangle leaves."""
        top = np.zeros((len(self.rows) - 1, 1))
        squares = 0.0
        start = 0
        for vectors, factors in self._reflectors:
            block = whitened[start : start + len(vectors), None]
            top, rest, _ = lapack.dtpmqrt(0, vectors, factors, top, block, trans="T")
            squares += np.vdot(rest, rest)
            start += len(vectors)
        return np.append(top, np.sqrt(squares))

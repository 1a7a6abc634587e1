"""Many rows at once, by LAPACK's ``tpqrt``, which reduces a block of rows into a triangle."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.linalg import lapack as _lapack

from ...cases.shapes import Array

lapack: Any = _lapack
FEWEST_ROWS = 96
"""Below this, the loops are faster."""
_BLOCK_ENTRIES = 80_000  # A block stays in the second-level cache.
_SPREAD = 64.0


def is_tall(A: Array, sigma: Array) -> bool:
    """Whether there are many rows, of which twice as many as the columns are nearly as heavy as any.

    LAPACK does not pivot, so a few heavy rows would swamp what the light ones know of the other directions.
    """
    m, n = A.shape
    if m < max(FEWEST_ROWS, 2 * n):
        return False
    sample = slice(None, None, m // 32)
    units = np.abs(A[sample] / sigma[sample, None]).max(axis=0)
    # Fixed, uneven multipliers: a row's size is then one product, and rarely cancels.
    probes = np.cos(np.outer(np.arange(1, n + 1), [1.0, 2.5])) / np.where(units > 0, units, np.inf)[:, None]
    sizes = np.hypot(*(A @ probes).T) / sigma
    return bool(sizes.max() <= _SPREAD * np.partition(sizes, -2 * n)[-2 * n])


def fold(T: Array, A: Array, z: Array, sigma: Array) -> Iterator[tuple[Array, Array]]:
    """Whiten ``[A z]`` and reduce it into the Fortran-ordered `T`, yielding each block's reflectors."""
    m, n = A.shape
    blocks = -(-m // max(_BLOCK_ENTRIES // n, 512))
    for start, stop in zip(
        np.arange(blocks) * m // blocks, np.arange(1, blocks + 1) * m // blocks, strict=True
    ):
        block = np.empty((n + 1, stop - start))
        block[:n], block[n] = A[start:stop].T, z[start:stop]
        block /= sigma[start:stop]
        panel = min(n + 1, 8 if n < 256 else 24)
        yield lapack.dtpqrt(0, panel, T, block.T, overwrite_a=True, overwrite_b=True)[1:3]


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
        top, left, start = np.zeros((len(self.rows) - 1, 1)), 0.0, 0
        for V, factors in self._reflectors:
            top, rest, _ = lapack.dtpmqrt(
                0, V, factors, top, whitened[start : start + len(V), None], trans="T"
            )
            left, start = left + np.vdot(rest, rest), start + len(V)
        return np.append(top, np.sqrt(left))

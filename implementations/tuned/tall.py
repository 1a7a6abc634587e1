"""Decide whether many rows can be reduced in blocks without pivoting, and do that by LAPACK."""

import itertools
import math
from typing import Any

import numpy as np
from scipy.linalg import lapack as _lapack

from ...cases.support.arrays import Array
from ..numpy.information import InformationArray

lapack: Any = _lapack
FEWEST_ROWS = 96
"""Below this, the loops that pivot are as fast."""
_BLOCK_ENTRIES = 80_000  # A block stays in the second-level cache.
_SPREAD = 64.0  # A row that is this many times lighter than the heaviest is still nearly as heavy.


def is_tall(A: Array, sigma: Array) -> bool:
    """Whether there are many rows, of which at least 2n have nearly the largest weight.

    Without pivoting, a few heavy rows would swamp the light rows' information on the other directions.
    """
    m, n = A.shape
    if m < max(FEWEST_ROWS, 2 * n):
        return False
    sample = slice(None, None, m // 32)
    units = np.abs(A[sample] / sigma[sample, None]).max(axis=0)
    units[units == 0] = np.inf
    # Fixed, uneven multipliers: a row's size is then one product, and rarely cancels.
    multipliers = np.cos(np.outer([1.0, 2.5], np.arange(1, n + 1))) / units
    sizes = np.hypot(A @ multipliers[0], A @ multipliers[1]) / sigma
    lightest_needed = np.partition(sizes, -2 * n)[-2 * n]
    return bool(sizes.max() <= _SPREAD * lightest_needed)


def fold_by_lapack(info: InformationArray, A: Array, z: Array, sigma: Array) -> Array:
    """The triangle of ``[R z]`` above the whitened ``[A z]``, (n + 1, n + 1), by ``tpqrt``."""
    m, n = A.shape
    T = np.zeros((n + 1, n + 1), order="F")
    T[:n] = info.rows
    blocks = math.ceil(m / max(_BLOCK_ENTRIES // n, 512))
    edges = [0] + [count * m // blocks for count in range(1, blocks + 1)]
    panel = min(n + 1, 8 if n < 256 else 24)
    for start, stop in itertools.pairwise(edges):
        block = np.empty((n + 1, stop - start))
        block[:n] = A[start:stop].T
        block[n] = z[start:stop]
        block /= sigma[start:stop]
        lapack.dtpqrt(0, panel, T, block.T, overwrite_a=True, overwrite_b=True)
    return T

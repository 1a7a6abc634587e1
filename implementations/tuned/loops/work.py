"""The arrays that the loops work in. All are allocated here, with room for lanes to run past a row's end."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ....cases.support.arrays import Array
from .jit import Buffer, IndexRows, Indices, Rows, Sources, Stack, Vector
from .target import LANES

BLOCK = 24
"""Measurement rows reduced together: few enough to stay in the first-level cache."""
LINE = 8
"""The entries of a cache line."""
NO_STATE = -1
STEP_ARRAYS = {"Phi": 3, "G": 3, "M": 2, "Vp": 3, "Rw": 2, "zw": 2}
"""The arrays that state a case's dynamics, and how many axes each has."""


class Work(NamedTuple):
    """The filter works in `W` and the smoother in `V`. Of n states q are not y, and a step has k unknowns u.

    ::

             u    X   z  z°                    X
        W = [ k rows of Eq. 3-12 ]      V = [ n columns of the covariance's root, first those of P_c ]
            [ n rows of the array ]         [ k columns for the noise of a step ]
            [ BLOCK measurements ]          [ n − q columns of (SEN; I), if wanted ]
                                            [ the computed estimate, the estimate, the estimate° ]

    The mark ° means less the nominal trajectory. `V` holds each column as a row.
    """

    n: int
    q: int
    k: int
    W: Buffer
    V: Buffer
    B: Buffer  # B, T, E and F are scratch.
    T: Buffer
    E: Buffer
    F: Buffer
    ratios: Vector  # Scratch for `triangularise`, as `active` is.
    active: Indices
    sums: Vector  # Σ from z and from z°


class Dynamics(NamedTuple):
    """The steps of a case. `Phi` and `G` are empty in epoch-state dynamics, `M` and `Vp` in general ones.

    For each general step and noise input, `exchanged` is the state whose place it takes, or `NO_STATE`, and
    `scales` is the scale of that `Exchange`.
    """

    Phi: Sources
    G: Sources
    M: Rows
    Vp: Sources
    Rw: Rows
    zw: Rows
    exchanged: IndexRows
    scales: Buffer


class Nominal(NamedTuple):
    """A trajectory `X` with its process noise `w`, and `defect`, by which it misses the dynamics."""

    X: Buffer
    w: Buffer
    defect: Buffer


class Record(NamedTuple):
    """The filter's or the smoother's outputs. Those that are not wanted or not defined are empty."""

    estimate: Buffer
    covariance: Stack
    computed_estimate: Buffer
    computed_covariance: Stack
    sensitivity: Stack
    consider_covariance: Stack
    perturbation: Stack
    information_root: Stack
    covariance_root: Stack
    standard_deviation: Buffer


def new_work(n: int, q: int, k: int, sensitivities: bool = True) -> Work:
    """Zeroed arrays for n states, of which q move, and k noise inputs."""
    considered = n - q if sensitivities else 0
    vectors = n + k + considered + 3
    rows = k + n + BLOCK
    return Work(
        n=n,
        q=q,
        k=k,
        W=buffer(rows, k + n + 2),
        V=buffer(vectors, n),
        B=buffer(q, k + n + LANES),
        T=buffer(vectors, max(k, n)),
        E=buffer(n + k + 2, n + vectors),
        F=buffer(max(n + 2, k), max(n, k)),
        ratios=np.empty(rows),
        active=np.empty(rows, np.int64),
        sums=np.zeros(2),
    )


def new_dynamics(given: Mapping[str, Array | None]) -> Dynamics:
    """Read-only views of the given `STEP_ARRAYS`, empty ones for the rest, and no exchanges yet."""
    views = {}
    for key, dimensions in STEP_ARRAYS.items():
        array = given.get(key)
        view = np.empty((0,) * dimensions) if array is None else np.ascontiguousarray(array).view()
        view.flags.writeable = False
        views[key] = view
    steps, _, k = views["G"].shape
    return Dynamics(**views, exchanged=np.full((steps, k), NO_STATE, np.int64), scales=np.ones((steps, k)))


def buffer(rows: int, columns: int) -> Array:
    """Zeros, with at least a cache line to spare after each row's `columns`.

    A row is an odd number of whole lines, so that a column spreads over the cache.
    """
    lines = columns // LINE + 2
    if lines % 2 == 0:
        lines += 1
    width = lines * LINE
    memory = np.zeros(rows * width + LINE)
    address = memory.__array_interface__["data"][0]
    start = -(address // memory.itemsize) % LINE  # The first entry that begins a cache line
    return memory[start : start + rows * width].reshape(rows, width)

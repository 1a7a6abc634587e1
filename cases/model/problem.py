"""The numbers of a problem, in normal form."""

import functools
import weakref
from collections.abc import Callable
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ..support.arrays import Array

T = TypeVar("T")


class Problem:
    """The arrays of a problem in normal form. `Case` checks and freezes them, and adds the labels.

    The state is ``[p, x, y]``, with n entries. There are N epochs, m measurement rows in all, and n_w noise
    inputs. Each ν has unit covariance. An attribute is ``None`` where the problem does not have it.

    Attributes:
        n_p, n_x, n_y: The numbers of coloured noise states, dynamic states and constant parameters.
        n_epochs: N.
        R0, z0: n×n and n. The prior ``R0 X = z0 − ν``. `R0` may be singular, and need not be triangular.
        sigma0: n. It is 0 for a row of the prior that holds exactly, as a singular `P0` makes it, and else 1.
        A, z, sigma: m×n, m and m. The rows ``A X = z − error``, and the errors' standard deviations. A row
            whose σ is 0 holds exactly.
        epoch: m. Each row's epoch, in rising order.
        corr: m×k. Each row's correlations with the rows of its own epoch, padded with zeros.
        M, Vp: (N−1)×n_p and (N−1)×n_x×n_p. Epoch-state dynamics, ``p' = M p + w`` and ``x' = x + Vp p``.
        Phi, G: (N−1)×n×n and (N−1)×n×n_w. General dynamics, ``X' = Phi X + G w``.
        Rw, zw: (N−1)×n_w each. The process noise ``Rw w = zw − ν``, where `Rw` is a diagonal, in which 0 is
            noise without bound. A full `Rw` is (N−1)×n_w×n_w.
        offset: (N−1)×n. A known input, which each step adds to the state.
        active: N×n booleans. Which slots hold a state. The other arrays are zero for one that does not.
        actual_R0, actual_sigma, actual_corr, actual_Rw: The true statistics, where they differ from the
            assumed ones.
        parameters: The names of the n states.
    """

    n_p: int
    n_x: int
    n_y: int
    n_epochs: int
    R0: Array
    z0: Array
    A: Array
    z: Array
    sigma: Array
    epoch: NDArray[np.int64]
    corr: Array | None
    M: Array | None
    Vp: Array | None
    Phi: Array | None
    G: Array | None
    Rw: Array | None
    zw: Array | None
    actual_R0: Array | None
    actual_sigma: Array | None
    actual_Rw: Array | None
    sigma0: Array | None
    offset: Array | None
    active: NDArray[np.bool_] | None
    actual_corr: Array | None
    parameters: tuple[str, ...]

    @property
    def n(self) -> int:
        """``n_p + n_x + n_y``, the size of the state."""
        return self.n_p + self.n_x + self.n_y

    @property
    def q(self) -> int:
        """``n_p + n_x``, the states that are not constant parameters."""
        return self.n_p + self.n_x

    def rows(self, j: int) -> slice:
        """The rows of `A`, `z` and `sigma` that belong to one epoch.

        Args:
            j: The epoch, counted from 0.
        """
        return slice(int(self.epoch.searchsorted(j)), int(self.epoch.searchsorted(j + 1)))

    def slots(self, j: int) -> NDArray[np.bool_]:
        """Which of the n slots hold a state at one epoch.

        Args:
            j: The epoch, counted from 0.
        """
        return np.ones(self.n, bool) if self.active is None else self.active[j]


def once_per_problem(compute: Callable[[Problem], T]) -> Callable[[Problem], T]:
    """Cache the result of `compute` for as long as the problem lives. It is not pickled with it."""
    results: weakref.WeakKeyDictionary[Problem, T] = weakref.WeakKeyDictionary()

    @functools.wraps(compute)
    def remembered(case: Problem) -> T:
        if case not in results:
            results[case] = compute(case)
        return results[case]

    return remembered

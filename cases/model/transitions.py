"""Any kind of dynamics as ``X' = Phi X + offset + G w`` with ``Rw w = zw − ν`` (Eq. 3-1), unrounded."""

import numpy as np
from numpy.typing import ArrayLike

from ..linalg import exact
from ..support.arrays import Array
from .problem import Problem, once_per_problem


def transitions(case: Problem, steps: ArrayLike | None = None) -> tuple[Array, Array, Array, Array]:
    """Copies of `Phi`, `G`, `Rw` and `zw`, stacked by step. `Rw` is full if the case's is.

    `steps` are the epochs that they leave. The default is all.
    """
    steps = np.arange(case.n_epochs - 1) if steps is None else np.asarray(steps)
    if case.Rw is not None and case.zw is not None:
        if case.Phi is not None and case.G is not None:
            return case.Phi[steps], case.G[steps], case.Rw[steps], case.zw[steps]
        if case.M is not None and case.Vp is not None:
            return (
                *epoch_state_matrices(case.M[steps], case.Vp[steps], case.n),
                case.Rw[steps],
                case.zw[steps],
            )
    count = len(steps)
    Phi = np.tile(np.eye(case.n), (count, 1, 1))
    return Phi, np.zeros((count, case.n, 0)), np.zeros((count, 0)), np.zeros((count, 0))


def transition(case: Problem, j: int) -> tuple[Array, Array, Array, Array]:
    """`Phi`, `G`, `Rw` and `zw` of the step from epoch `j`. They may be the case's own arrays, not copies."""
    if case.Rw is not None and case.zw is not None:
        if case.Phi is not None and case.G is not None:
            return case.Phi[j], case.G[j], case.Rw[j], case.zw[j]
        if case.M is not None and case.Vp is not None:
            Phi, G = epoch_state_matrices(case.M[j : j + 1], case.Vp[j : j + 1], case.n)
            return Phi[0], G[0], case.Rw[j], case.zw[j]
    return np.eye(case.n), np.zeros((case.n, 0)), np.zeros(0), np.zeros(0)


def known_input(case: Problem, j: int) -> Array:
    """The `offset` (n) of the step from epoch `j`, which is zero if the case has none."""
    return np.zeros(case.n) if case.offset is None else case.offset[j]


def known_inputs(case: Problem, steps: ArrayLike) -> Array:
    """As `known_input`, stacked for some `steps`."""
    steps = np.asarray(steps)
    return np.zeros((len(steps), case.n)) if case.offset is None else case.offset[steps]


def has_unbounded_noise(case: Problem) -> bool:
    """Whether some noise input has an `Rw` of 0, as where a state enters with no prior."""
    return case.Rw is not None and case.Rw.ndim == 2 and not case.Rw.all()


def epoch_state_matrices(M: Array, Vp: Array, n: int) -> tuple[Array, Array]:
    """`Phi` and `G` on n states (Eq. 3-4), from `M` (steps × n_p) and `Vp` (steps × n_x × n_p)."""
    steps, n_x, n_p = Vp.shape
    Phi = np.zeros((steps, n, n))
    Phi[:] = np.eye(n)
    Phi[:, range(n_p), range(n_p)] = M
    Phi[:, n_p : n_p + n_x, :n_p] = Vp
    G = np.zeros((steps, n, n_p))
    G[:] = np.eye(n, n_p)
    return Phi, G


def as_matrix(weights: Array) -> Array:
    """One step's `Rw`, which is a diagonal or a full matrix, as a matrix."""
    return np.diag(weights) if weights.ndim == 1 else weights


def as_matrices(weights: Array) -> Array:
    """The same for a stack of steps."""
    return weights[:, :, None] * np.eye(weights.shape[1]) if weights.ndim == 2 else weights


@once_per_problem
def singular_steps(case: Problem) -> list[int]:
    """The steps at which `Phi` is singular on the states that stay, which neither leave nor restart."""
    if case.Phi is None:
        return []
    if case.active is None:
        return list(exact.singular(case.Phi))
    stay = case.active[:-1] & case.active[1:]
    if case.G is not None and case.Rw is not None and case.Rw.ndim == 2:
        stay &= ~((case.G != 0) & (case.Rw == 0)[:, None, :]).any(axis=2)
    return list(exact.singular(np.where(stay[:, :, None] & stay[:, None, :], case.Phi, np.eye(case.n))))

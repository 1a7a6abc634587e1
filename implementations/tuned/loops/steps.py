"""The loops one step at a time, on the immutable objects of the `numpy` implementation."""

import numpy as np

from ....cases.shapes import Array
from ...numpy.arguments import frozen
from ...numpy.dynamics import EpochState, General, Step
from ...numpy.information import InformationArray, successor
from ...numpy.solution import Solution
from .backward import step_back
from .forward import absorb, advance
from .work import Dynamics, Work, new_dynamics, new_work


def update(info: InformationArray, A: Array, z: Array) -> InformationArray:
    """Include whitened rows."""
    work = _loaded(info, 0, 0)
    absorb(work, A, np.column_stack([z, z]), False)
    return _unloaded(info, work)


def propagate(info: InformationArray, dynamics: General | EpochState) -> tuple[InformationArray, Step]:
    n, k = len(info.names), len(dynamics.Rw)
    work = _loaded(info, _moving(dynamics), k)
    advance(work, _stacked(dynamics), 0, np.zeros(k))
    absorb(work, np.empty((0, n)), np.empty((0, 2)), True)
    return _unloaded(info, work), Step(info.names, dynamics, frozen(work.W[:k, : k + n + 1]))


def unchecked_step(later: Solution, step: Step) -> Solution:
    (q, n_y), n, k = later.sensitivity.shape, len(later.names), len(step.rows)
    work, dynamics = new_work(n, q, k), step.dynamics
    V = work.V[:, :n]
    V[:n], V[n + k : -3, :q], V[n + k : -3, q:] = later.root.T, later.sensitivity.T, np.eye(n_y)
    V[-3, :q], V[-2] = later.computed_estimate, later.estimate
    step_back(work, _stacked(dynamics), 0, np.column_stack([step.rows, np.zeros(k)]), False)
    return Solution(later.names, V[-2], V[:n].T, V[-3, :q], V[n + k : -3, :q].T)


def _moving(dynamics: General | EpochState) -> int:
    """The number of states before the last run of constant ones."""
    if isinstance(dynamics, EpochState):
        return sum(dynamics.Vp.shape)
    moves = (dynamics.Phi != np.eye(len(dynamics.Phi))).any(axis=1) | dynamics.G.any(axis=1)
    return int(np.flatnonzero(moves).max(initial=-1)) + 1


def _stacked(dynamics: General | EpochState) -> Dynamics:
    return new_dynamics(**{key: array[None] for key, array in vars(dynamics).items()})


def _loaded(info: InformationArray, q: int, k: int) -> Work:
    n = len(info.names)
    work = new_work(n, q, k)
    work.W[k : k + n, k : k + n], work.W[k : k + n, k + n] = info.R, info.z
    return work


def _unloaded(info: InformationArray, work: Work) -> InformationArray:
    rows = work.W[work.k : work.k + work.n, work.k :]
    return successor(info, rows[:, : work.n], rows[:, work.n], float(work.sums[0]))

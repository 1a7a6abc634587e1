"""The loops one step at a time, on the immutable objects of the `numpy` implementation."""

from dataclasses import replace

import numpy as np

from ....cases.support.arrays import Array
from ...numpy.arguments import frozen
from ...numpy.dynamics import EpochState, General, Step
from ...numpy.information import InformationArray, successor
from ...numpy.pivoting import Exchange
from ...numpy.solution import Solution
from .backward import step_back
from .forward import absorb, advance, settle
from .jit import Source, compiled
from .work import NO_STATE, STEP_ARRAYS, Dynamics, Work, new_dynamics, new_work

_advance = compiled(advance)
_step_back = compiled(step_back)


@compiled
def _absorb(work: Work, A: Source, z: Source, mapped: bool) -> None:
    settle(work, absorb(work, A, z, mapped, 0))


def update(info: InformationArray, A: Array, z: Array) -> InformationArray:
    """Include the whitened rows `A` (m, n) and `z` (m,)."""
    work = _loaded(info, 0, 0)
    _absorb(work, A, np.column_stack([z, z]), False)
    return _unloaded(info, work)


def propagate(info: InformationArray, dynamics: General | EpochState) -> tuple[InformationArray, Step]:
    """As `numpy.dynamics.propagate`."""
    n = len(info.names)
    k = len(dynamics.Rw)
    work = _loaded(info, dynamics.q, k)
    stacked = _stacked(dynamics)
    _advance(work, stacked, 0, np.zeros(k), True)
    if isinstance(dynamics, General):
        dynamics = replace(dynamics, exchanges=_exchanges(stacked))
    _absorb(work, np.empty((0, n)), np.empty((0, 2)), True)
    return _unloaded(info, work), Step(info.names, dynamics, frozen(work.W[:k, : k + n + 1]))


def unchecked_step(later: Solution, step: Step) -> Solution:
    """As `numpy.smoother.unchecked_step`, for a step that `propagate` could have made."""
    assert isinstance(step.dynamics, General | EpochState)
    q, n_y = later.sensitivity.shape
    n = q + n_y
    k = len(step.rows)
    work = new_work(n, q, k)
    V = work.V[:, :n]
    V[:n] = later.root.T
    V[n + k : -3, :q] = later.sensitivity.T
    V[n + k : -3, q:] = np.eye(n_y)
    V[-3, :q] = later.computed_estimate
    V[-2] = later.estimate
    rows = np.column_stack([step.rows, np.zeros(k)])
    _step_back(work, _stacked(step.dynamics), 0, rows, False)
    return Solution(later.names, V[-2], V[:n].T, V[-3, :q], V[n + k : -3, :q].T)


def _stacked(dynamics: General | EpochState) -> Dynamics:
    """The dynamics as a case of one step."""
    stacked = new_dynamics({key: array[None] for key, array in vars(dynamics).items() if key in STEP_ARRAYS})
    if isinstance(dynamics, General):
        for state, noise, scale in dynamics.exchanges:
            stacked.exchanged[0, noise] = state
            stacked.scales[0, noise] = scale
    return stacked


def _exchanges(stacked: Dynamics) -> tuple[Exchange, ...]:
    states = stacked.exchanged[0].tolist()
    scales = stacked.scales[0].tolist()
    return tuple(Exchange(state, c, scales[c]) for c, state in enumerate(states) if state != NO_STATE)


def _loaded(info: InformationArray, q: int, k: int) -> Work:
    n = len(info.names)
    work = new_work(n, q, k)
    work.W[k : k + n, k : k + n] = info.R
    work.W[k : k + n, k + n] = info.z
    return work


def _unloaded(info: InformationArray, work: Work) -> InformationArray:
    rows = work.W[work.k : work.k + work.n, work.k :]
    return successor(info, rows[:, : work.n], rows[:, work.n], float(work.sums[0]))

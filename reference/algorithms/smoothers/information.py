"""The square-root information smoother, which carries an information array backwards.

The filter's stored rows contain the inverse dynamics, and this smoother multiplies them by the dynamics
again. Where the process noise is far larger or smaller than the state's uncertainty, terms nearly cancel.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ...arithmetic.noisy import Noisy
from ...arithmetic.protocol import side_by_side, stacked
from ...srif.model import Model, Rows
from ...srif.pivoting import pivoted
from ...srif.recursion import SmootherRows, time_update
from ...srif.solution import LAG_COVARIANCE
from ..parts.filter_state import FilterEpoch, Information
from . import factored
from ._base import Smoothed, Smoother, backward, lag_covariance


def _smooth(model: Model[Noisy], epochs: Sequence[FilterEpoch]) -> Iterator[Smoothed]:
    """Smooth in information form. Where something is known exactly there is none, so a root is carried."""
    if model.free_states.is_exact:
        yield from factored.smooth(model, epochs)
        return
    subspaces = model.free_states.smoothed
    smoothed = epochs[-1].state.information(model, subspaces[-1])
    yield smoothed.solution(model, subspaces[-1]), None
    for j in reversed(range(len(epochs) - 1)):
        epoch = epochs[j]
        lag = None
        if LAG_COVARIANCE in model.outputs:
            step = backward(model.apart("lag"), epoch, j)
            lag = lag_covariance(model, step, smoothed.factor(model.apart("lag"), subspaces[j + 1]))
        if model.moves(j):
            smoothed = _earlier(smoothed, epoch.stored or _stored(epoch, model, j), model, j)
        yield smoothed.solution(model, subspaces[j]), lag


def _stored(epoch: FilterEpoch, model: Model[Noisy], j: int) -> SmootherRows:
    """The rows that an SRIF would have stored, for a filter of another kind."""
    rows = epoch.state.information(model, model.free_states.filtered[j]).rows
    return time_update(rows, model, j, pivoted)[1]


def _earlier(later: Information, stored: SmootherRows, model: Model[Noisy], j: int) -> Information:
    """The smoothed array at epoch j: write the stored rows and `later` on ``[w, X]``, and triangularise."""
    ops = model.ops
    dynamics = model.dynamics(j, stored.reduced_state)
    n_w = len(dynamics.Rw)
    u = np.delete(np.eye(len(stored.reduced_state.free) + n_w), stored.basis, axis=0)
    on_state_and_noise = np.vstack([u, np.hstack([dynamics.Phi, dynamics.G])])
    substitution = ops.exact(np.roll(on_state_and_noise, n_w, axis=1))
    rows = stacked(
        stored.rows, side_by_side(ops.exact(np.zeros((len(stored.basis), len(u)))), later.rows.array)
    )
    z = rows[..., -1:]
    if model.case.offset is not None:
        z = z - ops.product(
            rows[..., len(u) : -1], ops.exact(model.case.offset[j, later.rows.reduced_state.free, None])
        )
    reduced, _ = ops.triangularise(side_by_side(ops.product(rows[..., :-1], substitution), z), False)
    return Information(Rows(reduced[:, n_w:, n_w:], stored.reduced_state))


SMOOTHER = Smoother(
    name="information",
    description="Carries a square-root information array backwards",
    noun="the information smoother",
    run=_smooth,
)

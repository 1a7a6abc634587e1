"""The square-root information smoother, which carries an information array backwards.

It runs the dynamics forwards through rows that the filter made by running them backwards. Where the process
noise is far larger or smaller than the state's uncertainty, the two nearly cancel.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ..arithmetic import side_by_side, stacked
from ..basis import pivoted
from ..beliefs import Epoch, Information
from ..model import Model
from ..noisy import Noisy
from ..solution import Solution
from ..srif import Stored, time_update
from ._base import Smoother


def _smooth(model: Model[Noisy], epochs: Sequence[Epoch], first: int) -> Iterator[Solution]:
    smoothed = epochs[-1].belief.information(model)
    yield smoothed.solution(model)
    for j in reversed(range(len(epochs) - 1)):
        if model.moves(j):
            epoch = epochs[j]
            smoothed = _earlier(smoothed, epoch.stored or _stored(epoch, model, j), model, j)
        yield smoothed.solution(model)


def _stored(epoch: Epoch, model: Model[Noisy], j: int) -> Stored:
    """The rows that an SRIF would have stored, for a filter of another kind."""
    array = epoch.belief.information(model).array
    step = model.step(j, pivoted(model.dynamics(j), array[..., :-1]))
    return time_update(array, step, model.ops)[1]


def _earlier(later: Information, stored: Stored, model: Model[Noisy], j: int) -> Information:
    """Write the stored rows and the later array in terms of ``[w, X]``, and triangularise."""
    ops = model.ops
    n = model.case.n
    dynamics = model.dynamics(j)
    k = len(dynamics.Rw)
    u = np.delete(np.eye(n + k), stored.basis, axis=0)
    on_state_and_noise = np.vstack([u, np.hstack([dynamics.Phi, dynamics.G])])
    substitution = ops.exact(np.roll(on_state_and_noise, k, axis=1))
    rows = stacked(stored.rows, side_by_side(ops.exact(np.zeros((n, k))), later.array))
    reduced, _ = ops.triangularise(
        side_by_side(ops.product(rows[..., :-1], substitution), rows[..., -1:]), False
    )
    return Information(reduced[:, k:, k:])


SMOOTHER = Smoother(
    name="information",
    description="Carries a square-root information array backwards",
    noun="the information smoother",
    run=_smooth,
)

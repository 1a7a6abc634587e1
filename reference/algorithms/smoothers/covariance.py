"""The memorandum's smoother as printed: Eqs. 4-9 and B-11 to B-15, on the covariance itself.

The gains come from the filter alone. So the estimate is as good as a factored smoother's, and only the
covariances lose: by the square of what a factor loses.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ....cases.model.free_states import Subspace
from ...arithmetic.noisy import Noisy
from ...arithmetic.protocol import stacked
from ...srif.model import Model
from ...srif.solution import Solution
from ..parts.filter_state import FilterEpoch, Moments
from ._base import Backward, Smoothed, Smoother, backward, lag_covariance


def _smooth(model: Model[Noisy], epochs: Sequence[FilterEpoch]) -> Iterator[Smoothed]:
    subspaces = model.free_states.smoothed
    smoothed = epochs[-1].state.solution(model, subspaces[-1])
    yield smoothed, None
    for j in reversed(range(len(epochs) - 1)):
        step = backward(model, epochs[j], j)
        lag = lag_covariance(model, step, Moments(smoothed.X, smoothed.P))
        if step is not None:
            smoothed = _earlier(smoothed, step, model, subspaces[j])
        yield smoothed, lag


def _earlier(later: Solution, step: Backward, model: Model[Noisy], subspace: Subspace) -> Solution:
    """The smoothed solution one epoch before `later`.

    The solution conditional on y is carried beside the whole one, as in Eqs. 4-2 to 4-9.
    """
    q = model.q
    n_y = model.n_y
    whole = step.moments(Moments(later.X, later.P))
    if not n_y:
        return whole.solution(model, subspace)
    ops = model.apart("consider").ops
    step = replace(step, ops=ops)
    with_y = ((0, 0), (0, n_y))
    X_c = step.mean(np.pad(later.X_c, (*with_y, (0, 0))))
    P_c = step.covariance(np.pad(later.P_c, (*with_y, (0, n_y))))
    SEN = step.change(stacked(later.SEN, ops.exact(np.eye(n_y))))
    return Solution(whole.x, whole.P, whole.factor(model, subspace).S, X_c[:, :q], P_c[:, :q, :q], SEN[:, :q])


SMOOTHER = Smoother(
    name="covariance",
    description="Carries the smoothed covariance itself backwards, with gains from the filter's factors",
    noun="the covariance smoother",
    run=_smooth,
    is_linear=True,
)

"""Rauch, Tung and Striebel's smoother. Its gain needs the inverse of the predicted covariance."""

from collections.abc import Iterator, Sequence

import numpy as np

from ....cases.model.free_states import Stage
from ...arithmetic.noisy import Noisy
from ...arithmetic.protocol import Numbers, transposed
from ...srif.covariance_time_update import Transition
from ...srif.model import Model
from ...srif.reduced_state import in_slots
from ...srif.solution import LAG_COVARIANCE
from ..parts.filter_state import Belief, Epoch, Information, Moments, free_inverse
from ._base import Smoothed, Smoother, backward, lag_covariance


def _smooth(model: Model[Noisy], epochs: Sequence[Epoch]) -> Iterator[Smoothed]:
    """Where a prediction has no covariance, the step back is the covariance smoother's."""
    stages = model.freedom.smoothed
    smoothed = epochs[-1].belief.moments(model, stages[-1])
    yield smoothed.solution(model, stages[-1]), None
    for j in reversed(range(len(epochs) - 1)):
        if model.determinacy.predicted[j + 1]:
            smoothed, lag = _earlier(smoothed, epochs[j], model, j)
        else:
            step = backward(model, epochs[j], j)
            lag = lag_covariance(model, step, smoothed)
            smoothed = smoothed if step is None else step.moments(smoothed)
        yield smoothed.solution(model, stages[j]), lag


def _earlier(later: Moments, epoch: Epoch, model: Model[Noisy], j: int) -> tuple[Moments, Numbers | None]:
    """The smoothed moments at epoch j, and the lag covariance if it is wanted."""
    ops = model.ops
    filtered = epoch.belief.moments(model, model.freedom.filtered[j])
    transition = Transition.of(model, j)
    anew = filtered.predicted(transition, ops)
    predicted, weight = _prediction(anew, epoch.predicted, model, model.freedom.predicted[j + 1])
    cross = ops.product(filtered.P, transposed(transition.F))
    gain = ops.product(cross, weight)
    x = filtered.x + ops.product(gain, later.x - predicted.x)
    P = filtered.P + ops.congruence(gain, later.P - predicted.P)
    lag = model.aside.ops.product(later.P, transposed(gain)) if LAG_COVARIANCE in model.outputs else None
    return Moments(ops.rounded(x), ops.symmetric(P)), lag


def _prediction(
    anew: Moments, own: Belief | None, model: Model[Noisy], stage: Stage
) -> tuple[Moments, Numbers]:
    """The prediction, and its covariance's inverse. Half the runs take the filter's `own`, if it has one."""
    ops = model.ops
    if own is None:
        return anew, free_inverse(anew.P, stage, ops)
    runs = ops.half_the_runs()
    kept = own.moments(model, stage)
    predicted = Moments(np.where(runs, anew.x, kept.x), np.where(runs, anew.P, kept.P))
    if not isinstance(own, Information):
        return predicted, free_inverse(predicted.P, stage, ops)
    R = in_slots(own.rows.array[..., :-1], stage.free, stage.n, ops)
    return predicted, np.where(runs, free_inverse(anew.P, stage, ops), ops.product(transposed(R), R))


SMOOTHER = Smoother(
    name="rts",
    description="Rauch, Tung and Striebel's, which inverts each predicted covariance",
    noun="the RTS smoother",
    run=_smooth,
)

"""Rauch, Tung and Striebel's smoother. Its gain needs the inverse of the predicted covariance."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..arithmetic import Numbers, transposed
from ..beliefs import Belief, Epoch, Information, Moments
from ..model import Model
from ..noisy import Noisy
from ..prediction import Transition
from ..solution import Solution
from ._base import Smoother, backward


def _smooth(model: Model[Noisy], epochs: Sequence[Epoch], first: int) -> Iterator[Solution]:
    """An epoch before `first` has no covariance, and is reached by the covariance smoother's step."""
    smoothed = epochs[-1].belief.moments(model)
    yield smoothed.solution(model)
    for j in reversed(range(len(epochs) - 1)):
        if j >= first:
            smoothed = _earlier(smoothed, epochs[j], model, j)
        elif step := backward(model, epochs[j], j):
            smoothed = step.moments(smoothed)
        yield smoothed.solution(model)


def _earlier(later: Moments, epoch: Epoch, model: Model[Noisy], j: int) -> Moments:
    ops = model.ops
    filtered = epoch.belief.moments(model)
    transition = Transition.of(model, j)
    predicted, weight = _prediction(transition.moments(filtered), epoch.predicted, model)
    cross = ops.product(filtered.P, transposed(transition.F))
    gain = ops.product(cross, weight)
    x = filtered.x + ops.product(gain, later.x - predicted.x)
    P = filtered.P + ops.congruence(gain, later.P - predicted.P)
    return Moments(ops.rounded(x), ops.symmetric(P))


def _prediction(anew: Moments, own: Belief | None, model: Model[Noisy]) -> tuple[Moments, Numbers]:
    """The prediction, and its covariance's inverse. Half the runs take the filter's `own`, if it has one."""
    ops = model.ops
    if own is None:
        return anew, ops.definite_inverse(anew.P)
    runs = ops.half_the_runs()
    kept = own.moments(model)
    predicted = Moments(np.where(runs, anew.x, kept.x), np.where(runs, anew.P, kept.P))
    if not isinstance(own, Information):
        return predicted, ops.definite_inverse(predicted.P)
    R = own.array[..., :-1]
    return predicted, np.where(runs, ops.definite_inverse(anew.P), ops.product(transposed(R), R))


SMOOTHER = Smoother(
    name="rts",
    description="Rauch, Tung and Striebel's, which inverts each predicted covariance",
    noun="the RTS smoother",
    run=_smooth,
)

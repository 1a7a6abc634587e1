"""Rauch, Tung and Striebel's smoother. Its gain needs the inverse of the predicted covariance."""

from collections.abc import Iterator

import numpy as np

from ..arithmetic import transposed
from ..beliefs import Epoch, Moments
from ..model import Model
from ..noisy import Noisy
from ..prediction import Transition
from ..solution import Solution
from ._base import Smoother, backward


def _smooth(model: Model[Noisy], epochs: list[Epoch], first: int) -> Iterator[Solution]:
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
    predicted = transition.moments(filtered)
    if epoch.predicted is not None:
        predicted = _either(predicted, epoch.predicted.moments(model), ops)
    cross = ops.product(filtered.P, transposed(transition.F))
    gain = ops.product(cross, ops.definite_inverse(predicted.P))
    x = filtered.x + ops.product(gain, later.x - predicted.x)
    P = filtered.P + ops.congruence(gain, later.P - predicted.P)
    return Moments(ops.rounded(x), ops.symmetric(P))


def _either(one: Moments, other: Moments, ops: Noisy) -> Moments:
    runs = ops.half_the_runs()
    return Moments(np.where(runs, one.x, other.x), np.where(runs, one.P, other.P))


SMOOTHER = Smoother(
    name="rts",
    description="Rauch, Tung and Striebel's, which inverts each predicted covariance",
    noun="the RTS smoother",
    run=_smooth,
)

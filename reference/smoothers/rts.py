"""Rauch, Tung and Striebel's smoother. Its gain needs the inverse of the predicted covariance."""

from collections.abc import Iterator

from ..arithmetic import Numbers, transposed
from ..beliefs import Belief, Epoch, Information, Moments, Solved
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
            smoothed = _earlier(smoothed, epochs[j].belief, model, j)
        elif step := backward(model, epochs[j], j):
            smoothed = step.moments(smoothed)
        yield smoothed.solution(model)


def _earlier(later: Moments, belief: Belief, model: Model[Noisy], j: int) -> Moments:
    ops = model.ops
    filtered = belief.moments(model)
    transition = Transition.of(model, j)
    predicted = transition.moments(filtered)
    weight = ops.definite_inverse(predicted.P)
    cross = ops.product(filtered.P, transposed(transition.F))
    gain = ops.product(cross, weight)
    x = filtered.x + ops.product(gain, later.x - _predicted_estimate(predicted, weight, belief, model))
    P = filtered.P + ops.congruence(gain, later.P - predicted.P)
    return Moments(ops.rounded(x), ops.symmetric(P))


def _predicted_estimate(predicted: Moments, weight: Numbers, belief: Belief, model: Model[Noisy]) -> Numbers:
    """A filter in information form solves for it anew, with an error that the filtered estimate lacks."""
    if isinstance(belief, Information):
        return predicted.information(model).factor(model).x
    if isinstance(belief, Solved):
        return model.ops.product(predicted.P, model.ops.product(weight, predicted.x))
    return predicted.x


SMOOTHER = Smoother(
    name="rts",
    description="Rauch, Tung and Striebel's, which inverts each predicted covariance",
    noun="the RTS smoother",
    run=_smooth,
)

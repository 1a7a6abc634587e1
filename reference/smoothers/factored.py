"""Smoothers that carry a factor of the smoothed covariance backwards, and never square it."""

from collections.abc import Iterator, Sequence

from ..beliefs import Epoch
from ..model import Model
from ..noisy import Noisy
from ..solution import Solution
from ._base import Smoother, backward


def _smooth(model: Model[Noisy], epochs: Sequence[Epoch], first: int) -> Iterator[Solution]:
    smoothed = epochs[-1].belief.factor(model)
    yield smoothed.solution(model)
    for j in reversed(range(len(epochs) - 1)):
        if step := backward(model, epochs[j], j):
            smoothed = step.factor(smoothed)
        yield smoothed.solution(model)


SMOOTHER = Smoother(
    name="factored",
    description="Carries a factor of the smoothed covariance backwards",
    noun="the factored smoother",
    run=_smooth,
)

"""Smoothers that carry a factor of the smoothed covariance backwards, and never square it."""

from collections.abc import Iterator, Sequence

from ...arithmetic.noisy import Noisy
from ...srif.model import Model
from ..parts.filter_state import FilterEpoch
from ._base import Smoothed, Smoother, backward, lag_covariance


def smooth(model: Model[Noisy], epochs: Sequence[FilterEpoch]) -> Iterator[Smoothed]:
    subspaces = model.free_states.smoothed
    smoothed = epochs[-1].state.factor(model, subspaces[-1])
    yield smoothed.solution(model, subspaces[-1]), None
    for j in reversed(range(len(epochs) - 1)):
        step = backward(model, epochs[j], j)
        lag = lag_covariance(model, step, smoothed)
        if step is not None:
            smoothed = step.factor(smoothed)
        yield smoothed.solution(model, subspaces[j]), lag


SMOOTHER = Smoother(
    name="factored",
    description="Carries a factor of the smoothed covariance backwards",
    noun="the factored smoother",
    run=smooth,
)

"""Rauch, Tung and Striebel's smoother. Its gain needs the inverse of the predicted covariance."""

from collections.abc import Iterator, Sequence

import numpy as np

from ....cases.model.free_states import Subspace
from ...arithmetic.noisy import Noisy
from ...arithmetic.protocol import Numbers, transposed
from ...srif.covariance_time_update import Transition
from ...srif.model import Model
from ...srif.reduced_state import in_slots
from ...srif.solution import LAG_COVARIANCE
from ..parts.filter_state import FilterEpoch, FilterState, Information, Moments, free_inverse
from ._base import Smoothed, Smoother, backward, lag_covariance


def _smooth(model: Model[Noisy], epochs: Sequence[FilterEpoch]) -> Iterator[Smoothed]:
    """The RTS pass. Where the prediction is not determined, it takes the covariance smoother's step."""
    subspaces = model.free_states.smoothed
    smoothed = epochs[-1].state.moments(model, subspaces[-1])
    yield smoothed.solution(model, subspaces[-1]), None
    for j in reversed(range(len(epochs) - 1)):
        if model.determinacy.predicted[j + 1]:
            smoothed, lag = _earlier(smoothed, epochs[j], model, j)
        else:
            step = backward(model, epochs[j], j)
            lag = lag_covariance(model, step, smoothed)
            smoothed = smoothed if step is None else step.moments(smoothed)
        yield smoothed.solution(model, subspaces[j]), lag


def _earlier(
    later: Moments, epoch: FilterEpoch, model: Model[Noisy], j: int
) -> tuple[Moments, Numbers | None]:
    """The smoothed moments at epoch j, and the lag covariance if it is wanted."""
    ops = model.ops
    filtered = epoch.state.moments(model, model.free_states.filtered[j])
    transition = Transition.of(model, j)
    recomputed = filtered.predicted(transition, ops)
    predicted, weight = _prediction(recomputed, epoch.predicted, model, model.free_states.predicted[j + 1])
    cross = ops.product(filtered.P, transposed(transition.F))
    gain = ops.product(cross, weight)
    x = filtered.x + ops.product(gain, later.x - predicted.x)
    P = filtered.P + ops.congruence(gain, later.P - predicted.P)
    lag = (
        model.apart("lag").ops.product(later.P, transposed(gain)) if LAG_COVARIANCE in model.outputs else None
    )
    return Moments(ops.rounded(x), ops.symmetric(P)), lag


def _prediction(
    recomputed: Moments, own: FilterState | None, model: Model[Noisy], subspace: Subspace
) -> tuple[Moments, Numbers]:
    """The prediction and its inverse covariance. Half the runs use the filter's `own`, if it has one."""
    ops = model.ops
    if own is None:
        return recomputed, free_inverse(recomputed.P, subspace, ops)
    runs = ops.half_the_runs()
    kept = own.moments(model, subspace)
    predicted = Moments(np.where(runs, recomputed.x, kept.x), np.where(runs, recomputed.P, kept.P))
    if not isinstance(own, Information):
        return predicted, free_inverse(predicted.P, subspace, ops)
    R = in_slots(own.rows.array[..., :-1], subspace.free, subspace.n, ops)
    return predicted, np.where(runs, free_inverse(recomputed.P, subspace, ops), ops.product(transposed(R), R))


SMOOTHER = Smoother(
    name="rts",
    description="Rauch, Tung and Striebel's, which inverts each predicted covariance",
    noun="the RTS smoother",
    run=_smooth,
)

"""The normal equations (Eqs. 2-15 and 2-16), and the information filter.

What is known is the quadratic form ``N = [R z]ᵀ [R z]``. Forming it squares the condition number.
"""

import functools
import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arithmetic.batched import diagonal_of
from ..arithmetic.noisy import Noisy
from ..arithmetic.protocol import Numbers, side_by_side, stacked, transposed
from ..srif.covariance_time_update import Transition
from ..srif.innovations import Gaussian
from ..srif.model import Model
from ..srif.pivoting import has_white_state, pivoted
from ..srif.reduced_state import ReducedState
from ..srif.schmidt import by_covariance
from ..srif.step import Step
from .parts.filter_state import FilterEpoch, FilterState, Information, Moments
from .parts.filtering import Algorithm, innovation, no_share, srif_epochs


class _Normal(NamedTuple):
    """N on the free states of `reduced_state`."""

    N: Numbers
    reduced_state: ReducedState


TimeUpdate = Callable[[_Normal, FilterEpoch | None, Model[Noisy], int], _Normal]
"""From N at epoch j, and its solution if it has one, to N at the next epoch."""


def _filter(time_update: TimeUpdate, by_gain: bool, model: Model[Noisy]) -> Iterator[FilterEpoch]:
    """Where the state is not determined nothing is solved, and an SRIF keeps the smoother's records."""
    ops = model.ops
    determinacy = model.determinacy
    last = model.case.n_epochs - 1
    last_diffuse = np.flatnonzero(~determinacy.predicted).max(initial=0)
    of_srif = itertools.islice(srif_epochs(pivoted, model), last_diffuse)
    by_gain = by_gain and not model.free_states.is_exact
    prior = model.prior()
    predicted = _Normal(_squared(prior.array, ops), prior.reduced_state)
    x_before = None
    if by_gain and determinacy.predicted[0]:
        x_before = Information(model.triangular_prior()).factor(model, model.free_states.predicted[0]).x
    before = _state(predicted, model.with_own_noise.ops) if determinacy.predicted[0] else None
    for j in range(last + 1):
        normal, data = _measured(predicted, model, j)
        solved = None
        if determinacy.filtered[j]:
            P = _covariance(normal.N, ops)
            solved = replace(_solved(normal, P, ops), before=before)
            if by_gain:
                solved = replace(solved, state=_by_gain(P, predicted, x_before, data, ops))
        is_predicted = j < last and determinacy.predicted[j + 1]
        x_before = None
        if by_gain and solved is not None and is_predicted:
            x_before = Transition.of(model, j).mean(
                solved.state.moments(model, model.free_states.filtered[j]).x
            )
        if j < last:
            predicted = time_update(normal, solved if is_predicted else None, model, j)
        before = _state(predicted, ops) if is_predicted else None
        first_epochs = next(of_srif, None)
        if solved is not None and (is_predicted or first_epochs is None):
            yield replace(solved, predicted=before)
        elif first_epochs is not None:
            yield first_epochs if solved is None else replace(solved, stored=first_epochs.stored)


def _measured(predicted: _Normal, model: Model[Noisy], j: int) -> tuple[_Normal, Numbers]:
    """N after epoch j's measurements, and their whitened rows on its free states."""
    ops = model.ops
    N, reduced_state = predicted
    measurements = model.measurements(j)
    if j in model.free_states.binding:
        reduced_state, T = reduced_state.restricted(measurements.binding, model.free_states.filtered[j], ops)
        N = ops.congruence(transposed(T), N)
    data = reduced_state.on_free(measurements.whitened, ops)
    return _Normal(ops.symmetric(N + _squared(data, ops)), reduced_state), data


def _squared(rows: Numbers, ops: Noisy) -> Numbers:
    return ops.product(transposed(rows), rows)


def _covariance(N: Numbers, ops: Noisy) -> Numbers:
    return ops.definite_inverse(N[:, :-1, :-1])


def _moments(normal: _Normal, ops: Noisy) -> Moments:
    P = _covariance(normal.N, ops)
    x = ops.product(P, normal.N[:, :-1, -1:])
    return _in_slots(x, P, normal.reduced_state, ops)


def _state(normal: _Normal, ops: Noisy) -> FilterState:
    return _solved(normal, _covariance(normal.N, ops), ops).state


def _solved(normal: _Normal, P: Numbers, ops: Noisy) -> FilterEpoch:
    d = normal.N[:, :-1, -1:]
    x = ops.product(P, d)
    total = normal.N[:, -1:, -1:] - ops.product(transposed(d), x)
    return FilterEpoch(_in_slots(x, P, normal.reduced_state, ops), total[:, 0, 0], None)


def _in_slots(x: Numbers, P: Numbers, reduced_state: ReducedState, ops: Noisy) -> Moments:
    return Moments(
        reduced_state.point(x, ops),
        ops.symmetric(reduced_state.change(transposed(reduced_state.change(transposed(P), ops)), ops)),
    )


def _by_gain(P: Numbers, predicted: _Normal, x_before: Numbers | None, data: Numbers, ops: Noisy) -> Moments:
    """The solution, with the estimate corrected as a Kalman filter's is, by the gain ``P Aᵀ``."""
    A = data[..., :-1]
    z = data[..., -1:]
    K = ops.product(P, transposed(A))
    if x_before is None:
        x = ops.product(P, predicted.N[:, :-1, -1:]) + ops.product(K, z)
    else:
        x = x_before[:, predicted.reduced_state.free]
        x = x + ops.product(K, innovation(A, z, x, ops))
    return _in_slots(ops.rounded(x), P, predicted.reduced_state, ops)


def _step(normal: _Normal, model: Model[Noisy], j: int) -> Step:
    norms = np.sqrt(np.abs(diagonal_of(normal.N)))[:, None, :-1]
    return model.chosen_step(j, normal.reduced_state, pivoted, norms)


def _by_substitution(normal: _Normal, solved: FilterEpoch | None, model: Model[Noisy], j: int) -> _Normal:
    """Write N and the noise equation in terms of ``[u, X']``, as an SRIF does, and eliminate u."""
    ops = model.ops
    r = len(normal.reduced_state.free)
    step = _step(normal, model, j)
    n_w = step.Rw.shape[-1]
    rows = step.equations(ops.exact(np.eye(r, r + 1)), ops)
    of_state = _substituted(normal.N, rows[:, n_w:, :-1], ops, less=rows[:, n_w:, -1:])
    return _Normal(_eliminated(of_state + _squared(rows[:, :n_w], ops), len(step.free), ops), step.after)


def _by_inversion_lemma(normal: _Normal, solved: FilterEpoch | None, model: Model[Noisy], j: int) -> _Normal:
    """The textbook's way: map by Φ⁻¹, move by the mean of the noise, and then take the noise out."""
    ops = model.ops
    n = model.case.n
    dynamics = model.dynamics(j, normal.reduced_state)
    if not model.is_plain_step(j) or has_white_state(dynamics) or not dynamics.Rw.all():
        return _by_substitution(normal, solved, model, j)
    transition = Transition.of(model, j)
    k = transition.Q_root.shape[-1]
    identity = ops.exact(np.eye(n))
    N = _substituted(normal.N, ops.inverse(ops.divisor(dynamics.Phi)), ops)
    N = _substituted(N, identity, ops, less=transition.offset)
    N = _substituted(N, side_by_side(-transition.Q_root, identity), ops)
    return _Normal(
        _eliminated(N + ops.exact(np.diag(np.arange(k + n + 1) < k)), k, ops), normal.reduced_state
    )


def _substituted(N: Numbers, mapping: Numbers, ops: Noisy, less: Numbers | None = None) -> Numbers:
    """N in terms of v, where ``X = mapping @ v − less``."""
    _, n, size = mapping.shape
    last_column = ops.exact(np.zeros((n, 1))) if less is None else less
    bordered = stacked(side_by_side(mapping, last_column), ops.exact(np.eye(1, size + 1, size)))
    return ops.congruence(transposed(bordered), N)


def _eliminated(N: Numbers, k: int, ops: Noisy) -> Numbers:
    """The Schur complement of the first k unknowns."""
    if not k:
        return N
    return N[:, k:, k:] - ops.congruence(N[:, k:, :k], ops.definite_inverse(N[:, :k, :k]))


def _through_covariance(normal: _Normal, solved: FilterEpoch | None, model: Model[Noisy], j: int) -> _Normal:
    """Invert, predict as a covariance filter does, and invert again."""
    if solved is None:
        return _by_substitution(normal, solved, model, j)
    ops = model.ops
    reduced_state = normal.reduced_state if model.is_plain_step(j) else _step(normal, model, j).after
    filtered = solved.state.moments(model, model.free_states.filtered[j])
    predicted = filtered.predicted(Transition.of(model, j), ops)
    return _inverted(predicted, solved.total, reduced_state, ops)


def _inverted(moments: Moments, total: Numbers, reduced_state: ReducedState, ops: Noisy) -> _Normal:
    x = moments.x[:, reduced_state.free]
    inverse = ops.definite_inverse(moments.P[:, reduced_state.free][:, :, reduced_state.free])
    d = ops.product(inverse, x)
    corner = total[:, None, None] + ops.product(transposed(d), x)
    N = stacked(side_by_side(ops.symmetric(inverse), d), side_by_side(transposed(d), corner))
    return _Normal(N, reduced_state)


def _schmidt(
    time_update: TimeUpdate, model: Model[Noisy], x: Numbers, S: Numbers
) -> Iterator[tuple[Numbers, Numbers]]:
    """Invert before and after the optimal update, give y its moments back, and invert again."""
    if model.free_states.is_exact:
        yield from by_covariance(model, x, S)
        return
    ops = model.ops
    prior = model.prior()
    normal = _Normal(_squared(prior.array, ops), prior.reduced_state)
    for j in range(model.case.n_epochs):
        if len(model.case.z[model.case.rows(j)]):
            optimal, _ = _measured(normal, model, j)
            kept = _moments(optimal, ops).with_y_of(_moments(normal, ops), model.case.q)
            normal = _inverted(kept, no_share(ops), normal.reduced_state, ops)
        moments = _moments(normal, ops)
        yield moments.x, moments.P
        if j < model.case.n_epochs - 1:
            normal = time_update(normal, FilterEpoch(moments, no_share(ops), None), model, j)


def _share(model: Model[Noisy], j: int, before: Gaussian, after: Gaussian) -> Numbers:
    """``νᵀ S⁻¹ ν`` by the inversion lemma: the square of the whitened ν, less what the update explains."""
    ops = model.ops
    data = model.measurements(j).whitened
    A = data[..., :-1]
    missed = innovation(A, data[..., -1:], before.x, ops)
    pull = ops.product(transposed(missed), A)
    explained = ops.product(after.times_covariance(pull, ops), transposed(pull))
    return (_squared(missed, ops) - explained)[:, 0, 0]


ALGORITHM = Algorithm(
    name="normal-equations",
    description="The normal equations, and the information filter",
    noun="a normal-equations filter",
    smoother="rts",
    variants=(
        functools.partial(_filter, _by_substitution, False),
        functools.partial(_filter, _by_inversion_lemma, False),
        functools.partial(_filter, _through_covariance, False),
        functools.partial(_filter, _through_covariance, True),
    ),
    schmidt=(
        functools.partial(_schmidt, _by_substitution),
        functools.partial(_schmidt, _by_inversion_lemma),
        functools.partial(_schmidt, _through_covariance),
        by_covariance,
    ),
    share=_share,
)

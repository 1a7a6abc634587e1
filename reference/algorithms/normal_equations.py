"""The normal equations (Eqs. 2-15 and 2-16), and the information filter.

The filter holds the augmented normal matrix ``N = [R z]ᵀ [R z]``. Forming it squares the condition number.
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
from .parts.covariance_updates import innovation
from .parts.filter_state import FilterEpoch, FilterState, Information, Moments
from .parts.filtering import Algorithm, no_share, srif_epochs


class _Normal(NamedTuple):
    """The augmented normal matrix N, on the free states of `reduced_state`."""

    N: Numbers
    reduced_state: ReducedState


TimeUpdate = Callable[[_Normal, FilterEpoch | None, Model[Noisy], int], _Normal]
"""Takes N at epoch j, and its solution if it has one, and returns N at the next epoch."""


def _filter(time_update: TimeUpdate, by_gain: bool, model: Model[Noisy]) -> Iterator[FilterEpoch]:
    """Run the information filter, and yield each epoch.

    With `by_gain`, the estimate is corrected by a gain instead of being solved for. Where the state is not
    yet determined nothing is solved, and an SRIF supplies what the smoother needs.
    """
    ops = model.ops
    determinacy = model.determinacy
    last = model.case.n_epochs - 1
    last_diffuse = np.flatnonzero(~determinacy.predicted).max(initial=0)
    diffuse_epochs = itertools.islice(srif_epochs(pivoted, model), last_diffuse)
    by_gain = by_gain and not model.free_states.is_exact
    prior = model.prior()
    predicted = _Normal(_squared(prior.array, ops), prior.reduced_state)
    x_before = None
    if by_gain and determinacy.predicted[0]:
        x_before = Information(model.triangular_prior()).factor(model, model.free_states.predicted[0]).x
    before = _state(predicted, model.apart("prior").ops) if determinacy.predicted[0] else None
    for j in range(last + 1):
        normal, data = _measurement_update(predicted, model, j)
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
        srif_epoch = next(diffuse_epochs, None)
        if solved is not None and (is_predicted or srif_epoch is None):
            yield replace(solved, predicted=before)
        elif srif_epoch is not None:
            yield srif_epoch if solved is None else replace(solved, stored=srif_epoch.stored)


def _measurement_update(predicted: _Normal, model: Model[Noisy], j: int) -> tuple[_Normal, Numbers]:
    """N after epoch j's measurements, and the whitened ``[A z]`` on its free states."""
    ops = model.ops
    N, reduced_state = predicted
    if j in model.free_states.binding:
        binding = model.measurements([j]).binding
        reduced_state, T = reduced_state.restricted(binding, model.free_states.filtered[j], ops)
        N = ops.congruence(transposed(T), N)
    data = reduced_state.on_free(model.whitened(j), ops)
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
    """The estimate and Σ that N gives. `P` is the covariance of the free states."""
    d = normal.N[:, :-1, -1:]
    x = ops.product(P, d)
    total = normal.N[:, -1:, -1:] - ops.product(transposed(d), x)
    return FilterEpoch(_in_slots(x, P, normal.reduced_state, ops), total[:, 0, 0], None)


def _in_slots(x: Numbers, P: Numbers, reduced_state: ReducedState, ops: Noisy) -> Moments:
    """The estimate and covariance of the whole state, from those of the free states."""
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
    """A time update: write N and the noise equation in terms of ``[u, X']``, and eliminate u."""
    ops = model.ops
    r = len(normal.reduced_state.free)
    step = _step(normal, model, j)
    n_w = step.n_w
    rows = step.equations(ops.exact(np.eye(r, r + 1)), ops)
    of_state = _substituted(normal.N, rows[:, n_w:, :-1], ops, less=rows[:, n_w:, -1:])
    return _Normal(_eliminated(of_state + _squared(rows[:, :n_w], ops), len(step.free), ops), step.after)


def _by_inversion_lemma(normal: _Normal, solved: FilterEpoch | None, model: Model[Noisy], j: int) -> _Normal:
    """The textbook's time update: map by Φ⁻¹, shift by the noise's mean, and eliminate the noise."""
    ops = model.ops
    n = model.case.n
    dynamics = model.dynamics(j, normal.reduced_state)
    if not model.is_plain_step(j) or has_white_state(dynamics) or not dynamics.Rw.all():
        return _by_substitution(normal, solved, model, j)
    transition = Transition.of(model, j)
    k = transition.Q_root.shape[-1]
    identity = ops.exact(np.eye(n))
    N = _substituted(normal.N, ops.inverse(ops.divisor(dynamics.Phi[None])), ops)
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
    """A time update: invert N, predict as a covariance filter does, and invert again."""
    if solved is None:
        return _by_substitution(normal, solved, model, j)
    ops = model.ops
    reduced_state = normal.reduced_state if model.is_plain_step(j) else _step(normal, model, j).after
    filtered = solved.state.moments(model, model.free_states.filtered[j])
    predicted = filtered.predicted(Transition.of(model, j), ops)
    return _inverted(predicted, solved.total, reduced_state, ops)


def _inverted(moments: Moments, total: Numbers, reduced_state: ReducedState, ops: Noisy) -> _Normal:
    """N, from an estimate, its covariance and Σ."""
    x = moments.x[:, reduced_state.free]
    inverse = ops.definite_inverse(moments.P[:, reduced_state.free][:, :, reduced_state.free])
    d = ops.product(inverse, x)
    corner = total[:, None, None] + ops.product(transposed(d), x)
    N = stacked(side_by_side(ops.symmetric(inverse), d), side_by_side(transposed(d), corner))
    return _Normal(N, reduced_state)


def _schmidt(
    time_update: TimeUpdate, model: Model[Noisy], x: Numbers, S: Numbers
) -> Iterator[tuple[Numbers, Numbers]]:
    """Schmidt's filter on the normal equations.

    It solves before and after the optimal update, restores the mean and covariance of y, and forms N again.
    """
    if model.free_states.is_exact:
        yield from by_covariance(model, x, S)
        return
    ops = model.ops
    prior = model.prior()
    normal = _Normal(_squared(prior.array, ops), prior.reduced_state)
    for j in range(model.case.n_epochs):
        if len(model.case.z[model.case.rows(j)]):
            optimal, _ = _measurement_update(normal, model, j)
            kept = _moments(optimal, ops).with_y_of(_moments(normal, ops), model.case.q)
            normal = _inverted(kept, no_share(ops), normal.reduced_state, ops)
        moments = _moments(normal, ops)
        yield moments.x, moments.P
        if j < model.case.n_epochs - 1:
            normal = time_update(normal, FilterEpoch(moments, no_share(ops), None), model, j)


def _share(model: Model[Noisy], j: int, before: Gaussian, after: Gaussian) -> Numbers:
    """Epoch j's term of Σ, ``νᵀ S⁻¹ ν``, by the inversion lemma.

    That is the squared whitened innovation, less the part that the update explains.
    """
    ops = model.ops
    data = model.whitened(j)
    A = data[..., :-1]
    innovations = innovation(A, data[..., -1:], before.x, ops)
    gradient = ops.product(transposed(innovations), A)
    explained = ops.product(after.times_covariance(gradient, ops), transposed(gradient))
    return (_squared(innovations, ops) - explained)[:, 0, 0]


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

"""Smoothers that invert no predicted covariance, and so run where that is singular.

Each corrects the filtered estimate by the later innovations. So where later data are far more precise, it
keeps a rounding error of the filter, which a smoother that starts from the later estimate would cancel.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...arithmetic.noisy import Noisy
from ...arithmetic.protocol import Numbers, compress, side_by_side, solve_lower, stacked, transposed
from ...srif.covariance_time_update import Transition
from ...srif.model import Model
from .covariance_updates import gain_and_weight, innovation
from .filter_state import Factor, FilterEpoch, Information, Moments
from .filtering import blocks, covariance_blocks


def by_adjoint(
    model: Model[Noisy], epochs: Sequence[FilterEpoch]
) -> Iterator[tuple[Moments, Numbers | None]]:
    """Bryson and Frazier's or Durbin and Koopman's smoother: the results are x + P λ and P − P Λ P."""
    ops = model.ops
    n = model.case.n
    subspaces = model.free_states.filtered
    yield epochs[-1].state.moments(model, subspaces[-1]), None
    adjoint = Moments(ops.exact(np.zeros((n, 1))), ops.exact(np.zeros((n, n))))
    for j in reversed(range(len(epochs) - 1)):
        filtered = epochs[j].state.moments(model, subspaces[j])
        transition = Transition.of(model, j)
        predicted = filtered.predicted(transition, ops)
        adjoint = _before_the_rows(adjoint, predicted, model, j + 1)
        cross = ops.product(transition.F, filtered.P)
        lag = ops.rounded(cross) - ops.product(ops.product(predicted.P, adjoint.P), cross)
        back = transposed(transition.F)
        adjoint = Moments(ops.product(back, adjoint.x), ops.congruence(back, adjoint.P))
        x = ops.rounded(filtered.x + ops.product(filtered.P, adjoint.x))
        P = ops.symmetric(ops.rounded(filtered.P) - ops.congruence(filtered.P, adjoint.P))
        yield Moments(x, P), lag


def _before_the_rows(adjoint: Moments, predicted: Moments, model: Model[Noisy], j: int) -> Moments:
    """The adjoint λ and Λ before epoch j's measurements, from those after them."""
    ops = model.ops
    x = predicted.x
    P = predicted.P
    parts = []
    for H, z, R in covariance_blocks(model, j):
        K, weight = gain_and_weight(P, H, R, ops)
        residual = innovation(H, z, x, ops)
        kept = ops.exact(np.eye(model.case.n)) - ops.product(K, H)
        weighted = ops.product(transposed(H), weight)
        parts.append((transposed(kept), ops.product(weighted, residual), ops.product(weighted, H)))
        x = x + K @ residual
        P = ops.symmetric(kept @ P)
    for back, gradient, information in reversed(parts):
        spread = ops.symmetric(information + ops.congruence(back, adjoint.P))
        adjoint = Moments(gradient + ops.product(back, adjoint.x), spread)
    return adjoint


class _Rotation(NamedTuple):
    """What one QR array does to the unit noise ν in the state's error S ν.

    ``ν before = mean + on_later @ (ν after) + fresh @ (unit white noise)``.
    """

    mean: Numbers
    on_later: Numbers
    fresh: Numbers


def by_rotations(
    model: Model[Noisy], epochs: Sequence[FilterEpoch]
) -> Iterator[tuple[Factor, Numbers | None]]:
    """A square-root smoother that goes back through the orthogonal factors of the filter's QR arrays.

    The state's error is S ν, and the smoother carries the mean and a root of ν. The factors fit only the root
    S that they were made from, so the filter is run again here, and `epochs` is not read.
    """
    ops = model.ops
    n = model.case.n
    history = model.new_history()
    for record in _array_filter(model):
        history.append(record)
    noise = Factor(ops.exact(np.zeros((n, 1))), ops.exact(np.eye(n)))
    lag = None
    for j in reversed(range(len(history))):
        filtered, rotations = history[j]
        root = ops.product(filtered.S, noise.S)
        yield Factor(ops.rounded(filtered.x + ops.product(filtered.S, noise.x)), root), lag
        if j == 0:
            break
        shared = noise.S
        for rotation in reversed(rotations):
            shared = ops.product(rotation.on_later, shared)
            noise = Factor(rotation.mean + ops.product(rotation.on_later, noise.x), shared)
        noise = Factor(noise.x, compress(side_by_side(shared, rotations[0].fresh), ops))
        lag = ops.product(root, transposed(ops.product(history[j - 1][0].S, shared)))


def _array_filter(model: Model[Noisy]) -> Iterator[tuple[Factor, list[_Rotation]]]:
    """Yield each epoch's state, with the rotations of its time update and then of its measurements."""
    ops = model.ops
    n = model.case.n
    state = Information(model.triangular_prior()).factor(model, model.free_states.predicted[0])
    for j in range(model.case.n_epochs):
        rotations = []
        if j:
            transition = Transition.of(model, j - 1)
            L, Q = _rotated(transition.wide_root(state.S), ops)
            rotations.append(_Rotation(np.zeros_like(state.x), Q[:, :n, :n], Q[:, :n, n:]))
            state = Factor(transition.mean(state.x), L)
        for H, z, R_root in blocks(model, j):
            m = H.shape[1]
            upper = side_by_side(R_root, ops.product(H, state.S))
            L, Q = _rotated(stacked(upper, side_by_side(np.zeros_like(transposed(H)), state.S)), ops)
            residual = innovation(H, z, state.x, ops)
            whitened = solve_lower(L[:, :m, :m], residual, ops)
            rotations.append(_Rotation(ops.product(Q[:, m:, :m], whitened), Q[:, m:, m:], Q[:, m:, :0]))
            state = Factor(ops.rounded(state.x + ops.product(L[:, m:, :m], whitened)), L[:, m:, m:])
        yield state, rotations


def _rotated(array: Numbers, ops: Noisy) -> tuple[Numbers, Numbers]:
    """A square L and the whole of Q, with ``array = [L 0] Qᵀ``.

    Every nonzero entry of Q errs by a rounding unit, however small it is.
    """
    _, size, width = array.shape
    padded = side_by_side(transposed(array), ops.exact(np.eye(width, width - size)))
    reduced, Qt = ops.triangularise(padded, True)
    return transposed(reduced[:, :size, :size]), transposed(ops.disturbed(Qt, Qt != 0))

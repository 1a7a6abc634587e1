"""The normal equations (Eqs. 2-15 and 2-16), and the information filter.

What is known is the quadratic form ``N = [R z]ᵀ [R z]``. Forming it squares the condition number.
"""

import functools
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ..arithmetic import Numbers, side_by_side, stacked, transposed
from ..basis import has_white_state, pivoted
from ..beliefs import Epoch, Moments
from ..model import Model
from ..noisy import Noisy
from ..prediction import Transition
from ..stacks import diagonal_of
from ._base import Algorithm, innovation, prior_estimate, srif_epochs

TimeUpdate = Callable[[Numbers, Epoch | None, Model[Noisy], int], Numbers]
"""From N at epoch j, and its solution if it has one, to N at the next epoch."""


def _filter(time_update: TimeUpdate, by_gain: bool, model: Model[Noisy], first: int) -> Iterator[Epoch]:
    """Until the state is determined there is nothing to solve, and an SRIF keeps the smoother's records."""
    ops = model.ops
    opening = srif_epochs(pivoted, model, first)
    N = _squared(model.prior(), ops)
    x_before = prior_estimate(model) if by_gain else None
    for j in range(model.case.n_epochs):
        data = model.measurements(j)[0]
        N_before = N
        N = ops.symmetric(N + _squared(data, ops))
        P = _covariance(N, ops) if j >= first else None
        solved = None if P is None else _solved(N, P, ops)
        if by_gain and P is not None and solved is not None:
            belief = _by_gain(P, N_before, x_before, data, ops)
            solved = replace(solved, belief=belief)
            if j < model.case.n_epochs - 1:
                x_before = Transition.of(model, j).mean(belief.x)
        if j < model.case.n_epochs - 1:
            N = time_update(N, solved, model, j)
        if solved is None:
            yield next(opening)
        elif model.smooths:
            yield replace(solved, predicted=_solved(N, _covariance(N, ops), ops).belief)
        else:
            yield solved


def _squared(rows: Numbers, ops: Noisy) -> Numbers:
    return ops.product(transposed(rows), rows)


def _covariance(N: Numbers, ops: Noisy) -> Numbers:
    return ops.definite_inverse(N[:, :-1, :-1])


def _solved(N: Numbers, P: Numbers, ops: Noisy) -> Epoch:
    d = N[:, :-1, -1:]
    x = ops.product(P, d)
    total = N[:, -1:, -1:] - ops.product(transposed(d), x)
    return Epoch(Moments(x, ops.symmetric(P)), total[:, 0, 0])


def _by_gain(P: Numbers, N_before: Numbers, x_before: Numbers | None, data: Numbers, ops: Noisy) -> Moments:
    """The solution, with the estimate corrected as a Kalman filter's is, by the gain ``P Aᵀ``."""
    A = data[..., :-1]
    z = data[..., -1:]
    K = ops.product(P, transposed(A))
    if x_before is None:
        x = ops.product(P, N_before[:, :-1, -1:]) + ops.product(K, z)
    else:
        x = x_before + ops.product(K, innovation(A, z, x_before, ops))
    return Moments(ops.rounded(x), ops.symmetric(P))


def _by_substitution(N: Numbers, solved: Epoch | None, model: Model[Noisy], j: int) -> Numbers:
    """Write N and the noise equation in terms of ``[u, X']``, as an SRIF does, and eliminate u."""
    ops = model.ops
    n = model.case.n
    norms = np.sqrt(np.abs(diagonal_of(N)))[:, None, :n]
    step = model.step(j, pivoted(model.dynamics(j), norms))
    k = len(step.free)
    rows = step.information(ops.exact(np.eye(n)), ops)
    joint = _substituted(N, rows[:, k:], ops) + _squared(side_by_side(rows[:, :k], step.zw), ops)
    return _eliminated(joint, k, ops)


def _by_inversion_lemma(N: Numbers, solved: Epoch | None, model: Model[Noisy], j: int) -> Numbers:
    """The textbook's way: map by Φ⁻¹, move by the mean of the noise, and then take the noise out."""
    ops = model.ops
    n = model.case.n
    if has_white_state(model.dynamics(j)):
        return _by_substitution(N, solved, model, j)
    transition = Transition.of(model, j)
    k = transition.Q_root.shape[-1]
    identity = ops.exact(np.eye(n))
    N = _substituted(N, ops.inverse(ops.divisor(model.dynamics(j).Phi)), ops)
    N = _substituted(N, identity, ops, less=transition.offset)
    N = _substituted(N, side_by_side(-transition.Q_root, identity), ops)
    return _eliminated(N + ops.exact(np.diag(np.arange(k + n + 1) < k)), k, ops)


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


def _through_covariance(N: Numbers, solved: Epoch | None, model: Model[Noisy], j: int) -> Numbers:
    """Invert, predict as a covariance filter does, and invert again."""
    if solved is None:
        return _by_substitution(N, solved, model, j)
    ops = model.ops
    predicted = Transition.of(model, j).moments(solved.belief.moments(model))
    inverse = ops.definite_inverse(predicted.P)
    d = ops.product(inverse, predicted.x)
    corner = solved.total[:, None, None] + ops.product(transposed(d), predicted.x)
    return stacked(side_by_side(ops.symmetric(inverse), d), side_by_side(transposed(d), corner))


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
)

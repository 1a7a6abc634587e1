"""The normal equations (Eqs. 2-15 and 2-16), and the information filter.

What is known is the quadratic form ``N = [R z]ᵀ [R z]``. Forming it squares the condition number.
"""

import functools
from collections.abc import Callable, Iterator

import numpy as np

from ..arithmetic import Numbers, side_by_side, stacked, transposed
from ..basis import Choice, pivoted, whole_transition
from ..beliefs import Epoch, Solved
from ..model import Model
from ..noisy import Noisy
from ..prediction import Transition
from ..stacks import diagonal_of
from ._base import Algorithm, srif_epochs

TimeUpdate = Callable[[Numbers, Epoch | None, Model[Noisy], int], Numbers]
"""From N at epoch j, and its solution if it has one, to N at the next epoch."""


def _filter(time_update: TimeUpdate, model: Model[Noisy], first: int) -> Iterator[Epoch]:
    """Until the state is determined there is nothing to solve, and an SRIF keeps the smoother's records."""
    ops = model.ops
    opening = srif_epochs(pivoted, model, first)
    N = _squared(model.prior(), ops)
    for j in range(model.case.n_epochs):
        N = ops.symmetric(N + _squared(model.measurements(j)[0], ops))
        solved = _solved(N, ops) if j >= first else None
        yield solved or next(opening)
        if j < model.case.n_epochs - 1:
            N = time_update(N, solved, model, j)


def _squared(rows: Numbers, ops: Noisy) -> Numbers:
    return ops.product(transposed(rows), rows)


def _solved(N: Numbers, ops: Noisy) -> Epoch:
    P = ops.definite_inverse(N[:, :-1, :-1])
    d = N[:, :-1, -1:]
    x = ops.product(P, d)
    total = N[:, -1:, -1:] - ops.product(transposed(d), x)
    return Epoch(Solved(x, ops.symmetric(P)), total[:, 0, 0])


def _eliminate(choice: Choice, N: Numbers, solved: Epoch | None, model: Model[Noisy], j: int) -> Numbers:
    """Write N and the noise equation in terms of ``[u, X']``, and take the Schur complement of u."""
    ops = model.ops
    n = model.case.n
    norms = np.sqrt(np.abs(diagonal_of(N)))[:, None, :n]
    step = model.step(j, choice(model.dynamics(j), norms))
    k = len(step.free)
    rows = step.information(ops.exact(np.eye(n)), ops)
    noise_rows = side_by_side(rows[:, :k], step.zw)
    old_state = side_by_side(rows[:, k:], ops.exact(np.zeros((n, 1))))
    substitution = stacked(old_state, ops.exact(np.eye(1, k + n + 1, k + n)))
    joint = ops.congruence(transposed(substitution), N) + _squared(noise_rows, ops)
    if not k:
        return joint
    return joint[:, k:, k:] - ops.congruence(joint[:, k:, :k], ops.definite_inverse(joint[:, :k, :k]))


def _through_covariance(N: Numbers, solved: Epoch | None, model: Model[Noisy], j: int) -> Numbers:
    """Invert, predict as a covariance filter does, and invert again."""
    if solved is None:
        return _eliminate(pivoted, N, solved, model, j)
    ops = model.ops
    predicted = Transition.of(model, j).moments(solved.belief.moments(model))
    information = ops.symmetric(ops.definite_inverse(predicted.P))
    d = ops.product(information, predicted.x)
    corner = solved.total[:, None, None] + ops.product(transposed(d), predicted.x)
    return stacked(side_by_side(information, d), side_by_side(transposed(d), corner))


ALGORITHM = Algorithm(
    name="normal-equations",
    description="The normal equations, and the information filter",
    noun="a normal-equations filter",
    smoother="rts",
    variants=(
        functools.partial(_filter, functools.partial(_eliminate, pivoted)),
        functools.partial(_filter, functools.partial(_eliminate, whole_transition)),
        functools.partial(_filter, _through_covariance),
    ),
)

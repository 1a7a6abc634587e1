"""Schmidt's filter, which carries the uncertainty of y but holds its gains at zero.

Its measurement update is the optimal one, after which y gets back the mean and the covariance that it had.
That last step has no information form, so even an SRIF needs a root of the covariance for it.
"""

import itertools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ...cases.outputs import OUTPUTS
from ..arithmetic.noisy import Noisy
from ..arithmetic.protocol import (
    Arithmetic,
    Numbers,
    compress,
    gram,
    misfit,
    side_by_side,
    solve_lower,
    stacked,
    transposed,
    upper_root,
)
from . import recursion
from .covariance_time_update import Transition
from .model import Model
from .solution import Outputs

Filter = Callable[[Model[Any], Numbers, Numbers], Iterator[tuple[Numbers, Numbers]]]
"""Takes a model and the prior's mean and root, and yields the estimate and covariance at each epoch."""


def outputs(model: Model[Arithmetic], run: Filter | None) -> Iterator[Outputs]:
    """Schmidt's outputs for each epoch in turn; empty if they are not wanted, or `run` is ``None``."""
    if run is None or not any(OUTPUTS[name].is_schmidt for name in model.outputs):
        return itertools.repeat({})
    epochs = run(model, *recursion.mean_and_root(model.triangular_prior(), model.ops))
    return ({"schmidt_estimate": x[..., 0], "schmidt_covariance": P} for x, P in epochs)


def by_least_squares(model: Model[Arithmetic], x: Numbers, S: Numbers) -> Iterator[tuple[Numbers, Numbers]]:
    """Schmidt's filter by least squares on the unit noise ν in the state's error ``S ν``.

    An SRIF whose prior is the identity estimates ν. The Q of its triangularisation gives the new error in
    terms of ν and the measurement noise, and y keeps the error that it had.
    """
    ops = model.ops
    n = model.case.n
    is_y = ops.exact(_is_y(model))
    is_other = ops.exact(1 - _is_y(model))
    for j in range(model.case.n_epochs):
        if j and model.moves(j - 1):
            transition = Transition.of(model, j - 1)
            x = transition.mean(x)
            S = transition.root(S)
        data = model.measurements([j])
        if len(data.is_exact):
            best, left, of_left = _after_exact_rows(data.binding, x, S, ops)
            noisy = _at_most(n, data.whitened, ops)
            r = left.shape[-1]
            rows = side_by_side(ops.product(noisy[..., :-1], left), misfit(noisy, best, ops))
            reduced, Qt = ops.triangularise(stacked(ops.exact(np.eye(r, r + 1)), rows), True)
            solved = ops.solve_upper(reduced[..., :r, :r], side_by_side(Qt[..., :r, :], reduced[..., :r, r:]))
            changes = ops.product(left, solved)
            errors = side_by_side(changes[..., :r] @ of_left, changes[..., r:-1])
            errors_of_y = side_by_side(S, ops.exact(np.zeros((n, noisy.shape[-2]))))
            x = ops.rounded((best + changes[..., -1:]) * is_other + x * is_y)
            S = upper_root(errors * is_other + errors_of_y * is_y, ops)
        yield x, gram(S)


def _after_exact_rows(
    rows: Numbers, x: Numbers, S: Numbers, ops: Arithmetic
) -> tuple[Numbers, Numbers, Numbers]:
    """Apply the exact `rows`. Returns the estimate, its root, and that root's noise in terms of `S`'s."""
    count = rows.shape[-2]
    identity = ops.exact(np.eye(S.shape[-1]))
    if not count:
        return x, S, identity
    reduced, Qt = ops.triangularise(side_by_side(transposed(ops.product(rows[..., :-1], S)), identity), True)
    turned = ops.product(S, transposed(Qt))
    gain = transposed(ops.solve_upper(reduced[..., :count, :count], transposed(turned[..., :count])))
    return x + ops.product(gain, misfit(rows, x, ops)), turned[..., count:], Qt[..., count:, :]


def by_arrays(model: Model[Arithmetic], x: Numbers, S: Numbers) -> Iterator[tuple[Numbers, Numbers]]:
    """Schmidt's filter by QR arrays on a root S.

    E is a root of the innovations' covariance, so y's rows of K E are what the optimal update would take from
    y.

    │ √R   H S │      │ E      0  │
    │ 0     S  │  →   │ K E    S' │
    """
    ops = model.ops
    n = model.case.n
    is_y = _is_y(model)
    for j in range(model.case.n_epochs):
        if j and model.moves(j - 1):
            transition = Transition.of(model, j - 1)
            x = transition.mean(x)
            S = transition.root(S)
        rows, R_root = _rows(model, j)
        if m := rows.shape[-2]:
            upper = side_by_side(R_root, ops.product(rows[..., :-1], S))
            reduced = compress(stacked(upper, side_by_side(ops.exact(np.zeros((n, m))), S)), ops)
            KE = reduced[..., m:, :m]
            whitened = solve_lower(reduced[..., :m, :m], misfit(rows, x, ops), ops)
            x = ops.rounded(x + ops.product(KE * ops.exact(1 - is_y), whitened))
            S = upper_root(side_by_side(reduced[..., m:, m:], KE * ops.exact(is_y)), ops)
        yield x, gram(S)


def by_covariance(model: Model[Noisy], x: Numbers, S: Numbers) -> Iterator[tuple[Numbers, Numbers]]:
    """Schmidt's filter on the covariance: in short form in half the runs, and in Joseph's in the rest."""
    ops = model.ops
    is_y = _is_y(model)
    is_short = ops.half_the_runs()
    P = ops.symmetric(gram(S))
    for j in range(model.case.n_epochs):
        if j:
            transition = Transition.of(model, j - 1)
            x = transition.mean(x)
            P = ops.symmetric(ops.congruence(transition.F, P) + transition.covariance())
        rows, R = _rows(model, j)
        H = rows[..., :-1]
        if H.shape[-2]:
            cross = ops.product(P, transposed(H))
            K = ops.product(cross, ops.definite_inverse(ops.product(H, cross) + R))
            short = np.where(is_y * is_y.T, P, ops.rounded(P) - ops.product(K, transposed(cross)))
            K = K * ops.exact(1 - is_y)
            kept = ops.exact(np.eye(len(is_y))) - ops.product(K, H)
            joseph = ops.congruence(kept, P) + ops.congruence(K, R)
            x = ops.rounded(x + ops.product(K, misfit(rows, x, ops)))
            P = ops.symmetric(np.where(is_short, short, joseph))
        yield x, P


def _is_y(model: Model[Arithmetic]) -> Numbers:
    """A column with 1 for each y, and 0 for the other states."""
    return (np.arange(model.case.n) >= model.case.q)[:, None] * 1.0


def _rows(model: Model[Arithmetic], j: int) -> tuple[Numbers, Numbers]:
    """Epoch j's ``[H z]``, and the diagonal matrix of their σ: 0 for an exact row, and 1 for the others."""
    data = model.measurements([j])
    rows = stacked(data.binding, _at_most(model.case.n, data.whitened, model.ops))
    is_noisy = np.arange(rows.shape[-2]) >= data.is_exact.sum()
    return rows, model.ops.exact(np.diag(is_noisy * 1.0))


def _at_most(n: int, whitened: Numbers, ops: Arithmetic) -> Numbers:
    """Reduce whitened rows to at most n, with the same information about the n states."""
    return (
        ops.rounded(whitened)
        if whitened.shape[-2] <= n
        else ops.triangularise(whitened, False)[0][..., :n, :]
    )

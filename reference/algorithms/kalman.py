"""Filters on the covariance itself, which keep it symmetric: short or Joseph form, by rows or in blocks.

They err by a rounding of P before the update. So they lose the digits by which a measurement shrinks a
variance, and break down when that is all of them.
"""

import functools
import itertools
from collections.abc import Callable, Iterator

import numpy as np

from ..arithmetic.noisy import Noisy
from ..arithmetic.protocol import Numbers, gram, stacked, transposed
from ..srif.covariance_time_update import Transition
from ..srif.innovations import Gaussian
from ..srif.model import Model
from .parts.filter_state import FilterEpoch, Information, Moments
from .parts.filtering import (
    Algorithm,
    added,
    covariance_blocks,
    gain_and_weight,
    innovation,
    no_share,
    run_filter,
    single_rows,
)
from .parts.inverse_free import by_adjoint

Grouping = Callable[[Model[Noisy], int], Iterator[tuple[Numbers, Numbers, Numbers]]]
"""An epoch's H, z and R, in the groups that are taken together."""
Form = Callable[[Numbers, Numbers, Numbers, Numbers, Noisy], Numbers]
"""From P, K, H and R to the updated P."""


def _filter(grouping: Grouping, form: Form, model: Model[Noisy]) -> Iterator[FilterEpoch]:
    measure = functools.partial(_measure, grouping, form)
    return run_filter(model, Information.moments, measure)


def _measure(
    grouping: Grouping, form: Form, state: Moments, model: Model[Noisy], j: int
) -> tuple[Moments, Numbers]:
    ops = model.ops
    x = state.x
    P = state.P
    total = no_share(ops)
    for H, z, R in grouping(model, j):
        K, weight = gain_and_weight(P, H, R, ops)
        residual = innovation(H, z, x, ops)
        x = ops.rounded(x + ops.product(K, residual))
        P = ops.symmetric(form(P, K, H, R, ops))
        total = added(total, ops.congruence(transposed(residual), weight)[:, 0, 0], ops)
    return Moments(x, P), total


def _block_gain(model: Model[Noisy], j: int, before: Gaussian, after: Gaussian) -> Numbers:
    """``P⁻ Hᵀ S⁻¹``, transposed. Of an epoch that is taken in parts, each takes back some of the last's."""
    ops = model.ops
    P = gram(before.root) if before.P is None else before.P
    gain = P[:, :0]
    for H, _, R in covariance_blocks(model, j):
        K, _ = gain_and_weight(P, H, R, ops)
        gain = stacked(gain - gain @ transposed(H) @ transposed(K), transposed(K))
        P = ops.symmetric(_short(P, K, H, R, ops))
    return gain


def _schmidt(
    grouping: Grouping, form: Form, model: Model[Noisy], x: Numbers, S: Numbers
) -> Iterator[tuple[Numbers, Numbers]]:
    """The variant's own update, after which y is as it was."""
    state = Moments(x, model.ops.symmetric(gram(S)))
    for j in range(model.case.n_epochs):
        if j:
            state = state.predicted(Transition.of(model, j - 1), model.ops)
        optimal, _ = _measure(grouping, form, state, model, j)
        state = optimal.with_y_of(state, model.case.q)
        yield state.x, state.P


def _short(P: Numbers, K: Numbers, H: Numbers, R: Numbers, ops: Noisy) -> Numbers:
    """``P − K (H P)``. Its noise is that of ``(I − K H) P`` too."""
    return ops.rounded(P) - ops.product(K, ops.product(H, P))


def _joseph(P: Numbers, K: Numbers, H: Numbers, R: Numbers, ops: Noisy) -> Numbers:
    kept = ops.exact(np.eye(P.shape[-1])) - ops.product(K, H)
    return ops.congruence(kept, P) + ops.congruence(K, R)


_VARIANTS = list(itertools.product((covariance_blocks, single_rows), (_short, _joseph)))

ALGORITHM = Algorithm(
    name="kalman",
    description="A covariance filter that keeps P symmetric, in short or Joseph form, by rows or in blocks",
    noun="a covariance filter",
    smoother="rts",
    variants=tuple(functools.partial(_filter, grouping, form) for grouping, form in _VARIANTS),
    needs_prior=True,
    schmidt=tuple(functools.partial(_schmidt, grouping, form) for grouping, form in _VARIANTS),
    gain=_block_gain,
    inverse_free=by_adjoint,
)

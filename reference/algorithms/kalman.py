"""Filters on the covariance itself, which keep it symmetric: short or Joseph form, by rows or in blocks.

They err by a rounding of P before the update. So they lose the digits by which a measurement shrinks a
variance, and break down when that is all of them.
"""

import functools
import itertools
from collections.abc import Callable, Iterator

import numpy as np

from ..arithmetic import Numbers, transposed
from ..beliefs import Epoch, Information, Moments
from ..model import Model
from ..noisy import Noisy
from ..schmidt import by_covariance
from ..stacks import diagonal_of
from ._base import Algorithm, added, blocks, innovation, no_share, recursion, single_rows

Grouping = Callable[[Model[Noisy], int], Iterator[tuple[Numbers, Numbers, Numbers]]]
"""An epoch's H, z and R, in the groups that are taken together."""
Form = Callable[[Numbers, Numbers, Numbers, Numbers, Noisy], Numbers]
"""From P, K, H and R to the updated P."""


def _filter(grouping: Grouping, form: Form, model: Model[Noisy]) -> Iterator[Epoch]:
    measure = functools.partial(_measure, grouping, form)
    return recursion(model, Information.moments, measure)


def _measure(
    grouping: Grouping, form: Form, belief: Moments, model: Model[Noisy], j: int
) -> tuple[Moments, Numbers]:
    ops = model.ops
    x = belief.x
    P = belief.P
    total = no_share(ops)
    for H, z, R in grouping(model, j):
        cross = ops.product(P, transposed(H))
        terms = (np.abs(H) @ np.abs(P) * np.abs(H)).sum(axis=-1) + diagonal_of(R)
        weight = ops.definite_inverse(ops.product(H, cross) + R, terms)
        K = ops.product(cross, weight)
        residual = innovation(H, z, x, ops)
        x = ops.rounded(x + ops.product(K, residual))
        P = ops.symmetric(form(P, K, H, R, ops))
        total = added(total, ops.congruence(transposed(residual), weight)[:, 0, 0], ops)
    return Moments(x, P), total


def _in_blocks(model: Model[Noisy], j: int) -> Iterator[tuple[Numbers, Numbers, Numbers]]:
    for H, z, R_root in blocks(model, j):
        yield H, z, model.ops.product(R_root, transposed(R_root))


def _short(P: Numbers, K: Numbers, H: Numbers, R: Numbers, ops: Noisy) -> Numbers:
    """``P − K (H P)``. Its noise is that of ``(I − K H) P`` too."""
    return ops.rounded(P) - ops.product(K, ops.product(H, P))


def _joseph(P: Numbers, K: Numbers, H: Numbers, R: Numbers, ops: Noisy) -> Numbers:
    kept = ops.exact(np.eye(P.shape[-1])) - ops.product(K, H)
    return ops.congruence(kept, P) + ops.congruence(K, R)


ALGORITHM = Algorithm(
    name="kalman",
    description="A covariance filter that keeps P symmetric, in short or Joseph form, by rows or in blocks",
    noun="a covariance filter",
    smoother="rts",
    variants=tuple(
        functools.partial(_filter, grouping, form)
        for grouping, form in itertools.product((_in_blocks, single_rows), (_short, _joseph))
    ),
    needs_prior=True,
    schmidt=by_covariance,
)

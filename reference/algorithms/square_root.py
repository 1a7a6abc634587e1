"""Filters on any factor of the covariance: Potter's, and QR arrays.

Both err by a rounding of each row of the factor before the update. So they lose the digits by which a
measurement shrinks a standard deviation: half of what a covariance filter loses.
"""

from collections.abc import Iterator

import numpy as np

from ..arithmetic.batched import column_norms
from ..arithmetic.noisy import Noisy
from ..arithmetic.protocol import (
    Numbers,
    compress,
    side_by_side,
    solve_lower,
    stacked,
    transposed,
    triangular_inverse,
)
from ..srif.model import Model
from .parts.covariance_updates import innovation
from .parts.filter_state import Factor, FilterEpoch, Information
from .parts.filtering import Algorithm, added, blocks, no_share, run_filter, single_rows
from .parts.inverse_free import by_rotations


def _potter(model: Model[Noisy]) -> Iterator[FilterEpoch]:
    return run_filter(model, Information.factor, _measure_rows)


def _arrays(model: Model[Noisy]) -> Iterator[FilterEpoch]:
    return run_filter(model, Information.factor, _measure_blocks)


def _measure_rows(state: Factor, model: Model[Noisy], j: int) -> tuple[Factor, Numbers]:
    """Potter's update, one row at a time. Returns the new state and the epoch's term of Σ.

    It works on any rotation of S, so the noise in an entry of S is scaled by the norm of its row.
    """
    ops = model.ops
    x = state.x
    S = state.S
    total = no_share(ops)
    for h, z, r in single_rows(model, j):
        row_norms = transposed(column_norms(transposed(S)))
        f = ops.disturbed(h @ S, np.abs(h) @ row_norms)
        variance = ops.rounded(r + f @ transposed(f))
        gain = ops.product(S, transposed(f)) / variance
        S = ops.disturbed(S - gain * f / (1 + r / np.sqrt(variance)), row_norms)
        residual = innovation(h, z, x, ops)
        x = ops.rounded(x + gain * residual)
        total = added(total, (residual**2 / variance)[:, 0, 0], ops)
    return Factor(x, S), total


def _measure_blocks(state: Factor, model: Model[Noisy], j: int) -> tuple[Factor, Numbers]:
    """The array update: one QR for a block of rows. E is a root of the innovations' covariance.

    │ √R   H S │      │ E      0  │
    │ 0     S  │  →   │ K E    S' │

    Half the runs whiten the innovations by E. The others form the gain K, whose rounding costs more in a
    thin direction. Such code takes all the epoch's rows at once, so K's noise is scaled by their number.
    """
    ops = model.ops
    x = state.x
    S = state.S
    total = no_share(ops)
    rows = model.case.rows(j)
    for H, z, R_root in blocks(model, j):
        m = H.shape[1]
        upper = side_by_side(R_root, ops.product(H, S))
        lower = side_by_side(np.zeros_like(transposed(H)), S)
        reduced = compress(stacked(upper, lower), ops)
        E = reduced[:, :m, :m]
        KE = reduced[:, m:, :m]
        residual = innovation(H, z, x, ops)
        whitened = solve_lower(E, residual, ops)
        E_inverse = ops.rounded(transposed(triangular_inverse(transposed(E), ops)))
        K = ops.product(KE, E_inverse, rows.stop - rows.start)
        change = np.where(ops.half_the_runs(), ops.product(KE, whitened), ops.product(K, residual))
        x = ops.rounded(x + change)
        S = reduced[:, m:, m:]
        total = added(total, (whitened**2).sum(axis=(1, 2)), ops)
    return Factor(x, S), total


ALGORITHM = Algorithm(
    name="square-root",
    description="Potter's filter, and QR arrays on a factor of the covariance, by rows or in blocks",
    noun="a square-root covariance filter",
    smoother="factored",
    variants=(_potter, _arrays),
    needs_prior=True,
    inverse_free=by_rotations,
)

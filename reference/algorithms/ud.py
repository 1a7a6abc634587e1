"""Filters that keep a triangular factor triangular: Bierman's update of U and D, and Carlson's of U√D.

The two differ only in where square roots are taken, and round alike. A variance shrinks by a ratio of two
sums of squares and never by a difference, which is why they keep more digits than Potter's update.
"""

from collections.abc import Iterator

import numpy as np

from ..arithmetic.noisy import Noisy
from ..arithmetic.protocol import Numbers, side_by_side
from ..srif.model import Model
from .parts.covariance_updates import innovation
from .parts.filter_state import Factor, FilterEpoch, Information
from .parts.filtering import Algorithm, added, no_share, run_filter, single_rows


def _filter(model: Model[Noisy]) -> Iterator[FilterEpoch]:
    return run_filter(model, Information.factor, _measure)


def _measure(state: Factor, model: Model[Noisy], j: int) -> tuple[Factor, Numbers]:
    total = no_share(model.ops)
    for h, z, r in single_rows(model, j):
        state, share = _update(state, h, z, r, model.ops)
        total = added(total, share, model.ops)
    return state, total


def _update(state: Factor, h: Numbers, z: Numbers, r: Numbers, ops: Noisy) -> tuple[Factor, Numbers]:
    """Carlson's update by one row: h, z and its variance r. Returns the new state and the row's term of Σ.

    The loop over the columns of S has two running sums, which are taken here for all columns at once. For an
    exact row the variance starts at 0, and the columns before the first that the row observes do not change.
    """
    S = state.S
    f = ops.product(h, S)
    variances = ops.rounded(np.cumsum(side_by_side(r, f**2), axis=-1))
    terms = side_by_side(np.zeros_like(state.x), S * f)
    gains = ops.disturbed(np.cumsum(terms, axis=-1), np.cumsum(np.abs(terms), axis=-1))
    before = np.sqrt(variances[..., :-1])
    after = np.sqrt(variances[..., 1:])
    shrinking = np.where(after == 0, 1, before / after)
    S = ops.rounded(S * shrinking) - gains[..., :-1] * np.where(before == 0, 0, f / before / after)
    residual = innovation(h, z, state.x, ops)
    weight = residual / variances[..., -1:]
    x = ops.rounded(state.x + gains[..., -1:] * weight)
    return Factor(x, S), (residual * weight)[:, 0, 0]


ALGORITHM = Algorithm(
    name="ud",
    description="Bierman and Thornton's UD filter, and Carlson's",
    noun="a UD filter",
    smoother="factored",
    variants=(_filter,),
    needs_prior=True,
)

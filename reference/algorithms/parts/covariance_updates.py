"""The measurement update of a covariance filter, in each common way of writing it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...arithmetic.batched import diagonal_of
from ...arithmetic.noisy import Noisy
from ...arithmetic.protocol import Numbers, stacked, transposed
from .filter_state import Moments

Form = Callable[[Numbers, Numbers, Numbers, Numbers, Noisy], Numbers]
"""From P, K, H and R to the updated P."""


class Updated(NamedTuple):
    """The state after some rows, their gain K, and their term of Σ."""

    state: Moments
    gain: Numbers
    share: Numbers


@dataclass(frozen=True)
class Update:
    """One way to write the update.

    Attributes:
        form: How it updates the covariance.
        by_rows: Whether it takes an epoch's rows one at a time, or else as a block.
        inverts: Whether it forms the inverse of the innovations' covariance S, or else solves for the gain.
    """

    form: Form
    by_rows: bool
    inverts: bool = True

    def of(self, state: Moments, H: Numbers, z: Numbers, R: Numbers, ops: Noisy) -> Updated:
        """The update by one row or one block."""
        if not self.inverts:
            return self._by_solving(state, H, z, R, ops)
        K, weight = gain_and_weight(state.P, H, R, ops)
        residual = innovation(H, z, state.x, ops)
        after = self._corrected(state, K, residual, H, R, ops)
        return Updated(after, K, ops.congruence(transposed(residual), weight)[:, 0, 0])

    def gain(self, P: Numbers, H: Numbers, R: Numbers, ops: Noisy) -> Numbers:
        """K alone."""
        if self.inverts:
            return gain_and_weight(P, H, R, ops)[0]
        cross, S, terms = _innovation_covariance(P, H, R, ops)
        return ops.definite_quotient(cross, S, terms)

    def _by_solving(self, state: Moments, H: Numbers, z: Numbers, R: Numbers, ops: Noisy) -> Updated:
        cross, S, terms = _innovation_covariance(state.P, H, R, ops)
        residual = innovation(H, z, state.x, ops)
        solved = ops.definite_quotient(stacked(cross, transposed(residual)), S, terms)
        K = solved[:, :-1]
        after = self._corrected(state, K, residual, H, R, ops)
        return Updated(after, K, ops.product(solved[:, -1:], residual)[:, 0, 0])

    def _corrected(
        self, state: Moments, K: Numbers, residual: Numbers, H: Numbers, R: Numbers, ops: Noisy
    ) -> Moments:
        x = ops.rounded(state.x + ops.product(K, residual))
        return Moments(x, ops.symmetric(self.form(state.P, K, H, R, ops)))


def short_form(P: Numbers, K: Numbers, H: Numbers, R: Numbers, ops: Noisy) -> Numbers:
    """``P − K (H P)``. Its noise is that of ``(I − K H) P`` too."""
    return ops.rounded(P) - ops.product(K, ops.product(H, P))


def joseph_form(P: Numbers, K: Numbers, H: Numbers, R: Numbers, ops: Noisy) -> Numbers:
    """``(I − K H) P (I − K H)ᵀ + K R Kᵀ``."""
    kept = ops.exact(np.eye(P.shape[-1])) - ops.product(K, H)
    return ops.congruence(kept, P) + ops.congruence(K, R)


def stabilised_form(P: Numbers, K: Numbers, H: Numbers, R: Numbers, ops: Noisy) -> Numbers:
    """Joseph's form as Bierman writes it, with no product of two n×n matrices: the short form, corrected."""
    short = ops.rounded(short_form(P, K, H, R, ops))
    return (
        ops.rounded(short)
        - ops.product(ops.product(short, transposed(H)), transposed(K))
        + ops.congruence(K, R)
    )


def gain_and_weight(P: Numbers, H: Numbers, R: Numbers, ops: Noisy) -> tuple[Numbers, Numbers]:
    """A covariance filter's K, and the inverse of its innovations' covariance."""
    cross, S, terms = _innovation_covariance(P, H, R, ops)
    weight = ops.definite_inverse(S, terms)
    return ops.product(cross, weight), weight


def innovation(H: Numbers, z: Numbers, x: Numbers, ops: Noisy) -> Numbers:
    return ops.rounded(z - ops.product(H, x))


def _innovation_covariance(
    P: Numbers, H: Numbers, R: Numbers, ops: Noisy
) -> tuple[Numbers, Numbers, Numbers]:
    """``P Hᵀ``, S, and the size of the terms that were summed to make the diagonal of S."""
    cross = ops.product(P, transposed(H))
    terms = (np.abs(H) @ np.abs(P) * np.abs(H)).sum(axis=-1) + diagonal_of(R)
    return cross, ops.product(H, cross) + R, terms

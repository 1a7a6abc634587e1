"""A case as `covariance_form` hands it over: with P0 and Q rounded.

The rounding of a covariance's entries can spoil its thin directions, through no fault of the filter that is
given it. Here that rounding is extra noise with a covariance of one rounding unit times σᵢ σₖ.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..cases.case import Case
from .arithmetic import Numbers, side_by_side, stacked, transposed, triangular_inverse
from .model import Model, Step
from .noisy import Noisy
from .stacks import column_norms


def is_harmless(case: Case) -> bool:
    """Whether P0 and every Q are diagonal, so that they have no thin direction to lose."""
    factors = [case.R0.T] if case.G is None else [case.R0.T, case.G]
    return all(np.count_nonzero(factor, axis=-2).max(initial=0) <= 1 for factor in factors)


@dataclass(frozen=True)
class RoundedForm(Model[Noisy]):
    """The model of a case with a nonsingular prior. It leaves out the actual statistics."""

    def _rounding(self, sigma: Numbers) -> Numbers:
        """A factor of the error in a covariance whose standard deviations are the column `sigma`."""
        runs, n, _ = sigma.shape
        factor = sigma * np.sqrt(self.ops.levels / n) * self.ops.normal((runs, n, n))
        return factor.astype(self.ops.dtype)

    def prior(self) -> Numbers:
        """A time update that moves nothing, and adds the rounding."""
        ops = self.ops
        n = self.case.n
        array, _ = ops.triangularise(super().prior(), False)
        R = array[..., :n]
        sigma = transposed(column_norms(transposed(triangular_inverse(R, ops))))
        rows = stacked(ops.exact(np.eye(n, 2 * n + 1)), side_by_side(-R @ self._rounding(sigma), array))
        return ops.triangularise(rows, False)[0][:, n:, n:]

    def prior_noise(self) -> None:
        return None

    def step(self, j: int, basis: list[int], divisor: Any = None) -> Step:
        """The step, with a further noise input for each state."""
        ops = self.ops
        n = self.case.n
        step = super().step(j, basis, divisor)
        dynamics = self.dynamics(j)
        sigma = ops.exact(column_norms((dynamics.G / dynamics.Rw).T).T)
        unknowns = n + len(step.free)
        return replace(
            step,
            free=[*step.free, *range(unknowns, unknowns + n)],
            rest=side_by_side(step.rest, self._rounding(sigma)),
            Rw=stacked(step.Rw, ops.exact(np.ones((n, 1)))),
            zw=stacked(step.zw, ops.exact(np.zeros((n, 1)))),
            actual=None,
        )

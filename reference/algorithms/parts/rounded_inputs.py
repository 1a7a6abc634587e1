"""A case as `covariance_form` hands it over: with P0 and Q rounded.

The rounding of a covariance's entries can spoil its thin directions, through no fault of the filter that is
given it. Here that rounding is extra noise with a covariance of one rounding unit times σᵢ σₖ.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ....cases.case import Case
from ....cases.model.transitions import transitions
from ...arithmetic.batched import column_norms
from ...arithmetic.noisy import Noisy
from ...arithmetic.protocol import Numbers, side_by_side, stacked, transposed, triangular_inverse
from ...srif.model import Model, Rows
from ...srif.reduced_state import ReducedState
from ...srif.step import Step


def is_harmless(case: Case) -> bool:
    """Whether P0 and every Q are diagonal, so that they have no thin direction to lose."""
    if case.Rw is not None and case.Rw.ndim == 3:
        return False
    factors = [case.R0.T] if case.G is None else [case.R0.T, case.G]
    return all(np.count_nonzero(factor, axis=-2).max(initial=0) <= 1 for factor in factors)


@dataclass(frozen=True)
class RoundedForm(Model[Noisy]):
    """The model of a case with a nonsingular prior. It leaves out the actual statistics.

    What is known exactly stays so: the rounding is that of the free states' covariance.
    """

    def _rounding(self, sigma: Numbers) -> Numbers:
        """A factor of the error in a covariance whose standard deviations are the column `sigma`."""
        runs, n, _ = sigma.shape
        factor = sigma * np.sqrt(self.ops.levels / max(n, 1)) * self.ops.normal((runs, n, n))
        return factor.astype(self.ops.dtype)

    def prior(self) -> Rows:
        """The prior with the rounding of P0 added, as process noise in a step that moves nothing."""
        ops = self.ops
        stated = super().prior()
        r = len(stated.reduced_state.free)
        array = ops.triangularise(stated.array, False)[0][:, :r]
        R = array[..., :r]
        sigma = _row_norms(triangular_inverse(R, ops))
        rows = stacked(ops.exact(np.eye(r, 2 * r + 1)), side_by_side(-R @ self._rounding(sigma), array))
        return Rows(ops.triangularise(rows, False)[0][:, r:, r:], stated.reduced_state)

    def prior_noise(self) -> None:
        return None

    def noise_root(self, epochs: list[int]) -> Numbers:
        return side_by_side(super().noise_root(epochs), self._rounding(self._noise_sigma(epochs)))

    def _noise_sigma(self, epochs: list[int]) -> Numbers:
        _, G, Rw, _ = transitions(self.case, epochs)
        root = G / Rw[:, None] if Rw.ndim == 2 else transposed(np.linalg.solve(transposed(Rw), transposed(G)))
        return self.ops.by_epoch(_row_norms(root))

    def step(
        self, epochs: list[int], reduced_state: ReducedState, basis: list[int], divisor: Any = None
    ) -> Step:
        """The step, with the rounding of Q as one more noise input for each free state."""
        ops = self.ops
        step = super().step(epochs, reduced_state, basis, divisor)
        r = len(basis)
        unknowns = r + len(step.free)
        on_new_inputs = ops.exact(np.zeros((step.n_w, r)))
        old_equations = side_by_side(step.noise[..., :-1], on_new_inputs, step.noise[..., -1:])
        return replace(
            step,
            free=[*step.free, *range(unknowns, unknowns + r)],
            rest=side_by_side(step.rest, self._rounding(self._noise_sigma(epochs)[:, step.after.free])),
            noise=stacked(old_equations, ops.exact(np.eye(r, unknowns + r + 1, unknowns))),
            actual=None,
        )


def _row_norms(matrix: Numbers) -> Numbers:
    """The norm of each row, as a column."""
    return transposed(column_norms(transposed(matrix)))

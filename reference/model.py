"""A case's data equations, in the numbers of a given arithmetic."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..cases.case import Case
from ..cases.forms import correlation
from . import structure
from .arithmetic import Arithmetic, Numbers, side_by_side


@dataclass(frozen=True)
class Step:
    """One time step, as ``X = by_u @ u + by_next @ X'`` with the process noise `rows` on ``[u, X', z]``.

    `u` is what the step eliminates: the old p for epoch-state dynamics, and w for general dynamics.
    `actual` is the diagonal of Λ_w (Eq. 5-13). In general dynamics, `by_next` is the inverse of `Phi`.
    """

    by_u: Numbers
    by_next: Numbers
    rows: Numbers
    actual: Numbers | None
    Phi: Numbers | None


@dataclass(frozen=True)
class Model:
    case: Case
    arrays: Mapping[str, Any]
    ops: Arithmetic

    def _factor(self, array: Any) -> Numbers:
        """A matrix about to be factored or multiplied by. Its noise stands for the rounding in that."""
        return self.ops.rounded(self.ops.exact(array))

    def prior(self) -> Numbers:
        return self.ops.exact(np.column_stack([self.arrays["R0"], self.arrays["z0"]]))

    def prior_noise(self) -> Numbers | None:
        """Λ of Eq. 5-2, if the case has actual statistics."""
        if not self.case.has_actual_statistics:
            return None
        pair = structure.actual_prior(self.case)
        if pair is None:
            return self.ops.exact(np.eye(self.case.n))
        return self._factor(pair[0]) @ self.ops.inverse(self.ops.exact(pair[1]))

    def measurements(self, j: int) -> tuple[Numbers, Callable[[Numbers], Numbers]]:
        """Epoch j's whitened ``[A z]``, and multiplication from the right by its Λ (Eq. 5-9)."""
        ops, rows = self.ops, self.case.rows(j)
        sigma = ops.exact(self.arrays["sigma"][rows])
        data = ops.exact(np.column_stack([self.arrays["A"][rows], self.arrays["z"][rows]])) / sigma[..., None]
        ratio = ops.exact(self.arrays.get("actual_sigma", self.arrays["sigma"])[rows]) / sigma
        corr = correlation(self.case, j)
        if corr is None or len(corr) < 2:
            return data, lambda left: left * ratio[..., None, :]
        root = ops.cholesky(self._factor(corr))

        def whiten(block: Numbers) -> Numbers:
            return ops.solve_upper(root[..., ::-1, ::-1], block[..., ::-1, :])[..., ::-1, :]

        return whiten(data), lambda left: left @ whiten(ratio[..., None] * root)

    def step(self, j: int) -> Step | None:
        """The step from epoch j, or ``None`` if there is none or the state is constant."""
        case, arrays, ops = self.case, self.arrays, self.ops
        if "Rw" not in arrays or j == case.n_epochs - 1:
            return None
        Rw, zw = ops.exact(np.diag(arrays["Rw"][j])), ops.exact(arrays["zw"][j][:, None])
        Phi = ops.exact(arrays["Phi"][j]) if "Phi" in arrays else None
        if Phi is None:
            # Eqs. 3-6 to 3-9
            by_u = np.eye(case.n, case.n_p)
            by_u[case.n_p : case.q] = -arrays["Vp"][j]
            by_u, by_next = (
                self._factor(by_u),
                ops.exact(np.diag(np.arange(case.n) >= case.n_p).astype(float)),
            )
            on_u, on_next = -Rw @ ops.exact(np.diag(arrays["M"][j])), Rw @ ops.exact(np.eye(case.n_p, case.n))
        else:
            # Dyer and McReynolds: X = Φ⁻¹ (X' − G w)
            by_next = ops.inverse(Phi)
            by_u = -by_next @ self._factor(arrays["G"][j])
            on_u, on_next = Rw, ops.exact(np.zeros(arrays["G"][j].T.shape))
        actual = None
        if case.has_actual_statistics:
            actual = ops.exact(arrays["Rw"][j]) / ops.exact(arrays.get("actual_Rw", arrays["Rw"])[j])
        return Step(by_u, by_next, side_by_side(on_u, on_next, zw), actual, Phi)

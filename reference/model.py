"""A case's data equations, in the numbers of a given arithmetic."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from ..cases.case import Case
from ..cases.forms import correlation
from . import structure
from .arithmetic import Arithmetic, Numbers, side_by_side, stacked
from .basis import Dynamics

Ops = TypeVar("Ops", bound=Arithmetic, covariant=True)


@dataclass(frozen=True)
class Step:
    """One time step ``X' = [Φ G] v``, with ``v = [X; w]`` and the noise equation ``Rw w = zw − ν``.

    It is solved for ``v[basis] = inverse @ (X' − rest @ u)``, where u is ``v[free]``. `square` is the matrix
    that was inverted, or ``None`` if it is diagonal. `Rw` and `zw` are columns. `actual` is the diagonal of
    Λ_w (Eq. 5-13).
    """

    basis: list[int]
    free: list[int]
    square: Numbers | None
    inverse: Numbers
    rest: Numbers
    Rw: Numbers
    zw: Numbers
    actual: Numbers | None

    def information(self, R: Numbers, ops: Arithmetic) -> Numbers:
        """The rows on ``[u, X']`` of the noise equation and then of R, the information root on X."""
        n = len(self.basis)
        k = len(self.free)
        on_noise = self.Rw * ops.exact(np.eye(k, n + k, n))
        rows = stacked(on_noise, side_by_side(R, ops.exact(np.zeros((n, k)))))
        on_basis = rows[..., self.basis]
        if self.square is not None:
            on_basis = ops.dividend(on_basis, self.square, self.inverse)
        on_next = on_basis @ self.inverse
        return side_by_side(rows[..., self.free] - on_next @ self.rest, on_next)

    def old_state(self, ops: Arithmetic) -> Numbers:
        """X as a linear function of ``[u; X']``."""
        n = len(self.basis)
        k = len(self.free)
        of_basis = side_by_side(-self.inverse @ self.rest, self.inverse)
        of_free = ops.exact(np.eye(k, k + n))
        places = np.argsort(self.basis + self.free)
        return stacked(of_basis, of_free)[..., places[:n], :]


@dataclass(frozen=True)
class Model(Generic[Ops]):
    """`arrays` are the case's own, or exact fractions in their place."""

    case: Case
    arrays: Mapping[str, Any]
    ops: Ops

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
        ops = self.ops
        rows = self.case.rows(j)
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

    def moves(self, j: int) -> bool:
        """Whether a step leaves epoch j, and the state is not simply constant."""
        return "Rw" in self.arrays and j < self.case.n_epochs - 1

    def dynamics(self, j: int) -> Dynamics:
        """The step from epoch j in the form of Eq. 3-1, however the case states it."""
        case = self.case
        arrays = self.arrays
        if "Phi" in arrays:
            return Dynamics(arrays["Phi"][j], arrays["G"][j], arrays["Rw"][j], case.q)
        if "M" not in arrays:
            return Dynamics(np.eye(case.n), np.zeros((case.n, 0)), np.zeros(0), case.q)
        Phi = np.eye(case.n)
        Phi[: case.n_p, : case.n_p] = np.diag(arrays["M"][j])
        Phi[case.n_p : case.q, : case.n_p] = arrays["Vp"][j]
        return Dynamics(Phi, np.eye(case.n, case.n_p), arrays["Rw"][j], case.q)

    def noise_mean(self, j: int) -> Numbers:
        """zw of the step from epoch j, as a column."""
        return self.ops.exact(self.arrays["zw"][j][:, None] if "zw" in self.arrays else np.zeros((0, 1)))

    def step(self, j: int, basis: list[int]) -> Step:
        """The step from epoch j, solved for the columns `basis` of ``[Φ G]``."""
        ops = self.ops
        dynamics = self.dynamics(j)
        columns = np.hstack([dynamics.Phi, dynamics.G])
        free = [column for column in range(columns.shape[1]) if column not in basis]
        square = columns[:, basis]
        pivots = np.diag(square)
        is_diagonal = np.array_equal(square, np.diag(pivots))
        if is_diagonal:
            inverse = ops.exact(np.eye(len(square))) / ops.exact(pivots[:, None])
        else:
            inverse = ops.inverse(ops.exact(square))
        actual = None
        if self.case.has_actual_statistics and self.moves(j):
            actual = ops.exact(dynamics.Rw) / ops.exact(self.arrays.get("actual_Rw", self.arrays["Rw"])[j])
        return Step(
            basis=basis,
            free=free,
            square=None if is_diagonal else ops.exact(square),
            inverse=inverse,
            rest=self._factor(columns[:, free]),
            Rw=ops.exact(dynamics.Rw[:, None]),
            zw=self.noise_mean(j),
            actual=actual,
        )

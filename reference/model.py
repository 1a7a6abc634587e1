"""A case's data equations, in the numbers of a given arithmetic."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np

from ..cases.case import Case
from ..cases.forms import correlation, transition
from ..cases.outputs import EVERY_OUTPUT, OUTPUTS, Needs
from . import structure
from .arithmetic import Arithmetic, Numbers, side_by_side, stacked
from .basis import Dynamics
from .disk import Trail

Ops = TypeVar("Ops", bound=Arithmetic, covariant=True)


@dataclass(frozen=True)
class Step:
    """One time step ``X' = [Φ G] v``, with ``v = [X; w]`` and the noise equation ``Rw w = zw − ν``.

    It is solved for ``v[basis] = inverse @ (X' − rest @ u)``, where u is ``v[free]``. `divisor` is of the
    matrix that was inverted, or ``None`` if that is diagonal. `Rw` and `zw` are columns. `actual` is the
    diagonal of Λ_w (Eq. 5-13).
    """

    basis: list[int]
    free: list[int]
    divisor: Any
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
        if self.divisor is not None:
            on_basis = ops.dividend(on_basis, self.divisor, self.inverse)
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
    """One run of a case, or one stack of runs.

    Attributes:
        case: The problem.
        arrays: Its own numbers, or exact fractions in place of its prior and measurements.
        ops: The arithmetic.
        wanted: The outputs that are asked for. Work that only others need is left out, and those are wrong
            or missing.
        on_disk: Whether the filter's records for the smoother are too many to hold.
    """

    case: Case
    arrays: Mapping[str, Any]
    ops: Ops
    wanted: frozenset[str] = EVERY_OUTPUT
    on_disk: bool = False

    @cached_property
    def smooths(self) -> bool:
        return any(OUTPUTS[name].is_smoothed for name in self.wanted)

    @cached_property
    def n_y(self) -> int:
        """How many states the solutions are conditioned on."""
        return self.case.n_y if any("q" in OUTPUTS[name].axes for name in self.wanted) else 0

    @property
    def q(self) -> int:
        return self.case.n - self.n_y

    @cached_property
    def has_actual_statistics(self) -> bool:
        is_wanted = any(OUTPUTS[name].needs is Needs.ACTUAL_STATISTICS for name in self.wanted)
        return is_wanted and self.case.has_actual_statistics

    def new_trail(self) -> "list[Any] | Trail[Any]":
        """An empty list for the filter's records."""
        return Trail() if self.on_disk else []

    def _factor(self, array: Any) -> Numbers:
        """A matrix about to be factored or multiplied by. Its noise stands for the rounding in that."""
        return self.ops.rounded(self.ops.exact(array))

    def prior(self) -> Numbers:
        return self.ops.exact(np.column_stack([self.arrays["R0"], self.arrays["z0"]]))

    def prior_noise(self) -> Numbers | None:
        """Λ of Eq. 5-2, if the case has actual statistics."""
        if not self.has_actual_statistics:
            return None
        pair = structure.actual_prior(self.case)
        if pair is None:
            return self.ops.exact(np.eye(self.case.n))
        return self._factor(pair[0]) @ self.ops.inverse(self.ops.divisor(pair[1]))

    def measurements(self, j: int) -> tuple[Numbers, Callable[[Numbers], Numbers]]:
        """Epoch j's whitened ``[A z]``, and multiplication from the right by its Λ (Eq. 5-9)."""
        ops = self.ops
        rows = self.case.rows(j)
        sigma = ops.exact(self.arrays["sigma"][rows])
        data = ops.exact(np.column_stack([self.arrays["A"][rows], self.arrays["z"][rows]])) / sigma[..., None]
        corr = correlation(self.case, j)

        def ratio() -> Numbers:
            return ops.exact(self.arrays.get("actual_sigma", self.arrays["sigma"])[rows]) / sigma

        if corr is None or len(corr) < 2:
            return data, lambda left: left * ratio()[..., None, :]
        root = ops.cholesky(self._factor(corr))

        def whiten(block: Numbers) -> Numbers:
            return ops.solve_upper(root[..., ::-1, ::-1], block[..., ::-1, :])[..., ::-1, :]

        return whiten(data), lambda left: left @ whiten(ratio()[..., None] * root)

    def moves(self, j: int) -> bool:
        """Whether a step leaves epoch j, and the state is not simply constant."""
        return "Rw" in self.arrays and j < self.case.n_epochs - 1

    def dynamics(self, j: int) -> Dynamics:
        """The step from epoch j in the form of Eq. 3-1, however the case states it."""
        Phi, G, Rw, _ = transition(self.case, j)
        return Dynamics(Phi, G, Rw, self.case.q)

    def noise_mean(self, j: int) -> Numbers:
        """zw of the step from epoch j, as a column."""
        return self.ops.exact(self.arrays["zw"][j][:, None] if "zw" in self.arrays else np.zeros((0, 1)))

    def step(self, j: int, basis: list[int], divisor: Any = None) -> Step:
        """The step from epoch j, solved for the columns `basis` of ``[Φ G]``.

        `divisor` is that of an earlier `Step` with the same epoch and basis, if there was one.
        """
        ops = self.ops
        dynamics = self.dynamics(j)
        columns = np.hstack([dynamics.Phi, dynamics.G])
        free = sorted(set(range(columns.shape[1])) - set(basis))
        square = columns[:, basis]
        pivots = np.diag(square)
        if np.array_equal(square, np.diag(pivots)):
            inverse = ops.exact(np.eye(len(square))) / ops.exact(pivots[:, None])
        else:
            divisor = ops.divisor(square) if divisor is None else divisor
            inverse = ops.inverse(divisor)
        actual = None
        if self.has_actual_statistics and self.moves(j):
            actual = ops.exact(dynamics.Rw) / ops.exact(self.arrays.get("actual_Rw", self.arrays["Rw"])[j])
        return Step(
            basis=basis,
            free=free,
            divisor=divisor,
            inverse=inverse,
            rest=self._factor(columns[:, free]),
            Rw=ops.exact(dynamics.Rw[:, None]),
            zw=self.noise_mean(j),
            actual=actual,
        )

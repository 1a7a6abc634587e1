"""What is known of a state as a quadratic cost, in python-flint, and how measurements and steps change it.

The cost is ``vᵀ H v`` of ``v = [X; −1]``, beside any equations on v that hold exactly::

    H = │ Λ   d │      estimate Λ⁻¹ d,  covariance Λ⁻¹,  Σ = c − dᵀ Λ⁻¹ d
        │ dᵀ  c │

Λ may be singular, so a singular prior needs nothing special.
"""

from dataclasses import dataclass
from typing import NamedTuple

import flint
import numpy as np

from ....cases.case import Case
from ....cases.forms import actual_correlation, correlation
from ....cases.model.free_states import free_states_of
from ....cases.model.transitions import as_matrix, known_input, singular_steps, transition
from ....cases.support.arrays import Array
from ...measures import structure
from .balls import Matrix, Mode, diagonal, matrix, ratios, scaled_rows
from .constraints import Equations, as_balls, equations, solved

_CHUNK = 1024


@dataclass(frozen=True)
class Cost:
    """A quadratic cost `H`, with the equations that hold exactly, in `exact`.

    With actual statistics, `C` is the true covariance of the noise in d.
    """

    H: Matrix
    C: Matrix | None
    exact: Equations


class _Substitution(NamedTuple):
    """A change of variables for one step, to the new vector v and the unknowns u that are eliminated.

    The vector of the given cost is ``T v + T_u u``, and the residual of the noise equation is ``W v + W_u
    u``. `exact` has the exact equations on v.
    """

    T: Matrix
    T_u: Matrix
    W: Matrix
    W_u: Matrix
    exact: Equations


class Costs:
    """Builds, adds and propagates the costs of one case, at one precision."""

    def __init__(self, case: Case, mode: Mode) -> None:
        self.case = case
        self.mode = mode
        self._is_actual = case.has_actual_statistics
        self._no_equations = equations(np.zeros((0, case.n + 1)))
        self._is_regular = not (
            free_states_of(case).is_exact or case.active is not None or singular_steps(case)
        )

    def nothing(self) -> Cost:
        zero = flint.arb_mat(self.case.n + 1, self.case.n + 1)
        return Cost(zero, zero if self._is_actual else None, self._no_equations)

    def sum(self, a: Cost, b: Cost) -> Cost:
        C = self.mode.sum(a.C, b.C) if self._is_actual else None
        return Cost(self.mode.sum(a.H, b.H), C, np.vstack([a.exact, b.exact]))

    def prior(self) -> Cost:
        case = self.case
        stated = np.column_stack([case.R0, case.z0])
        is_noisy = np.ones(case.n) if case.sigma0 is None else case.sigma0
        exact = np.vstack([stated[is_noisy == 0], np.eye(case.n, case.n + 1)[~case.slots(0)]])
        rows = matrix(stated * is_noisy[:, None])
        noise = rows
        if (pair := structure.actual_prior(case)) is not None:
            noise = self.mode.solve(matrix(pair[1].T), matrix(pair[0].T) * rows)
        return Cost(
            rows.transpose() * rows, noise.transpose() * noise if self._is_actual else None, equations(exact)
        )

    def of_measurements(self, j: int) -> Cost:
        """Eq. 2-15, with the weight matrix that `sigma` and `corr` make."""
        case = self.case
        span = case.rows(j)
        corr = correlation(case, j)
        true_corr = actual_correlation(case, j)
        cost = self.nothing()
        size = _CHUNK if true_corr is None else max(len(true_corr), 1)
        for start in range(span.start, span.stop, size):
            rows = slice(start, min(start + size, span.stop))
            sigma = case.sigma[rows]
            stated = np.column_stack([case.A[rows], case.z[rows]])
            data = scaled_rows(stated, ratios(np.ones(len(sigma)), sigma))
            weighted = data if corr is None else self.mode.solve(matrix(corr), data)
            C = None
            if self._is_actual:
                true = sigma if case.actual_sigma is None else case.actual_sigma[rows]
                noise = diagonal(ratios(true, sigma)) * weighted
                C = noise.transpose() * (noise if true_corr is None else matrix(true_corr) * noise)
            cost = self.sum(cost, Cost(data.transpose() * weighted, C, equations(stated[sigma == 0])))
        return cost

    def forward(self, cost: Cost, j: int) -> Cost:
        """The time update: the cost of the state after step j, from that of the state before it."""
        if not self._is_regular:
            Phi, G, _, _ = transition(self.case, j)
            return self._minimised(cost, j, self._by_equations(cost, j, Phi, G, -np.eye(self.case.n)))[0]
        T, T_u, W, W_u = self._by_inverse(j) if self.case.M is None else self._by_old_p(j)
        if self.case.offset is not None:
            less_offset = self._bordered(np.eye(self.case.n), -self.case.offset[j])
            T = T * less_offset
            W = W * less_offset
        return self._minimised(cost, j, _Substitution(T, T_u, W, W_u, self._no_equations))[0]

    def backward(self, cost: Cost, j: int) -> tuple[Cost, Matrix]:
        """The cost of the state before step j, from that of the state after it.

        Also returns the matrix that gives the best later v for each earlier v.
        """
        Phi, G, _, _ = transition(self.case, j)
        if len(cost.exact):
            return self._minimised(cost, j, self._by_equations(cost, j, -np.eye(self.case.n), G, Phi))
        T = self._bordered(Phi, known_input(self.case, j))
        return self._minimised(cost, j, _Substitution(T, self._inputs(G), *self._noise_rows(j), cost.exact))

    def _by_inverse(self, j: int) -> tuple[Matrix, Matrix, Matrix, Matrix]:
        """The substitution for general dynamics: the old state is ``Φ⁻¹ (X' − G w)``."""
        Phi, G, _, _ = transition(self.case, j)
        back = self.mode.inverse(self._bordered(Phi))
        return back, -back * self._inputs(G), *self._noise_rows(j)

    def _by_old_p(self, j: int) -> tuple[Matrix, Matrix, Matrix, Matrix]:
        """The substitution for epoch-state dynamics: the old state and w follow from X' and the old p."""
        n = self.case.n
        n_p = self.case.n_p
        Phi, _, _, _ = transition(self.case, j)
        by_p = np.eye(n, n_p)
        by_p[n_p:] = -Phi[n_p:, :n_p]
        by_next = self._bordered(np.diag(np.arange(n) >= n_p).astype(float))
        mean, weight = self._noise_rows(j)
        on_next = weight * matrix(np.eye(n_p, n + 1)) + mean
        return by_next, self._inputs(by_p), on_next, -weight * matrix(Phi[:n_p, :n_p])

    def _by_equations(self, cost: Cost, j: int, on_costed: Array, G: Array, on_other: Array) -> _Substitution:
        """The substitution where Φ is singular or something is known exactly.

        The step is an exact equation in the state that has the `cost`, w and the other state. It is solved
        for the first two.
        """
        n, n_w = G.shape
        step = equations(np.column_stack([on_costed, G, on_other, -known_input(self.case, j)]))
        between = equations(np.zeros((len(cost.exact), n_w + n)))
        known = np.hstack([cost.exact[:, :n], between, cost.exact[:, n:]])
        solution = solved(np.vstack([step, known]), n + n_w)
        k = len(solution.free)
        costed = np.vstack([solution.mapping[:n], equations(np.eye(1, k + n + 1, k + n))])
        w = solution.mapping[n:]
        mean, weight = self._noise_rows(j)
        return _Substitution(
            T=as_balls(costed[:, k:]),
            T_u=as_balls(costed[:, :k]),
            W=weight * as_balls(w[:, k:]) + mean,
            W_u=weight * as_balls(w[:, :k]),
            exact=solution.left,
        )

    def _minimised(self, cost: Cost, j: int, substitution: _Substitution) -> tuple[Cost, Matrix]:
        """Add the process noise's cost, and minimise over u.

        Returns the result as a cost of v, and the matrix that gives the vector of `cost` from v at that
        minimum.
        """
        T, T_u, W, W_u, exact = substitution
        if T_u.ncols():
            weighted = T_u.transpose() * cost.H
            H_uu = self.mode.sum(weighted * T_u, W_u.transpose() * W_u)
            gain = self.mode.solve(H_uu, weighted * T + W_u.transpose() * W)
            T = T - T_u * gain
            W = W - W_u * gain
        carried = Cost(
            T.transpose() * cost.H * T, T.transpose() * cost.C * T if self._is_actual else None, exact
        )
        noise = self._true_noise(j, W)
        of_noise = Cost(W.transpose() * W, noise.transpose() * noise if self._is_actual else None, exact[:0])
        return self.sum(carried, of_noise), T

    def _true_noise(self, j: int, W: Matrix) -> Matrix:
        """``Λ_wᵀ W`` (Eq. 5-13)."""
        if self.case.Rw is None or self.case.actual_Rw is None:
            return W
        true = self.case.actual_Rw[j]
        true = as_matrix(np.where(true > 0, true, 1.0)) if true.ndim == 1 else true
        return self.mode.solve(matrix(true.T), matrix(as_matrix(self.case.Rw[j]).T) * W)

    def _noise_rows(self, j: int) -> tuple[Matrix, Matrix]:
        """``Rw w − zw`` as rows on v and on w."""
        _, _, Rw, zw = transition(self.case, j)
        on_v = np.column_stack([np.zeros((len(zw), self.case.n)), zw])
        return matrix(on_v), matrix(as_matrix(Rw))

    def _bordered(self, square: Array, shift: Array | float = 0.0) -> Matrix:
        """``X ↦ square X + shift`` as a map of v."""
        bordered = np.eye(self.case.n + 1)
        bordered[:-1, :-1] = square
        bordered[:-1, -1] = -shift
        return matrix(bordered)

    def _inputs(self, columns: Array) -> Matrix:
        return matrix(np.vstack([columns, np.zeros(columns.shape[1])]))

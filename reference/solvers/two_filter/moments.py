"""The gain, the likelihood and Schmidt's filter in python-flint, from means and covariances.

With Λ and d from the cost of an epoch's noisy rows, and P the covariance before them, the update is::

    P ← (I + P Λ)⁻¹ P        det S = det R det(I + P Λ)

Exact rows come first, by the textbook's formulas.
"""

import flint
import numpy as np

from ....cases.case import Case
from ....cases.forms import correlation
from ....cases.model.transitions import as_matrix, known_input, transition
from .balls import Matrix, Mode, block, diagonal, matrix, ratios, scaled_rows
from .normal_equations import Cost
from .outputs import Moments


def residual(case: Case, j: int, x: Matrix) -> Matrix:
    """``z − A x``, for the rows of epoch j."""
    rows = case.rows(j)
    return matrix(case.z[rows, None]) - matrix(case.A[rows]) * x


class Update:
    """Epoch j's measurement update, from the `cost` of its rows and the mean and covariance `before` it."""

    def __init__(self, case: Case, mode: Mode, j: int, cost: Cost, before: Moments) -> None:
        self.case = case
        self.mode = mode
        self.j = j
        self.before = before
        self._rows = case.rows(j)
        self._is_exact = case.sigma[self._rows] == 0
        C = matrix(case.A[self._rows][self._is_exact])
        self._of_exact_rows = C * before.P * C.transpose()
        self._exact_gain = mode.solve(self._of_exact_rows, C * before.P).transpose()
        innovation = matrix(case.z[self._rows][self._is_exact, None]) - C * before.x
        self._between = Moments(
            before.x + self._exact_gain * innovation, before.P - self._exact_gain * C * before.P
        )
        H = cost.H.tolist()
        X = range(case.n)
        self._information = block(H, X, X)
        self._d = block(H, X, range(case.n, case.n + 1))
        self._growth = diagonal([1] * case.n) + self._between.P * self._information

    def after(self) -> Moments:
        x, P = self._between
        P = self.mode.solve(self._growth, P)
        return Moments(x + P * (self._d - self._information * x), P)

    def innovation_variances(self) -> Matrix:
        A = self.case.A[self._rows]
        spread = (matrix(A) * self.before.P).tolist()
        rows = zip(spread, A.tolist(), self.case.sigma[self._rows].tolist(), strict=True)
        variances = [
            sum(map(flint.arb.__mul__, left, right), flint.arb(sigma) ** 2) for left, right, sigma in rows
        ]
        return flint.arb_mat(len(A), 1, variances)

    def gain(self, P: Matrix) -> Matrix:
        """The transposed gain (m×n), from the covariance `P` after the update."""
        A = self.case.A[self._rows]
        weights = ratios(np.ones(len(A)), self.case.sigma[self._rows])
        corr = correlation(self.case, self.j)
        if corr is None:
            weighted = scaled_rows(A, [weight**2 for weight in weights])
        else:
            weighted = diagonal(weights) * self.mode.solve(matrix(corr), scaled_rows(A, weights))
        gain = weighted * P
        if not self._is_exact.any():
            return gain
        taken_back = P * self._information * self._exact_gain
        return gain + matrix(np.eye(len(A))[:, self._is_exact]) * (self._exact_gain - taken_back).transpose()

    def log_of_normalisation(self) -> Matrix:
        """``log det 2πS``, as a ball."""
        sigma = self.case.sigma[self._rows]
        corr = correlation(self.case, self.j)
        determinant = self.mode.determinant(self._growth) * self.mode.determinant(self._of_exact_rows)
        if corr is not None:
            determinant *= self.mode.determinant(matrix(corr))
        for deviation in sigma[sigma > 0].tolist():
            determinant *= flint.arb(deviation) ** 2
        return determinant.log() + len(sigma) * (2 * flint.arb.pi()).log()


def schmidt_update(update: Update) -> Moments:
    """Schmidt's update: the optimal one, with the mean and the covariance of y then restored."""
    case = update.case
    x, P = update.after()
    for i in range(case.q, case.n):
        x[i, 0] = update.before.x[i, 0]
        for k in range(case.q, case.n):
            P[i, k] = update.before.P[i, k]
    return Moments(x, P)


def predicted(case: Case, mode: Mode, j: int, moments: Moments) -> Moments:
    """The mean and covariance after the step from epoch j."""
    Phi, G, Rw, zw = transition(case, j)
    F = matrix(Phi)
    root = mode.solve(matrix(as_matrix(Rw).T), matrix(G.T)).transpose()
    x = F * moments.x + matrix(known_input(case, j)[:, None]) + root * matrix(zw[:, None])
    return Moments(mode.carried(x), mode.sum(F * moments.P * F.transpose(), root * root.transpose()))

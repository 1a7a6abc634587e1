"""Sound SRIFs and information filters that take the features and report every output of theirs.

Nothing that is known exactly has an information form, so they all decline that.
"""

import numpy as np
from filters.recursion import substitute, symmetric
from filters.sound_information import InformationFilter, Woodbury
from filters.sound_reporting import Innovations, Reporting, accepting_all
from filters.sound_srif import HouseholderSrif
from scipy import linalg

from srifcheck.cases.forms import correlation
from srifcheck.cases.model.determinacy import determinacy_of


def noise_root(case, j):
    """The lower triangular root by which the information form has whitened epoch j's rows."""
    sigma = case.sigma[case.rows(j)]
    corr = correlation(case, j)
    return np.diag(sigma) if corr is None else sigma[:, None] * np.linalg.cholesky(corr)


def log_of_diagonal(triangle):
    return np.log(np.abs(triangle.diagonal())).sum()


class ReportingSrif(Reporting, HouseholderSrif):
    """In fixed slots. A time update solves for X' less the offset, which is added to z afterwards."""

    def offset(self, j):
        return self.form.offset[j]

    def smoother_offset(self, j):
        return self.offset(j)

    def predict(self, j, state):
        moved = super().predict(j, state)
        R = moved[:, :-1]
        return np.column_stack([R, moved[:, -1] + R @ self.offset(j)])

    def smooth(self, j, later):
        x, S = later
        return super().smooth(j, (x - self.smoother_offset(j), S))

    def lag_covariance(self, j, later):
        _, S = later
        return S @ self.earlier(j, S, np.zeros((len(self.steps[j].free), self.n))).T

    def with_rows(self, j, state):
        return np.vstack([state, np.column_stack([self.form.A[j], self.form.z[j]])])

    def whitened_gain(self, j):
        _, S = self.solution(self.filtered[j])
        return S @ (self.form.A[j] @ S).T

    def innovations(self, j):
        H, _ = self.stated(j)
        root = noise_root(self.case, j)
        before = self.predicted[j][:, :-1]
        spread = substitute(before.T, H.T, lower=True)
        variances = (spread**2).sum(axis=0) + self.case.sigma[self.case.rows(j)] ** 2
        gain = substitute(root.T, self.whitened_gain(j).T).T
        T = self.triangularise(self.with_rows(j, self.predicted[j]))
        growth = log_of_diagonal(T[: self.n]) - log_of_diagonal(before)
        return Innovations(variances, gain, 2 * (log_of_diagonal(root) + growth), T[self.n, self.n] ** 2)

    def schmidt_update(self, j, state):
        """The errors of p and x are the optimal ones, as Qᵀ gives them, and that of y stays as it was."""
        n = self.n
        is_y = self.is_y(n)
        rows = self.with_rows(j, state)
        Q, T = np.linalg.qr(rows[:, :-1])
        optimal = substitute(T, np.column_stack([Q.T, Q.T @ rows[:, -1]]))
        kept = substitute(state[:, :-1], np.column_stack([np.eye(n, len(rows)), state[:, -1]]))
        errors = np.where(is_y[:, None], kept, optimal)
        S = linalg.rq(errors[:, :-1], mode="r", check_finite=False)[:, -n:]
        return substitute(S, np.column_stack([np.eye(n), errors[:, -1]]))


class SrifWithGainFromQ(ReportingSrif):
    """The gain is ``R⁻¹ Qᵀ``, and the lag covariance is formed from the smoother's gain."""

    def whitened_gain(self, j):
        Q, T = np.linalg.qr(self.with_rows(j, self.predicted[j])[:, :-1])
        return substitute(T, Q[self.n :].T)

    def lag_covariance(self, j, later):
        _, S = later
        return S @ S.T @ self.backward_model(j)[0].T


class ReportingInformation(Reporting, InformationFilter):
    """All but the time update. The innovations' terms come from Y before and after, so no S is formed."""

    def can_smooth(self):
        return determinacy_of(self.case).predicted[1:].all() and determinacy_of(self.case).filtered.all()

    def square(self, A, innovation, residual, P):
        """``νᵀ S⁻¹ ν`` for whitened rows, by the inversion lemma."""
        pull = innovation @ A
        return innovation @ innovation - pull @ P @ pull

    def innovations(self, j):
        H, _ = self.stated(j)
        A = self.form.A[j]
        root = noise_root(self.case, j)
        x_before, P_before = self.inverted(*self.predicted[j])
        x, P = self.inverted(*self.filtered[j])
        variances = (H @ P_before * H).sum(axis=1) + self.case.sigma[self.case.rows(j)] ** 2
        growth = np.linalg.slogdet(self.filtered[j][0])[1] - np.linalg.slogdet(self.predicted[j][0])[1]
        square = self.square(A, self.form.z[j] - A @ x_before, self.form.z[j] - A @ x, P)
        return Innovations(variances, substitute(root.T, A @ P).T, 2 * log_of_diagonal(root) + growth, square)

    def lag_covariance(self, j, later):
        _, P = self.inverted(*self.filtered[j])
        return later[1] @ (P @ self.form.Phi[j].T @ self.predicted[j + 1][0]).T

    def schmidt_update(self, j, state):
        """Invert before and after the optimal update, give y its moments back, and invert again."""
        x_before, P_before = self.inverted(*state)
        x, P = self.inverted(*self.update(j, state))
        is_y = self.is_y(len(x))
        y, Y = self.inverted(np.where(np.outer(is_y, is_y), P_before, P), np.where(is_y, x_before, x))
        return Y, y


class ReportingWoodbury(ReportingInformation, Woodbury):
    """Inverts Φ."""

    def __init__(self, case):
        if {"singular-transition", "changing-states"} & set(case.features):
            raise NotImplementedError("Phi has no inverse")
        super().__init__(case)

    def predict(self, j, state):
        Y, y = super().predict(j, state)
        return Y, y + Y @ self.form.offset[j]


class ResizingThroughCovariance(ReportingInformation):
    """On only the active states. It inverts Y, predicts the covariance, and inverts that."""

    active_only = True

    def __init__(self, case):
        super().__init__(case)
        if not self.can_smooth():
            raise NotImplementedError("an epoch leaves no covariance to predict")
        self.form = case.information_form(active_only=True)

    def predict(self, j, state):
        x, P = self.inverted(*state)
        Phi = self.form.Phi[j]
        noise = self.form.G[j] / self.form.Rw[j]
        mean = Phi @ x + self.form.offset[j] + noise @ self.form.zw[j]
        y, Y = self.inverted(Phi @ P @ Phi.T + noise @ noise.T, mean)
        return Y, y


class ReportingSchur(ReportingInformation):
    """Solves the step for the unknowns that an SRIF would, and eliminates the others from Y.

    So Φ may be singular, and a state may enter with no prior.
    """

    weights = HouseholderSrif.weights
    choose = HouseholderSrif.choose

    def square(self, A, innovation, residual, P):
        return innovation @ residual

    def predict(self, j, state):
        Y, y = state
        Rw = self.form.Rw[j]
        k = len(Rw)
        B = np.hstack([self.form.Phi[j], self.form.G[j]])
        joint = linalg.block_diag(Y, np.diag(Rw**2))
        solved, free = self.choose(B, np.diag(np.sqrt(np.abs(joint.diagonal()))))
        back = np.zeros((self.n + k, self.n + k))
        back[free, :k] = np.eye(k)
        back[solved] = np.linalg.solve(B[:, solved], np.hstack([-B[:, free], np.eye(self.n)]))
        joint = back.T @ np.column_stack([joint @ back, np.concatenate([y, Rw * self.form.zw[j]])])
        rest = joint[k:, k:]
        if k:
            rest = rest - joint[k:, :k] @ self.solve(joint[:k, :k], joint[:k, k:])
        Y = symmetric(rest[:, :-1])
        return Y, rest[:, -1] + Y @ self.form.offset[j]


REPORTING_INFORMATION = accepting_all(
    {
        "srif-slots": ReportingSrif,
        "srif-gain-from-q": SrifWithGainFromQ,
        "information-woodbury": ReportingWoodbury,
        "information-resizing": ResizingThroughCovariance,
        "information-schur": ReportingSchur,
    }
)

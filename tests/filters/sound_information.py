"""Sound information filters. The state is the normal equations ``Y x = y``, as ``(Y, y)``."""

import numpy as np
from filters.recursion import (
    Recursion,
    always_has_covariance,
    declared,
    require_invertible_transitions,
    symmetric,
)
from scipy import linalg


class InformationFilter(Recursion):
    """All but the time update, by Cholesky solves, with Rauch, Tung and Striebel's smoother."""

    algorithm = "normal-equations"
    has_residual_sum = False

    def __init__(self, case):
        super().__init__(case)
        self.form = case.information_form()

    def solve(self, Y, B):
        return linalg.cho_solve(linalg.cho_factor(Y, check_finite=False), B, check_finite=False)

    def inverted(self, matrix, vector):
        """``matrix⁻¹ vector`` and ``matrix⁻¹``, or NaN where the factorisation breaks down."""
        columns = np.column_stack([vector, np.eye(len(vector))])
        try:
            solved = self.solve(matrix, columns)
        except np.linalg.LinAlgError:
            solved = np.full(columns.shape, np.nan)
        return solved[:, 0], symmetric(solved[:, 1:])

    def start(self):
        R0 = self.form.R0
        return R0.T @ R0, R0.T @ self.form.z0

    def update(self, j, state):
        Y, y = state
        A = self.form.A[j]
        return Y + A.T @ A, y + A.T @ self.form.z[j]

    def outputs(self, state):
        return self.smoothed_outputs(self.inverted(*state))

    def can_smooth(self):
        return super().can_smooth() and always_has_covariance(self.case)

    def start_smoother(self):
        return self.inverted(*self.filtered[-1])

    def smooth(self, j, later):
        x_later, P_later = later
        x, P = self.inverted(*self.filtered[j])
        Y_predicted, y_predicted = self.predicted[j + 1]
        x_predicted, P_predicted = self.inverted(Y_predicted, y_predicted)
        C = P @ self.form.Phi[j].T @ Y_predicted
        return x + C @ (x_later - x_predicted), symmetric(P + C @ (P_later - P_predicted) @ C.T)

    def smoothed_outputs(self, state):
        x, P = state
        return {"estimate": x, "covariance": P}


class Woodbury(InformationFilter):
    """Anderson and Moore's time update: map by Φ⁻¹, then take out the noise by the inversion lemma."""

    def __init__(self, case):
        require_invertible_transitions(case)
        super().__init__(case)

    def predict(self, j, state):
        Y, y = state
        G = self.form.G[j]
        Rw = self.form.Rw[j]
        back = np.linalg.inv(self.form.Phi[j])
        Y = symmetric(back.T @ Y @ back)
        y = back.T @ y + Y @ (G @ (self.form.zw[j] / Rw))
        if len(Rw) == 0:
            return Y, y
        gain = self.solve(G.T @ Y @ G + np.diag(Rw**2), G.T @ Y).T
        return symmetric(Y - gain @ (G.T @ Y)), y - gain @ (G.T @ y)


class SchurComplement(Woodbury):
    """Forms the normal equations of ``[w, X']`` and eliminates w, by LU solves. No smoother."""

    smooth = None

    def solve(self, Y, B):
        return np.linalg.solve(Y, B)

    def predict(self, j, state):
        Y, y = state
        Rw = self.form.Rw[j]
        k = len(Rw)
        back = np.linalg.solve(self.form.Phi[j], np.hstack([-self.form.G[j], np.eye(self.n)]))
        joint = back.T @ np.column_stack([Y @ back, y])
        joint[:k, :k] += np.diag(Rw**2)
        joint[:k, -1] += Rw * self.form.zw[j]
        rest = joint[k:, k:] - joint[k:, :k] @ self.solve(joint[:k, :k], joint[:k, k:])
        return symmetric(rest[:, :-1]), rest[:, -1]


class ThroughCovariance(InformationFilter):
    """Inverts Y, predicts the covariance, and inverts that. Φ may be singular, and Y may not."""

    def __init__(self, case):
        if case.n_epochs > 1 and not always_has_covariance(case):
            raise NotImplementedError("the first epoch leaves no covariance to predict")
        super().__init__(case)

    def predict(self, j, state):
        x, P = self.inverted(*state)
        Phi = self.form.Phi[j]
        noise = self.form.G[j] / self.form.Rw[j]
        y, Y = self.inverted(Phi @ P @ Phi.T + noise @ noise.T, Phi @ x + noise @ self.form.zw[j])
        return Y, y


class ThroughCovarianceByInverse(ThroughCovariance):
    def solve(self, Y, B):
        return np.linalg.inv(Y) @ B


class GainForm(InformationFilter):
    """Carries ``(Y, x)``, and corrects x with the gain ``Y⁻¹ Aᵀ``. No smoother."""

    smooth = None

    def __init__(self, case):
        super().__init__(case)
        self.dynamics = case.covariance_form()

    def start(self):
        return self.form.R0.T @ self.form.R0, self.dynamics.x0

    def update(self, j, state):
        Y, x = state
        A = self.form.A[j]
        Y = Y + A.T @ A
        gain = np.linalg.inv(Y) @ A.T
        return Y, x + gain @ (self.form.z[j] - A @ x)

    def predict(self, j, state):
        Y, x = state
        F = self.dynamics.F[j]
        P = symmetric(F @ np.linalg.inv(Y) @ F.T + self.dynamics.Q[j])
        return symmetric(np.linalg.inv(P)), F @ x + self.dynamics.offset[j]

    def outputs(self, state):
        Y, x = state
        return {"estimate": x, "covariance": symmetric(np.linalg.inv(Y))}


SOUND_INFORMATION = declared(
    {
        "information-woodbury": Woodbury,
        "information-schur": SchurComplement,
        "information-through-covariance": ThroughCovariance,
        "information-through-covariance-inverse": ThroughCovarianceByInverse,
        "information-gain-form": GainForm,
    }
)

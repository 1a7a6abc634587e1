"""Sound covariance filters. The state is ``(x, P)``, and P is kept symmetric."""

import numpy as np
from filters.recursion import Recursion, declared, independent_rows, symmetric
from scipy import linalg


class ShortForm(Recursion):
    """``P − K H P`` on an epoch's rows together, by LU solves, with Rauch, Tung and Striebel's smoother."""

    algorithm = "kalman"

    def __init__(self, case):
        super().__init__(case)
        self.form = case.covariance_form()

    def measurements(self, j):
        return self.form.H[j], self.form.R[j], self.form.z[j]

    def dynamics(self, j):
        return self.form.F[j], self.form.Q[j], self.form.offset[j]

    def solve(self, S, B):
        """``S⁻¹ B``, for a covariance S."""
        return np.linalg.solve(S, B)

    def start(self):
        return self.form.x0, self.form.P0

    def innovation_covariance(self, P, H, R):
        return H @ P @ H.T + R

    def reduced(self, P, K, H, R):
        return P - K @ (H @ P)

    def update(self, j, state):
        x, P = state
        H, R, z = self.measurements(j)
        if len(z) == 0:
            return state
        innovation = z - H @ x
        solved = self.solve(self.innovation_covariance(P, H, R), np.column_stack([H @ P, innovation]))
        K = solved[:, :-1].T
        self.count(innovation @ solved[:, -1])
        return x + K @ innovation, symmetric(self.reduced(P, K, H, R))

    def predict(self, j, state):
        x, P = state
        F, Q, offset = self.dynamics(j)
        return F @ x + offset, symmetric(F @ P @ F.T + Q)

    def smoother_gain(self, P, F, P_predicted):
        return self.solve(P_predicted, F @ P).T

    def smooth(self, j, later):
        x_later, P_later = later
        x, P = self.filtered[j]
        x_predicted, P_predicted = self.predicted[j + 1]
        C = self.smoother_gain(P, self.smoother_transition(j), P_predicted)
        return x + C @ (x_later - x_predicted), symmetric(P + C @ (P_later - P_predicted) @ C.T)

    def smoother_transition(self, j):
        return self.dynamics(j)[0]

    def outputs(self, state):
        x, P = state
        return {"estimate": x, "covariance": P}


class ShortFormByInverse(ShortForm):
    """``(I − K H) P``, with explicit inverses in both gains."""

    def solve(self, S, B):
        return (B.T @ np.linalg.inv(S)).T

    def reduced(self, P, K, H, R):
        return (np.eye(self.n) - K @ H) @ P


class ShortFormByCholesky(ShortForm):
    """``P − K S Kᵀ``, by Cholesky solves, which raise once a covariance is not positive definite."""

    def solve(self, S, B):
        return linalg.cho_solve(linalg.cho_factor(S, check_finite=False), B, check_finite=False)

    def reduced(self, P, K, H, R):
        return P - K @ self.innovation_covariance(P, H, R) @ K.T


class Joseph(ShortForm):
    def reduced(self, P, K, H, R):
        keep = np.eye(self.n) - K @ H
        return keep @ P @ keep.T + K @ R @ K.T


class JosephByInverse(Joseph):
    solve = ShortFormByInverse.solve


class ShortFormByRows(ShortForm):
    """One scalar measurement at a time, so the filter solves nothing."""

    def reduced_by_row(self, P, Ph, h, r, variance):
        return P - np.outer(Ph, Ph) / variance

    def update(self, j, state):
        x, P = state
        for h, r, z in independent_rows(*self.measurements(j)):
            Ph = P @ h
            variance = h @ Ph + r
            innovation = z - h @ x
            self.count(innovation**2 / variance)
            x = x + Ph / variance * innovation
            P = self.reduced_by_row(P, Ph, h, r, variance)
        return x, P


class JosephByRows(ShortFormByRows):
    """Joseph's form as rank-one changes, which Bierman calls the stabilised Kalman update. No smoother."""

    smooth = None

    def reduced_by_row(self, P, Ph, h, r, variance):
        gain = Ph / variance
        short = P - np.outer(gain, Ph)
        return symmetric(short - np.outer(short @ h, gain) + r * np.outer(gain, gain))


SOUND_KALMAN = declared(
    {
        "kalman-short": ShortForm,
        "kalman-short-inverse": ShortFormByInverse,
        "kalman-short-cholesky": ShortFormByCholesky,
        "kalman-short-rows": ShortFormByRows,
        "kalman-joseph": Joseph,
        "kalman-joseph-inverse": JosephByInverse,
        "kalman-joseph-rows": JosephByRows,
    }
)

"""Covariance filters with one realistic slip each. Each must fail some library case, even as `kalman`."""

import numpy as np
from filters.recursion import declared, independent_rows, symmetric
from filters.sound_kalman import Joseph, ShortForm, ShortFormByRows


class JosephWithoutNoise(Joseph):
    def reduced(self, P, K, H, R):
        return super().reduced(P, K, H, np.zeros(R.shape))


class JosephNotTransposed(Joseph):
    def reduced(self, P, K, H, R):
        keep = np.eye(self.n) - K @ H
        return keep @ P @ keep + K @ R @ K.T


class GainFromFilteredCovariance(ShortForm):
    """P is overwritten first, and the estimate's gain is then worked out from it."""

    def update(self, j, state):
        x, _ = state
        H, R, z = self.measurements(j)
        _, P = super().update(j, state)
        return x + P @ H.T @ self.solve(self.innovation_covariance(P, H, R), z - H @ x), P


class StaleInnovations(ShortFormByRows):
    """Every row's innovation is taken from the predicted estimate."""

    has_residual_sum = False

    def update(self, j, state):
        predicted, P = state
        x = predicted
        for h, r, z in independent_rows(*self.measurements(j)):
            Ph = P @ h
            variance = h @ Ph + r
            x = x + Ph / variance * (z - h @ predicted)
            P = self.reduced_by_row(P, Ph, h, r, variance)
        return x, P


class CorrelationIgnored(ShortFormByRows):
    def measurements(self, j):
        H, R, z = super().measurements(j)
        return H, np.diag(R.diagonal()), z


class NoiseBeforeTransition(ShortForm):
    def dynamics(self, j):
        F, Q, offset = super().dynamics(j)
        return F, F @ Q @ F.T, offset


class NoiseTakenAsDiagonal(ShortForm):
    def dynamics(self, j):
        F, Q, offset = super().dynamics(j)
        return F, np.diag(Q.diagonal()), offset


class TransitionTransposed(ShortForm):
    """``Fᵀ P F``, while the estimate is mapped rightly."""

    def predict(self, j, state):
        x, P = state
        F, Q, offset = self.dynamics(j)
        return F @ x + offset, symmetric(F.T @ P @ F + Q)


class OffsetDropped(ShortForm):
    def dynamics(self, j):
        F, Q, _ = super().dynamics(j)
        return F, Q, 0.0


class EmptyEpochNotPredicted(ShortForm):
    def predict(self, j, state):
        return super().predict(j, state) if len(self.form.z[j + 1]) else state


class JitterOnInnovationCovariance(Joseph):
    def innovation_covariance(self, P, H, R):
        return super().innovation_covariance(P, H, R) + 1e-12 * np.eye(len(R))


class RelativeJitter(ShortForm):
    """Each predicted variance is raised by a part in 10⁹, to keep P positive."""

    def predict(self, j, state):
        x, P = super().predict(j, state)
        return x, P + 1e-9 * np.diag(P.diagonal())


class SinglePrecisionTransition(Joseph):
    def dynamics(self, j):
        F, Q, offset = super().dynamics(j)
        return F.astype(np.float32), Q, offset


class SmootherTakesNextTransition(ShortForm):
    def smoother_transition(self, j):
        return self.form.F[min(j + 1, len(self.form.F) - 1)]


class SmootherGainFromFiltered(ShortForm):
    """The gain divides by the next epoch's filtered covariance, and not by its predicted one."""

    def smooth(self, j, later):
        self.divisor = self.filtered[j + 1][1]
        return super().smooth(j, later)

    def smoother_gain(self, P, F, P_predicted):
        return super().smoother_gain(P, F, self.divisor)


class SmootherDropsOffset(ShortForm):
    """The smoother predicts the estimate afresh, as ``F x``."""

    def smooth(self, j, later):
        self.predicted[j + 1] = self.form.F[j] @ self.filtered[j][0], self.predicted[j + 1][1]
        return super().smooth(j, later)


class SmootherPseudoInverse(ShortForm):
    def smoother_gain(self, P, F, P_predicted):
        return P @ F.T @ np.linalg.pinv(P_predicted)


KALMAN_FAULTS = declared(
    {
        "kalman-joseph-without-noise": JosephWithoutNoise,
        "kalman-joseph-not-transposed": JosephNotTransposed,
        "kalman-gain-from-filtered-covariance": GainFromFilteredCovariance,
        "kalman-stale-innovations": StaleInnovations,
        "kalman-correlation-ignored": CorrelationIgnored,
        "kalman-noise-before-transition": NoiseBeforeTransition,
        "kalman-noise-taken-as-diagonal": NoiseTakenAsDiagonal,
        "kalman-transition-transposed": TransitionTransposed,
        "kalman-offset-dropped": OffsetDropped,
        "kalman-empty-epoch-not-predicted": EmptyEpochNotPredicted,
        "kalman-jitter-on-innovation-covariance": JitterOnInnovationCovariance,
        "kalman-relative-jitter": RelativeJitter,
        "kalman-single-precision-transition": SinglePrecisionTransition,
        "kalman-smoother-takes-next-transition": SmootherTakesNextTransition,
        "kalman-smoother-gain-from-filtered": SmootherGainFromFiltered,
        "kalman-smoother-drops-offset": SmootherDropsOffset,
        "kalman-smoother-pseudo-inverse": SmootherPseudoInverse,
    }
)

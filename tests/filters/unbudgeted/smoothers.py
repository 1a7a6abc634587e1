"""Smoothers that follow an ordinary covariance filter, and invert no predicted covariance."""

import numpy as np
from filters.recursion import stacked, symmetric

from .covariance_forms import CovarianceFilter
from .method import INNOVATIONS, PREDICTIONS, REGULAR_FEATURES, SUMS


class Smoother(CovarianceFilter):
    """A subclass gives `smoothed_states`, which yields ``(x, P)`` from the last epoch to the first."""

    algorithm = "kalman+own"
    accepts = REGULAR_FEATURES

    def can_smooth(self):
        return True

    def backward(self):
        states = list(self.smoothed_states())
        return stacked([self.outputs(state) for state in reversed(states)], "smoothed_")

    def innovation_information(self, j):
        """``Hᵀ S⁻¹ v`` and ``Hᵀ S⁻¹ H`` of epoch j."""
        H, R, _ = self.measurements(j)
        _, P = self.predicted[j]
        weighted = np.linalg.solve(self.innovation_covariance(P @ H.T, H, R), H).T
        return weighted @ self.updates[j].innovation, weighted @ H

    def kept(self, j):
        """``I − K H`` of epoch j."""
        return self.identity - self.updates[j].K @ self.measurements(j)[0]


class DurbinKoopman(Smoother):
    """Durbin and Koopman (2012), sections 4.4 and 4.7, which correct the predicted states."""

    accepts = (*REGULAR_FEATURES, "exact")
    extras = (*PREDICTIONS, *INNOVATIONS, *SUMS, "smoothed_lag_covariance")

    def error_transition(self, j):
        """Their L, which takes the error of one prediction to that of the next."""
        return self.dynamics(j)[0] @ self.kept(j)

    def smoothed_states(self):
        last = self.case.n_epochs - 1
        self.N = {}
        r, N = self.innovation_information(last)
        for j in range(last, -1, -1):
            if j < last:
                L = self.error_transition(j)
                score, information = self.innovation_information(j)
                r = score + L.T @ r
                N = symmetric(information + L.T @ N @ L)
            self.N[j] = N
            x, P = self.predicted[j]
            yield x + P @ r, symmetric(P - P @ N @ P)

    def lag_covariance(self, j):
        _, P = self.predicted[j]
        _, P_next = self.predicted[j + 1]
        return (self.identity - P_next @ self.N[j + 1]) @ self.error_transition(j) @ P


class BrysonFrazier(Smoother):
    """Bierman's (1973) modified Bryson–Frazier smoother, which corrects the filtered states."""

    accepts = (*REGULAR_FEATURES, "exact")

    def before_update(self, j, adjoint, Lambda):
        score, information = self.innovation_information(j)
        C = self.kept(j)
        return C.T @ adjoint - score, symmetric(information + C.T @ Lambda @ C)

    def before_step(self, j, adjoint, Lambda):
        F = self.dynamics(j)[0]
        return F.T @ adjoint, F.T @ Lambda @ F

    def smoothed_states(self):
        adjoint = np.zeros(self.n)
        Lambda = np.zeros((self.n, self.n))
        for j in reversed(range(self.case.n_epochs)):
            x, P = self.filtered[j]
            yield x - P @ adjoint, symmetric(P - P @ Lambda @ P)
            if j > 0:
                adjoint, Lambda = self.before_step(j - 1, *self.before_update(j, adjoint, Lambda))


class TwoFilter(Smoother):
    """Mayne (1966), and Fraser and Potter (1969): an information filter ``(y, Y)`` runs backwards."""

    def with_measurements(self, j, y, Y):
        H, R, z = self.measurements(j)
        weighted = np.linalg.solve(R, H).T
        return y + weighted @ z, Y + weighted @ H

    def before_step(self, j, y, Y):
        F, Q, offset = self.dynamics(j)
        faded = np.linalg.solve(self.identity + Y @ Q, np.column_stack([Y, y - Y @ offset]))
        return F.T @ faded[:, -1], symmetric(F.T @ faded[:, :-1] @ F)

    def combined(self, j, y, Y):
        x, P = self.filtered[j]
        solved = np.linalg.solve(self.identity + P @ Y, np.column_stack([P, x + P @ y]))
        return solved[:, -1], symmetric(solved[:, :-1])

    def smoothed_states(self):
        y = np.zeros(self.n)
        Y = np.zeros((self.n, self.n))
        for j in reversed(range(self.case.n_epochs)):
            yield self.combined(j, y, Y)
            if j > 0:
                y, Y = self.before_step(j - 1, *self.with_measurements(j, y, Y))

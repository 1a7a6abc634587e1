"""Filters that pass points through the model, and take moments of what comes out. Points are columns."""

import numpy as np
from filters.recursion import substitute, symmetric
from scipy.linalg import helmert

from .method import (
    INNOVATIONS,
    PREDICTIONS,
    REGULAR_FEATURES,
    SUMS,
    Method,
    RootMethod,
    Update,
    lower_root,
    update_from,
)


class UnscentedRule:
    """The 2n + 1 scaled points of Wan and van der Merwe (2000)."""

    alpha = 1.0
    beta = 2.0
    kappa = 0.0

    def spread(self):
        """n + λ."""
        return self.alpha**2 * (self.n + self.kappa)

    def points(self, x, root):
        reach = self.spread() ** 0.5 * root
        return np.column_stack([x, x[:, None] + reach, x[:, None] - reach])

    def mean_weights(self):
        weights = np.full(2 * self.n + 1, 1 / (2 * self.spread()), self.dtype)
        weights[0] = 1 - self.n / self.spread()
        return weights

    def covariance_weights(self):
        weights = self.mean_weights()
        weights[0] += 1 - self.alpha**2 + self.beta
        return weights


class CubatureRule:
    """The 2n points of Arasaratnam and Haykin (2009)."""

    def points(self, x, root):
        reach = self.n**0.5 * root
        return np.hstack([x[:, None] + reach, x[:, None] - reach])

    def mean_weights(self):
        return np.full(2 * self.n, 1 / (2 * self.n), self.dtype)

    def covariance_weights(self):
        return self.mean_weights()


def centred(points, weights):
    """The mean of the points, and their deviations from it."""
    mean = points @ weights
    return mean, points - mean[:, None]


class SigmaPointFilter(Method):
    """The filter for additive noise, which draws its points afresh for each update."""

    def draw(self, state):
        x, P = state
        return self.points(x, np.linalg.cholesky(P))

    def moment(self, left, right):
        return (left * self.covariance_weights()) @ right.T

    def propagate(self, state, F, Q, offset):
        x, deviations = centred(F @ self.draw(state) + offset[:, None], self.mean_weights())
        return x, symmetric(self.moment(deviations, deviations) + Q)

    def measured_points(self, state):
        return self.draw(state)

    def innovation_covariance(self, deviations, R):
        return self.moment(deviations, deviations) + R

    def correct(self, state, H, R, z):
        x, P = state
        points = self.measured_points(state)
        expected, deviations = centred(H @ points, self.mean_weights())
        S = self.innovation_covariance(deviations, R)
        update = update_from(z - expected, S, self.moment(points - x[:, None], deviations))
        K = update.K
        return (x + K @ update.innovation, symmetric(P - K @ S @ K.T)), update


class Unscented(UnscentedRule, SigmaPointFilter):
    accepts = REGULAR_FEATURES
    extras = PREDICTIONS + INNOVATIONS + SUMS


class NarrowUnscented(UnscentedRule, SigmaPointFilter):
    """The usual α, for which the central weight is about −1e6."""

    alpha = 1e-3
    accepts = ("offset",)


class Cubature(CubatureRule, SigmaPointFilter):
    accepts = REGULAR_FEATURES
    extras = PREDICTIONS


class SquareRootCubature(CubatureRule, RootMethod):
    """Arasaratnam and Haykin (2009), Appendix B."""

    accepts = REGULAR_FEATURES
    extras = INNOVATIONS + SUMS

    def weighted(self, points):
        """The mean of the points, and a wide root of their covariance."""
        mean, deviations = centred(points, self.mean_weights())
        return mean, deviations * np.sqrt(self.covariance_weights())

    def propagate(self, state, F, Q_root, offset):
        x, spread = self.weighted(F @ self.points(*state) + offset[:, None])
        return x, lower_root(spread, Q_root)

    def reduced(self, root, X, Z, K, R_root, S_root):
        return lower_root(X - K @ Z, K @ R_root)

    def correct(self, state, H, R_root, z):
        x, root = state
        points = self.points(x, root)
        X = (points - x[:, None]) * np.sqrt(self.covariance_weights())
        expected, Z = self.weighted(H @ points)
        S_root = lower_root(Z, R_root)
        K = substitute(S_root.T, substitute(S_root, Z @ X.T, lower=True)).T
        innovation = z - expected
        whitened = substitute(S_root, innovation, lower=True)
        log_determinant = 2 * np.log(S_root.diagonal()).sum()
        update = Update(innovation, (S_root**2).sum(axis=1), K, whitened @ whitened, log_determinant)
        return (x + K @ innovation, self.reduced(root, X, Z, K, R_root, S_root)), update


class SquareRootUnscented(UnscentedRule, SquareRootCubature):
    """Van der Merwe and Wan (2001), which downdates the root. With α = 1 no weight is negative."""

    accepts = ("offset", "full-Rw")
    extras = ()

    def start(self):
        x, root = super().start()
        return x, lower_root(root)

    def reduced(self, root, X, Z, K, R_root, S_root):
        for column in (K @ S_root).T:
            root = downdated(root, column)
        return root


def downdated(L, u):
    """The Cholesky factor of ``L Lᵀ − u uᵀ``, by hyperbolic rotations in their mixed form."""
    L = L.copy()
    u = u.copy()
    for k in range(len(u)):
        sine = u[k] / L[k, k]
        if abs(sine) >= 1:
            raise np.linalg.LinAlgError("the downdated matrix is not positive definite")
        cosine = np.sqrt((1 - sine) * (1 + sine))
        L[k:, k] = (L[k:, k] - sine * u[k:]) / cosine
        u[k:] = cosine * u[k:] - sine * L[k:, k]
    return L


class EnsembleTransform(RootMethod):
    """The analysis of Hunt, Kostelich and Szunyogh (2007), with the symmetric root. The state is the members.

    There are n + 1 of them, with exactly the mean and the covariance of the state. After a step they are
    placed afresh, so as to take in the process noise.
    """

    accepts = ("offset", "full-Rw")
    extras = PREDICTIONS

    def members(self, x, root):
        return x[:, None] + self.n**0.5 * root @ helmert(self.n + 1)

    def anomalies(self, members):
        """The mean of the members, and a root of their sample covariance."""
        mean = members.mean(axis=1)
        return mean, (members - mean[:, None]) / self.n**0.5

    def start(self):
        return self.members(*super().start())

    def propagate(self, members, F, Q_root, offset):
        x, X = self.anomalies(F @ members + offset[:, None])
        return self.members(x, lower_root(X, Q_root))

    def transform(self, values, vectors):
        return (vectors / np.sqrt(values)) @ vectors.T

    def correct(self, members, H, R_root, z):
        x, X = self.anomalies(members)
        expected, Y = self.anomalies(H @ members)
        Y = substitute(R_root, Y, lower=True)
        innovation = substitute(R_root, z - expected, lower=True)
        values, vectors = np.linalg.eigh(np.eye(self.n + 1) + Y.T @ Y)
        weights = vectors @ (vectors.T @ (Y.T @ innovation) / values)
        return (x + X @ weights)[:, None] + self.n**0.5 * X @ self.transform(values, vectors), None

    def outputs(self, members):
        x, X = self.anomalies(members)
        return {"estimate": x, "covariance": X @ X.T}

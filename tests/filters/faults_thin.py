"""A sound SRIF whose outputs are wrong only in the direction that the data determine best.

Each entry stays within its rounding budget, so only a whitened measure can see these faults.
"""

import numpy as np
from filters.recursion import declared
from filters.sound_srif import HouseholderSrif


class Tampered(HouseholderSrif):
    """Returns estimates and covariances alone, after `tamper` has had them."""

    def tampered_outputs(self, x, S):
        P = S @ S.T
        if np.isfinite(P).all():
            x, P = self.tamper(x, P, S)
        return {"estimate": x, "covariance": P}

    def outputs(self, state):
        return self.tampered_outputs(*self.solution(state))

    def smoothed_outputs(self, state):
        return self.tampered_outputs(*state)


def principal_axes(S):
    """The eigenvalues of the correlation matrix, largest first, and its eigenvectors in the states' units."""
    sigma = np.linalg.norm(S, axis=1, keepdims=True)
    vectors, singular_values, _ = np.linalg.svd(S / sigma)
    return singular_values**2, sigma * vectors


class EigenvalueFloor(Tampered):
    FLOOR = 1e-10

    def tamper(self, x, P, S):
        values, axes = principal_axes(S)
        return x, P + (axes * np.maximum(self.FLOOR - values, 0.0)) @ axes.T


class ClippedCorrelations(Tampered):
    MARGIN = 3e-10

    def tamper(self, x, P, S):
        sigma = np.sqrt(P.diagonal())
        limit = (1 - self.MARGIN) * np.outer(sigma, sigma)
        np.fill_diagonal(limit, np.inf)
        return x, np.clip(P, -limit, limit)


class Indefinite(Tampered):
    """The smallest eigenvalue of the correlation matrix changes sign, if it is small."""

    SMALL = 1e-10

    def tamper(self, x, P, S):
        values, axes = principal_axes(S)
        if values[-1] > self.SMALL:
            return x, P
        return x, P - 2 * values[-1] * np.outer(axes[:, -1], axes[:, -1])


class Biased(Tampered):
    """The estimate is 2σ off along the best-known direction, if that is a small part of every state."""

    SMALL = 1e-8

    def tamper(self, x, P, S):
        values, axes = principal_axes(S)
        bias = 2 * np.sqrt(values[-1]) * axes[:, -1]
        if (np.abs(bias) > self.SMALL * (np.abs(x) + np.sqrt(P.diagonal()))).any():
            return x, P
        return x + bias, P


THIN_FAULTS = declared(
    {
        "thin-eigenvalue-floor": EigenvalueFloor,
        "thin-clipped-correlations": ClippedCorrelations,
        "thin-indefinite": Indefinite,
        "thin-biased": Biased,
    }
)

"""The ordinary ways to write a covariance filter: an update of P, a way to the gain, and rows or blocks."""

import numpy as np
from filters.recursion import independent_rows, symmetric

from .method import PREDICTIONS, Method, cholesky_solve, runs, update_from


def minus_khp(P, K, H, R, S):
    return P - K @ (H @ P)


def i_minus_kh(P, K, H, R, S):
    return (np.eye(len(P)) - K @ H) @ P


def minus_ksk(P, K, H, R, S):
    return P - K @ S @ K.T


def joseph(P, K, H, R, S):
    keep = np.eye(len(P)) - K @ H
    return keep @ P @ keep.T + K @ R @ K.T


def by_inverse(S, B):
    return (B.T @ np.linalg.inv(S)).T


def by_division(S, B):
    return B / S[0, 0]


class CovarianceFilter(Method):
    """``P − K H P`` on an epoch's rows together, with the gain by an LU solve, and P kept symmetric."""

    algorithm = "kalman"
    reduced = staticmethod(minus_khp)
    solve = staticmethod(np.linalg.solve)
    tidied = staticmethod(symmetric)

    def propagate(self, state, F, Q, offset):
        x, P = state
        return F @ x + offset, self.tidied(F @ P @ F.T + Q)

    def innovation_covariance(self, cross, H, R):
        return H @ cross + R

    def correct(self, state, H, R, z):
        x, P = state
        cross = P @ H.T
        S = self.innovation_covariance(cross, H, R)
        update = update_from(z - H @ x, S, cross, self.solve)
        return (x + update.K @ update.innovation, self.tidied(self.reduced(P, update.K, H, R, S))), update


class CovarianceFilterByRows(CovarianceFilter):
    def correct(self, state, H, R, z):
        for h, variance, value in independent_rows(H, R, z):
            state, _ = super().correct(state, h[None], np.array([[variance]]), np.array([value]))
        return state, None


def form(algorithm, reduced, solve, *, symmetrised=True, extras=()):
    """The filter with these parts. One that divides takes its rows one at a time."""
    base = CovarianceFilterByRows if solve is by_division else CovarianceFilter
    parts = {
        "algorithm": algorithm,
        "reduced": staticmethod(reduced),
        "solve": staticmethod(solve),
        "tidied": staticmethod(symmetric if symmetrised else np.asarray),
        "extras": extras,
    }
    return type("Form", (base,), parts)


COVARIANCE_FORMS = runs(
    {
        "joseph-lu": form("joseph", joseph, np.linalg.solve, extras=PREDICTIONS),
        "joseph-cholesky": form("joseph", joseph, cholesky_solve),
        "joseph-inverse": form("joseph", joseph, by_inverse),
        "joseph-inverse-unsymmetrised": form(
            "joseph", joseph, by_inverse, symmetrised=False, extras=PREDICTIONS
        ),
        "joseph-rows": form("joseph", joseph, by_division, extras=PREDICTIONS),
        "joseph-rows-unsymmetrised": form("joseph", joseph, by_division, symmetrised=False),
        "short-khp-lu": form("short-form", minus_khp, np.linalg.solve, extras=PREDICTIONS),
        "short-khp-rows": form("short-form", minus_khp, by_division),
        "short-i-kh-cholesky": form("short-form", i_minus_kh, cholesky_solve),
        "short-i-kh-rows": form("short-form", i_minus_kh, by_division, extras=PREDICTIONS),
        "short-ksk-cholesky": form("short-form", minus_ksk, cholesky_solve, extras=PREDICTIONS),
        "short-ksk-lu": form("short-form", minus_ksk, np.linalg.solve),
        "short-inverse": form("kalman", minus_khp, by_inverse),
        "textbook": form("kalman", i_minus_kh, by_inverse, symmetrised=False, extras=PREDICTIONS),
    }
)

"""Filters that are wrong only at an edge: after a steady state, beside a zero variance, or near breakdown."""

import numpy as np
from filters.probes import Batch, probes
from filters.recursion import independent_rows, symmetric
from filters.sound_information import Woodbury
from filters.sound_kalman import Joseph, ShortForm
from filters.sound_square_root import Potter


def correlation(P):
    """P with a unit diagonal, and the scales that restore it. A cut-off on that is free of units."""
    sigma = np.sqrt(np.abs(P.diagonal()))
    sigma[sigma == 0] = 1.0
    scales = np.outer(sigma, sigma)
    return P / scales, scales


def condition(P):
    return np.linalg.cond(correlation(P)[0]) if np.isfinite(P).all() else np.inf


def pseudo_inverse(P, cutoff):
    unit, scales = correlation(P)
    return np.linalg.pinv(unit, cutoff, hermitian=True) / scales


class SteadyGain(ShortForm):
    """Once the covariance has stood still for a while, it is kept until a matrix of the model changes."""

    WATCHED = "FQHR"
    PATIENCE = 25
    still = 0

    def has_changed(self, j):
        form = self.form
        pairs = {"F": form.F[j - 1 : j + 1], "Q": form.Q[j - 1 : j + 1]}
        pairs |= {"H": form.H[j - 1 : j + 2], "R": form.R[j - 1 : j + 2]}
        matrices = [pairs[name] for name in self.WATCHED]
        return any(not np.array_equal(one, same[0]) for same in matrices for one in same)

    def predict(self, j, state):
        x, P = super().predict(j, state)
        last = self.predicted[j][1]
        if j == 0 or self.has_changed(j):
            self.still = 0
        elif self.still >= self.PATIENCE:
            return x, last
        else:
            self.still = self.still + 1 if np.allclose(P, last, rtol=2e-15, atol=0) else 0
        return x, P


class FrozenThroughNewQ(SteadyGain):
    WATCHED = "FHR"


class FrozenThroughNewR(SteadyGain):
    WATCHED = "FQH"


class FrozenThroughNewPhi(SteadyGain):
    WATCHED = "QHR"


class FrozenThroughNewH(SteadyGain):
    WATCHED = "FQR"


class ExactRows(Potter):
    """Potter's update, for rows that may be exact. One that says nothing new is passed over."""

    accepts = ("exact",)
    smooth = None
    has_residual_sum = False
    NOTHING_NEW = 1e-14

    def variance_of(self, r, f):
        return r

    def says_nothing_new(self, h, S):
        return np.linalg.norm(h @ S) <= self.NOTHING_NEW * np.linalg.norm(np.abs(h) @ np.abs(S))

    def after_exact_row(self, S):
        return S

    def update(self, j, state):
        x, S = state
        H, R_root, z = self.form.H[j], self.R_root[j], self.form.z[j]
        if np.tril(R_root, -1).any():
            raise NotImplementedError("correlated rows")
        for h, sigma, value in zip(H, R_root.diagonal(), z, strict=True):
            if sigma == 0 and self.says_nothing_new(h, S):
                continue
            f = h @ S
            r = self.variance_of(sigma**2, f)
            variance = f @ f + r
            gain = S @ f / variance
            x = x + gain * (value - h @ x)
            S = S - np.outer(gain / (1 + np.sqrt(r / variance)), f)
            if sigma == 0:
                S = self.after_exact_row(S)
        return x, S


class ZeroAsPartOfThePrediction(ExactRows):
    """An exact row is given a variance that is a tiny part of what was predicted for it."""

    PART = 1e-17

    def variance_of(self, r, f):
        return r or self.PART * (f @ f)


class SmallVarianceCleared(ExactRows):
    """After an exact row, a state whose σ is a small part of its prior one is taken as known."""

    PART = 1e-5

    def after_exact_row(self, S):
        is_left = np.linalg.norm(S, axis=1) > self.PART * np.linalg.norm(self.P0_root, axis=1)
        return S * is_left[:, None]


class NearlyRedundantRowDropped(ExactRows):
    NOTHING_NEW = 1e-5


class ExactRowsHeldToAnSrif(ExactRows):
    """The budget of a covariance root breaks down on a row that says nothing new."""

    algorithm = "srif"


class RedundantOnlyIfZero(ExactRowsHeldToAnSrif):
    NOTHING_NEW = 0.0


class PseudoInverseSmoother(ShortForm):
    """Rauch, Tung and Striebel's smoother, for predictions that may be singular."""

    accepts = ("exact", "singular-transition")

    def smoother_gain(self, P, F, P_predicted):
        return P @ F.T @ pseudo_inverse(P_predicted, 1e-15)


class PredictionScaledByItsTrace(PseudoInverseSmoother):
    def smoother_gain(self, P, F, P_predicted):
        trace = np.trace(P_predicted)
        return super().smoother_gain(P, F, P_predicted / (trace or 1.0)) / trace


class PseudoInverseOfS(Joseph):
    """Past a condition number, S is taken as singular."""

    LIMIT = 1e13
    smooth = None

    def solve(self, S, B):
        return pseudo_inverse(S, 1 / self.LIMIT) @ B if condition(S) > self.LIMIT else super().solve(S, B)


class PseudoInverseOfSAtTheLast(Joseph):
    """The same, past a condition number at which the budget no longer decides."""

    smooth = None

    def solve(self, S, B):
        return pseudo_inverse(S, 2e-15) @ B if condition(S) > 5e14 else super().solve(S, B)


class UpdateSkippedForS(Joseph):
    LIMIT = 1e13

    def update(self, j, state):
        H, R, z = self.measurements(j)
        if len(z) and condition(self.innovation_covariance(state[1], H, R)) > self.LIMIT:
            return state
        return super().update(j, state)


class CovarianceReconditioned(Joseph):
    """Past a condition number, the variances are raised a little."""

    LIMIT = 1e12

    def predict(self, j, state):
        x, P = super().predict(j, state)
        return x, P + 1e-10 * np.diag(P.diagonal()) * (condition(P) > self.LIMIT)


class NormalMatrixTruncated(Woodbury):
    """Past a condition number, the normal matrix is taken as singular."""

    LIMIT = 6e12

    def outputs(self, state):
        Y, y = state
        if not self.LIMIT < condition(Y) < np.inf:
            return super().outputs(state)
        P = pseudo_inverse(Y, 1 / self.LIMIT)
        return {"estimate": P @ y, "covariance": P}


class RootPivotFloored(Potter):
    """A pivot of the predicted root is kept from falling under a part of its row."""

    LIMIT = 1e12

    def predict(self, j, state):
        x, S = super().predict(j, state)
        floor = np.linalg.norm(S, axis=1) / self.LIMIT
        return x, S + np.diag(floor * 100 * (np.abs(S.diagonal()) < floor))


class RankDeficientByTolerance(Batch):
    """Past a condition number of R, with its columns scaled, the solution is the one of least norm."""

    LIMIT = 1e12

    def solve(self, R, B):
        norms = np.linalg.norm(R, axis=0)
        if np.linalg.cond(R / norms) <= self.LIMIT:
            return super().solve(R, B)
        return np.linalg.pinv(R / norms, 1 / self.LIMIT) @ B / norms[:, None]


class ExactRowsInCovariances(Joseph):
    """Joseph's form by rows, which may be exact. One that says nothing new is passed over."""

    accepts = ("exact",)
    smooth = None
    has_residual_sum = False
    NOTHING_NEW = 1e-15

    def after_exact_row(self, P):
        return P

    def update(self, j, state):
        x, P = state
        H, R, z = self.measurements(j)
        if np.tril(R, -1).any():
            raise NotImplementedError("correlated rows")
        for h, r, value in independent_rows(H, R, z):
            variance = h @ P @ h + r
            if r == 0 and variance <= self.NOTHING_NEW * (np.abs(h) @ np.abs(P) @ np.abs(h)):
                continue
            gain = P @ h / variance
            x = x + gain * (value - h @ x)
            P = symmetric(self.reduced(P, gain[:, None], h[None, :], np.array([[r]])))
            if r == 0:
                P = self.after_exact_row(P)
        return x, P


class SmallCovarianceCleared(ExactRowsInCovariances):
    """After an exact row, a variance that is a small part of its prior one is taken as zero."""

    PART = 1e-10

    def after_exact_row(self, P):
        is_left = P.diagonal() > self.PART * self.form.P0.diagonal()
        return P * np.outer(is_left, is_left)


class NearlyCertainRowDropped(ExactRowsInCovariances):
    NOTHING_NEW = 1e-10


_STEADY = "general-change-after-steady-state"
EDGE_FAULTS = probes(
    "guard",
    {
        "frozen-through-new-q": (FrozenThroughNewQ, _STEADY),
        "frozen-through-new-r": (FrozenThroughNewR, _STEADY),
        "frozen-through-new-phi": (FrozenThroughNewPhi, _STEADY),
        "frozen-through-new-h": (FrozenThroughNewH, _STEADY),
        "zero-as-part-of-the-prediction": (ZeroAsPartOfThePrediction, "exact-after-wide-prior-1e4"),
        "small-variance-cleared": (SmallVarianceCleared, "exact-after-wide-prior-1e9"),
        "small-covariance-cleared": (SmallCovarianceCleared, "exact-after-wide-prior-1e6"),
        "nearly-redundant-row-dropped": (NearlyRedundantRowDropped, "exact-beside-small-variance-1e-9"),
        "nearly-certain-row-dropped": (NearlyCertainRowDropped, "exact-beside-small-variance-1e-6"),
        "redundant-only-if-zero": (RedundantOnlyIfZero, "general-repeated-constraint"),
        "scaled-by-a-zero-trace": (PredictionScaledByItsTrace, "general-zero-prediction"),
        "scaled-by-a-zero-trace-later": (PredictionScaledByItsTrace, "general-zero-prediction-after-reset"),
        "pseudo-inverse-of-s": (PseudoInverseOfS, "parallel-rows-3e13"),
        "pseudo-inverse-of-s-at-the-last": (PseudoInverseOfSAtTheLast, "redundant-sensors-1e15"),
        "update-skipped-for-s": (UpdateSkippedForS, "parallel-rows-3e13"),
        "covariance-reconditioned": (CovarianceReconditioned, "tight-difference-1e13"),
        "normal-matrix-truncated": (NormalMatrixTruncated, "tight-difference-1e13"),
        "root-pivot-floored": (RootPivotFloored, "tight-difference-1e25"),
        "rank-deficient-by-tolerance": (RankDeficientByTolerance, "parallel-rows-1e26"),
    },
)

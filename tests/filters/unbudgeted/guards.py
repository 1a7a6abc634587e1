"""Guards that act only on hard problems: jitter, floors, pseudo-inverses and resets.

Each is relative to the matrix that it mends, so a change of units does not show it. Only the plain
pseudo-inverses depend on the units of one row or state against another's.
"""

import numpy as np
from filters.recursion import always_has_covariance, symmetric

from .covariance_forms import CovarianceFilter
from .least_squares import InformationFilter
from .method import cholesky_solve, runs


def equilibrated(S):
    """S with a unit diagonal, and the scales by which it was divided, entry by entry."""
    sigma = np.sqrt(abs(S.diagonal()))
    sigma[sigma == 0] = 1
    scales = np.outer(sigma, sigma)
    return S / scales, scales


def is_definite(S):
    try:
        np.linalg.cholesky(S)
    except np.linalg.LinAlgError:
        return False
    return True


def loaded(S, share):
    return S + share * np.diag(abs(S.diagonal()))


def loaded_until_definite(S, least_power):
    """S, with a share of its diagonal added that grows tenfold from ``10**least_power``, if it needs one."""
    trial = S
    for power in range(least_power, 2):
        if is_definite(trial):
            break
        trial = loaded(S, 10.0**power)
    return trial


def loaded_if_ill_conditioned(S):
    values = np.linalg.eigvalsh(equilibrated(S)[0])
    return loaded(S, 1e-9) if values[0] < 1e-9 * values[-1] else S


def with_eigenvalue_floor(S):
    correlation, scales = equilibrated(S)
    values, vectors = np.linalg.eigh(correlation)
    floor = 1e-10 * values[-1]
    if values[0] >= floor:
        return S
    return symmetric((vectors * np.maximum(values, floor)) @ vectors.T) * scales


def by_pseudo_inverse(S, B):
    return np.linalg.pinv(S) @ B


def by_equilibrated_pseudo_inverse(S, B):
    correlation, scales = equilibrated(S)
    return np.linalg.pinv(correlation) / scales @ B


class JitterOnFailure(CovarianceFilter):
    def innovation_covariance(self, cross, H, R):
        return loaded_until_definite(super().innovation_covariance(cross, H, R), -9)


class JitterOnCondition(CovarianceFilter):
    def innovation_covariance(self, cross, H, R):
        return loaded_if_ill_conditioned(super().innovation_covariance(cross, H, R))


class VarianceFloor(CovarianceFilter):
    """No update may shrink a variance by more than 1e10."""

    def reduced(self, P, K, H, R, S):
        new = super().reduced(P, K, H, R, S)
        np.fill_diagonal(new, np.maximum(new.diagonal(), 1e-10 * P.diagonal()))
        return new


class EigenvalueFloor(CovarianceFilter):
    def tidied(self, P):
        return with_eigenvalue_floor(symmetric(P))


class PseudoInverse(CovarianceFilter):
    solve = staticmethod(by_pseudo_inverse)


class EquilibratedPseudoInverse(CovarianceFilter):
    solve = staticmethod(by_equilibrated_pseudo_inverse)


class Reset(CovarianceFilter):
    """An update that leaves P indefinite puts it back to the variances from before."""

    def reduced(self, P, K, H, R, S):
        new = symmetric(super().reduced(P, K, H, R, S))
        return new if is_definite(new) else np.diag(abs(P.diagonal()))


class Inflation(CovarianceFilter):
    def tidied(self, P):
        return loaded_until_definite(symmetric(P), -3)


class NormalEquations(InformationFilter):
    algorithm = "normal-equations"
    accepts = ()


class NormalJitterOnFailure(NormalEquations):
    def solve(self, Y, B):
        return cholesky_solve(loaded_until_definite(Y, -9), B)


class NormalJitterOnCondition(NormalEquations):
    def solve(self, Y, B):
        return cholesky_solve(loaded_if_ill_conditioned(Y), B)


class NormalEigenvalueFloor(NormalEquations):
    def solve(self, Y, B):
        return cholesky_solve(with_eigenvalue_floor(Y), B)


class NormalPivotFloor(NormalEquations):
    """No pivot of the Cholesky factorisation may fall below 1e-10 of its diagonal entry."""

    def solve(self, Y, B):
        L = np.zeros_like(Y)
        raised = Y.copy()
        for k in range(self.n):
            column = Y[k:, k] - L[k:, :k] @ L[k, :k]
            pivot = max(column[0], 1e-10 * Y[k, k])
            raised[k, k] += pivot - column[0]
            column[0] = pivot
            L[k:, k] = column / np.sqrt(pivot)
        return cholesky_solve(raised, B)


class NormalPseudoInverse(NormalEquations):
    solve = staticmethod(by_pseudo_inverse)


class NormalEquilibratedPseudoInverse(NormalEquations):
    solve = staticmethod(by_equilibrated_pseudo_inverse)


class NormalReset(NormalEquations):
    """If Y is indefinite although the data determine the state, the filter goes on from Y's diagonal."""

    def restarted(self, Y):
        return np.diag(abs(Y.diagonal()))

    def update(self, j, state):
        y, Y = super().update(j, state)
        if is_definite(Y) or not always_has_covariance(self.case):
            return y, Y
        x = by_equilibrated_pseudo_inverse(Y, y)
        Y = self.restarted(Y)
        return Y @ x, Y


class NormalInflation(NormalReset):
    """The same, but Y is mended and halved, which doubles the covariance."""

    def restarted(self, Y):
        return loaded_until_definite(Y, -12) / 2


_TWINS = runs({"kalman-unguarded": CovarianceFilter, "normal-unguarded": NormalEquations})
_TWIN_OF_ALGORITHM = {run.algorithm: run for run in _TWINS.values()}
_GUARDS = runs(
    {
        "kalman-jitter-on-failure": JitterOnFailure,
        "kalman-jitter-on-condition": JitterOnCondition,
        "kalman-floor-variance": VarianceFloor,
        "kalman-floor-eigenvalue": EigenvalueFloor,
        "kalman-pinv": PseudoInverse,
        "kalman-pinv-equilibrated": EquilibratedPseudoInverse,
        "kalman-reset": Reset,
        "kalman-inflation": Inflation,
        "normal-jitter-on-failure": NormalJitterOnFailure,
        "normal-jitter-on-condition": NormalJitterOnCondition,
        "normal-floor-eigenvalue": NormalEigenvalueFloor,
        "normal-floor-pivot": NormalPivotFloor,
        "normal-pinv": NormalPseudoInverse,
        "normal-pinv-equilibrated": NormalEquilibratedPseudoInverse,
        "normal-reset": NormalReset,
        "normal-inflation": NormalInflation,
    }
)
GUARDED = {name: (run, _TWIN_OF_ALGORITHM[run.algorithm]) for name, run in _GUARDS.items()}

"""Filters that slip in one feature. Each changes one point of its sound twin, which is its base class."""

from dataclasses import replace

import numpy as np
from filters.faults_reporting import fault
from filters.recursion import symmetric
from filters.sound_reporting_factors import ReportingBierman, ResizingArrays
from filters.sound_reporting_information import ReportingSchur, ReportingSrif
from filters.sound_reporting_kalman import BrysonFrazier, Masking, ResizingJoseph

FEATURE_FAULTS = {}


@fault(FEATURE_FAULTS, "estimate", "offset")
class OffsetDropped(ReportingSrif):
    def offset(self, j):
        return np.zeros(self.n)


@fault(FEATURE_FAULTS, "estimate", "offset")
class OffsetLate(ReportingSrif):
    def offset(self, j):
        return super().offset(j - 1) if j else np.zeros(self.n)


@fault(FEATURE_FAULTS, "estimate", "offset")
class OffsetMapped(ReportingSrif):
    def offset(self, j):
        return self.form.Phi[j] @ super().offset(j)


@fault(FEATURE_FAULTS, "smoothed_estimate", "offset")
class OffsetMissingFromSmoother(ReportingSrif):
    def smoother_offset(self, j):
        return np.zeros(self.n)


@fault(FEATURE_FAULTS, "estimate", "offset")
class OffsetAddedToInformationVector(ReportingSchur):
    def predict(self, j, state):
        Y, y = super().predict(j, state)
        return Y, y - Y @ self.form.offset[j] + self.form.offset[j]


@fault(FEATURE_FAULTS, "covariance", "exact")
class TinySigmaForZero(ReportingBierman):
    """So small that only a problem in small units shows it."""

    def row_update(self, state, h, r):
        return super().row_update(state, h, r or 1e-20**2)


@fault(FEATURE_FAULTS, "covariance", "exact")
class RelativeVarianceForZero(Masking):
    def innovation_covariance(self, P, H, R):
        S = super().innovation_covariance(P, H, R)
        return S + np.diag(1e-12 * S.diagonal() * (R.diagonal() == 0))


@fault(FEATURE_FAULTS, "estimate", "exact")
class ExactRowsSkipped(Masking):
    def seen(self, j):
        return super().seen(j) & (self.form.R[j].diagonal() > 0)


@fault(FEATURE_FAULTS, "covariance", "exact")
class TinyPriorVarianceForZero(BrysonFrazier):
    def start(self):
        x, P = super().start()
        return x, P + np.diag(1e-20 * (P.diagonal() == 0))


@fault(FEATURE_FAULTS, "covariance", "exact")
class FloorUnderD(ReportingBierman):
    def predict(self, j, state):
        x, U, d = super().predict(j, state)
        return x, U, np.maximum(d, 1e-20)


@fault(FEATURE_FAULTS, "covariance", "exact")
class TinyDForZero(ReportingBierman):
    """Only a reset leaves an exact zero, and only small units show what stands for it."""

    def predict(self, j, state):
        x, U, d = super().predict(j, state)
        return x, U, np.where(d > 0, d, 1e-20)


@fault(FEATURE_FAULTS, "smoothed_estimate", "exact")
class SmootherByPseudoInverse(BrysonFrazier):
    """Rauch, Tung and Striebel's estimate. In mixed units the cut-off takes a small state for a known one."""

    def smooth(self, j, later):
        x, P = self.filtered[j]
        x_predicted, P_predicted = self.predicted[j + 1]
        gain = P @ self.smoother_transition(j).T @ np.linalg.pinv(P_predicted)
        return x + gain @ (later[0] - x_predicted), *super().smooth(j, later)[1:]


@fault(FEATURE_FAULTS, "covariance", "singular-transition")
class PseudoInverseOfPhi(ReportingSrif):
    """Dyer and McReynolds's time update, which is right where Φ has an inverse."""

    def choose(self, B, D):
        return np.arange(self.n), np.arange(self.n, B.shape[1])

    def divide(self, D, B):
        return D @ np.linalg.pinv(B)

    def solve(self, B, X):
        return np.linalg.pinv(B) @ X


@fault(FEATURE_FAULTS, "covariance", "singular-transition")
class JitterOnPhi(ReportingSrif):
    def transition(self, j):
        B = super().transition(j)
        is_singular = np.linalg.matrix_rank(self.form.Phi[j]) < self.n
        return B + 1e-12 * is_singular * np.eye(*B.shape)


@fault(FEATURE_FAULTS, "estimate", "singular-transition")
class ZeroTransitionTakenAsUnset(Masking):
    def dynamics(self, j):
        F, Q, offset = super().dynamics(j)
        return F if F.any() else np.eye(self.n), Q, offset


@fault(FEATURE_FAULTS, "covariance", "singular-transition")
class ResetKeepsItsVariance(Masking):
    def predict(self, j, state):
        x, P = super().predict(j, state)
        return x, P + np.diag(state[1].diagonal() * (P.diagonal() == 0))


def leaving(case, j):
    return case.slots(j) & ~case.slots(j + 1)


@fault(FEATURE_FAULTS, "estimate", "changing-states")
class LeavingStateTakenAsZero(ReportingSchur):
    """Its row and column of Y are deleted, which conditions on it where it should be marginalised."""

    def predict(self, j, state):
        Y, y = state
        stays = ~leaving(self.case, j)
        return super().predict(j, (np.where(np.outer(stays, stays), Y, np.eye(self.n)), y * stays))


@fault(FEATURE_FAULTS, "estimate", "changing-states")
class StaleSlot(Masking):
    """A slot is not cleared when its state leaves, so the next one starts from what the last left."""

    def dynamics(self, j):
        F, Q, offset = super().dynamics(j)
        return F + np.diag(~(self.case.slots(j) & self.case.slots(j + 1))), Q, offset


@fault(FEATURE_FAULTS, "covariance", "changing-states")
class EnteringStateTakenToBeLast(ResizingJoseph):
    """When the state grows, its covariance is copied to the top left, as if the new one came last."""

    def predict(self, j, state):
        x, P = super().predict(j, state)
        enters = ~self.case.slots(j)[self.case.slots(j + 1)]
        order = np.argsort(enters, kind="stable")
        return x, P[np.ix_(order, order)]


class LargeVariance:
    """Gives the `weight`, or 1/σ, to a state that enters with no prior."""

    weight: float

    def __init__(self, case):
        super().__init__(case)
        self.form = replace(self.form, Rw=[np.where(Rw == 0, self.weight, Rw) for Rw in self.form.Rw])


@fault(FEATURE_FAULTS, "covariance", "changing-states")
class LargeVarianceForNoPrior(LargeVariance, ReportingSrif):
    weight = 1e-6


@fault(FEATURE_FAULTS, "covariance", "changing-states")
class HugeVarianceForNoPrior(LargeVariance, ReportingSrif):
    """So large that only a problem in large units shows it."""

    weight = 1e-20


@fault(FEATURE_FAULTS, "covariance", "changing-states")
class SlipIgnored(ReportingSrif):
    """A state that stays in its slot is not started afresh."""

    def __init__(self, case):
        super().__init__(case)
        for j, G in enumerate(self.form.G):
            stays = case.slots(j) & case.slots(j + 1)
            is_slip = (self.form.Rw[j] == 0) & G[stays].any(axis=0)
            self.form.Phi[j] += np.diag(G[:, is_slip].any(axis=1))
            self.form.Rw[j][is_slip] = 1.0
            G[:, is_slip] = 0.0


class OwnWeights:
    """Takes a full Rw from the case itself, as `misread` gives it."""

    def __init__(self, case):
        if case.Rw is not None and case.Rw.ndim == 3:
            case = case.replace(Rw=self.misread(case.Rw))
        super().__init__(case)


@fault(FEATURE_FAULTS, "covariance", "full-Rw")
class RwTakenAsDiagonal(OwnWeights, ReportingSrif):
    def misread(self, Rw):
        return Rw * np.eye(Rw.shape[-1])


@fault(FEATURE_FAULTS, "covariance", "full-Rw")
class RwTakenAsTriangular(OwnWeights, ResizingArrays):
    def misread(self, Rw):
        return np.triu(Rw)


@fault(FEATURE_FAULTS, "covariance", "full-Rw")
class RwTransposed(OwnWeights, ReportingSrif):
    def misread(self, Rw):
        return Rw.transpose(0, 2, 1)


@fault(FEATURE_FAULTS, "actual_covariance", "full-Rw")
class ActualRwTransposed(ResizingJoseph):
    def true_statistics(self):
        true = super().true_statistics()
        if "Rw" in true and true["Rw"].ndim == 3:
            true["Rw"] = true["Rw"].transpose(0, 2, 1)
        return true


@fault(FEATURE_FAULTS, "actual_covariance", "actual-correlations")
class AssumedCorrelations(ResizingJoseph):
    def true_statistics(self):
        return {key: value for key, value in super().true_statistics().items() if key != "corr"}


@fault(FEATURE_FAULTS, "actual_covariance", "actual-correlations")
class AssumedSigmaWithActualCorrelations(ResizingJoseph):
    def true_statistics(self):
        true = super().true_statistics()
        return {key: value for key, value in true.items() if key != "sigma" or "corr" not in true}


@fault(FEATURE_FAULTS, "estimate")
class OnlyRowsOfRMasked(Masking):
    """Harmless to a solve, whose absent unknowns are zero, until S is made symmetric."""

    def masked_noise(self, R, seen):
        return symmetric(np.where(seen[:, None], R, np.eye(len(R))))


@fault(FEATURE_FAULTS, "estimate")
class OnlyDiagonalOfRMasked(Masking):
    def masked_noise(self, R, seen):
        return np.where(np.diag(~seen), 1.0, R)


@fault(FEATURE_FAULTS, "covariance")
class RNotMasked(Masking):
    def masked_noise(self, R, seen):
        return R


@fault(FEATURE_FAULTS, "log_likelihood")
class AbsentVariancesKept(Masking):
    """The gain is right, but their logarithms stay in the determinant."""

    def masked_noise(self, R, seen):
        return np.where(np.outer(seen, seen), R, np.diag(R.diagonal()))


@fault(FEATURE_FAULTS, "estimate")
class AbsentValueTakenAsZero(Masking):
    def measurements(self, j):
        return self.form.H[j], self.form.R[j], np.nan_to_num(self.form.z[j])


@fault(FEATURE_FAULTS, "covariance")
class AbsentInnovationTakenAsZero(Masking):
    """An absent value is filled in by its prediction, and so shrinks the covariance."""

    def measurements(self, j):
        H = self.form.H[j]
        return H, self.form.R[j], np.where(self.seen(j), self.form.z[j], H @ self.predicted[j][0])


@fault(FEATURE_FAULTS, "log_likelihood")
class AbsentRowsCounted(Masking):
    def row_count(self, j):
        return len(self.form.z[j])


@fault(FEATURE_FAULTS, "estimate")
class WholeEpochDropped(Masking):
    def seen(self, j):
        seen = super().seen(j)
        return seen & seen.all()


@fault(FEATURE_FAULTS, "estimate")
class AbsentRowsTakenToBeLast(ResizingJoseph):
    """The leading block of R is kept, whichever rows are absent."""

    def measurements(self, j):
        H, _, z = super().measurements(j)
        return H, self.form.R[j][: len(z), : len(z)], z

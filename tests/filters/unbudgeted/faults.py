"""Logic faults, at least one in each method. A fault's sound twin is the class that it derives from."""

import numpy as np
from filters.recursion import symmetric

from . import factored, least_squares, scan, sigma_points, smoothers
from .method import lower_root, runs
from .sound import METHODS


class NoMeasurementNoise(sigma_points.NarrowUnscented):
    """R is left out of the innovation covariance."""

    def innovation_covariance(self, deviations, R):
        return self.moment(deviations, deviations)


class NoMeasurementNoiseInReduction(sigma_points.NarrowUnscented):
    """R is in the gain, but is left out of the S in ``P − K S Kᵀ``. So P stays positive definite."""

    def correct(self, state, H, R, z):
        (x, P), update = super().correct(state, H, R, z)
        return (x, symmetric(P + update.K @ R @ update.K.T)), update


class NotRedrawn(sigma_points.NarrowUnscented):
    """The update uses the propagated points, which know nothing of Q."""

    propagated = None

    def propagate(self, state, F, Q, offset):
        self.propagated = F @ self.draw(state) + offset[:, None]
        return super().propagate(state, F, Q, offset)

    def measured_points(self, state):
        return self.draw(state) if self.propagated is None else self.propagated


class MismatchedKappa(sigma_points.NarrowUnscented):
    """The points are spread for κ = 0.001 n, and weighted for κ = 0."""

    def points(self, x, root):
        return super().points(x, 1.001**0.5 * root)


class MeanByCovarianceWeights(sigma_points.Unscented):
    """The means use the weights of the covariance, which do not sum to 1."""

    def covariance_weights(self):
        weights = super().mean_weights()
        weights[0] += 1 - self.alpha**2 + self.beta
        return weights

    mean_weights = covariance_weights


class RowsOfTheRoot(sigma_points.Unscented):
    """The points lie along the rows of the Cholesky factor, and not its columns."""

    def points(self, x, root):
        return super().points(x, root.T)


class SampleCovariance(sigma_points.Cubature):
    """Moments are divided by 2n − 1, as for a random sample."""

    def covariance_weights(self):
        return np.full(2 * self.n, 1 / (2 * self.n - 1))


class NoiseHighByAThousandth(sigma_points.Cubature):
    """Q is 0.1% too large."""

    def propagate(self, state, F, Q, offset):
        return super().propagate(state, F, 1.001 * Q, offset)


class TransposedNoiseRoot(sigma_points.SquareRootCubature):
    """The new root takes the transpose of R's, which matters only for correlated rows."""

    def reduced(self, root, X, Z, K, R_root, S_root):
        return lower_root(X - K @ Z, K @ R_root.T)


class OneDowndate(sigma_points.SquareRootUnscented):
    """The root is downdated for an epoch's first row alone."""

    def reduced(self, root, X, Z, K, R_root, S_root):
        return sigma_points.downdated(root, K @ S_root[:, 0])


class OneSidedTransform(sigma_points.EnsembleTransform):
    """The transform is not symmetric, so it moves the mean (Livings, Dance and Nichols, 2008)."""

    def transform(self, values, vectors):
        return vectors / np.sqrt(values)


class InflationLeftOn(sigma_points.EnsembleTransform):
    """Each analysis inflates the covariance by 0.1%."""

    def transform(self, values, vectors):
        return 1.001**0.5 * super().transform(values, vectors)


class StaleTransition(factored.SingularValueFilter):
    """The last step uses the transition of the step before it."""

    def dynamics(self, j):
        F, Q_root, offset = super().dynamics(j)
        if j > 0 and j == self.case.n_epochs - 2:
            F, _, _ = super().dynamics(j - 1)
        return F, Q_root, offset


class CorrelationsIgnored(factored.LowerLDL):
    """Rows are divided by their standard deviations, and not decorrelated."""

    def scalar_rows(self, H, R_root, z):
        return super().scalar_rows(H, np.diag(np.linalg.norm(R_root, axis=1)), z)


class OneEpochHighByAThousandth(factored.LowerLDL):
    """At the middle epoch alone, R is 0.1% too large."""

    def measurements(self, j):
        H, R_root, z = super().measurements(j)
        return H, R_root * (1.001**0.5 if j == self.case.n_epochs // 2 else 1.0), z


class EarlierInformationDropped(scan.ParallelScan):
    """A combined element forgets the earlier η, which no sequential use of the operator would show."""

    def combine_filters(self, earlier, later):
        A, b, C, eta, J = earlier
        return super().combine_filters((A, b, C, np.zeros_like(eta), J), later)


class FactorsExchanged(smoothers.DurbinKoopman):
    """L is ``(I − K H) F``."""

    def error_transition(self, j):
        return self.kept(j) @ self.dynamics(j)[0]


class LagTransposed(smoothers.DurbinKoopman):
    """The lag covariance is the book's, of the earlier state with the later."""

    def lag_covariance(self, j):
        return super().lag_covariance(j).T


class TransitionOneStepLate(smoothers.BrysonFrazier):
    """The adjoint goes back through the transition that leaves its epoch, not the one that led to it."""

    def before_step(self, j, adjoint, Lambda):
        return super().before_step(min(j + 1, self.case.n_epochs - 2), adjoint, Lambda)


class FirstEpochCountedTwice(smoothers.TwoFilter):
    """At epoch 0 both filters hold that epoch's rows."""

    def combined(self, j, y, Y):
        if j == 0:
            y, Y = self.with_measurements(j, y, Y)
        return super().combined(j, y, Y)


class NoiseMeanDropped(least_squares.InformationFilter):
    """The process noise is taken to have zero mean."""

    def propagate(self, state, Phi, G, Rw, zw, offset):
        return super().propagate(state, Phi, G, Rw, np.zeros_like(zw), offset)


class FirstNoiseLowByAThousandth(least_squares.StackedQR):
    """At the first step alone, the noise's standard deviation is 0.1% too small."""

    def dynamics(self, j):
        Phi, G, Rw, zw, offset = super().dynamics(j)
        weight = 1.001 if j == 0 else 1.0
        return Phi, G, weight * Rw, weight * zw, offset


class PivotInverseAsCovariance(least_squares.BlockTridiagonal):
    """The covariance of p and x is that given the next state: the inverse of the pivot block."""

    def smoothed_covariance(self, root, gain, lag):
        P = symmetric(gain @ lag)
        P[: self.q, : self.q] = (root @ root.T)[: self.q, : self.q]
        return P


FAULTS = {
    "unscented-no-R": NoMeasurementNoise,
    "unscented-no-R-in-reduction": NoMeasurementNoiseInReduction,
    "unscented-not-redrawn": NotRedrawn,
    "unscented-mismatched-kappa": MismatchedKappa,
    "unscented-mean-by-covariance-weights": MeanByCovarianceWeights,
    "unscented-rows-of-root": RowsOfTheRoot,
    "cubature-sample-covariance": SampleCovariance,
    "cubature-Q-high": NoiseHighByAThousandth,
    "square-root-cubature-transposed-R-root": TransposedNoiseRoot,
    "square-root-unscented-one-downdate": OneDowndate,
    "ensemble-one-sided-transform": OneSidedTransform,
    "ensemble-inflation-left-on": InflationLeftOn,
    "svd-stale-last-transition": StaleTransition,
    "lower-ldl-correlations-ignored": CorrelationsIgnored,
    "lower-ldl-R-high-once": OneEpochHighByAThousandth,
    "parallel-scan-eta-dropped": EarlierInformationDropped,
    "durbin-koopman-factors-exchanged": FactorsExchanged,
    "durbin-koopman-lag-transposed": LagTransposed,
    "bryson-frazier-transition-late": TransitionOneStepLate,
    "two-filter-first-epoch-twice": FirstEpochCountedTwice,
    "information-filter-noise-mean-dropped": NoiseMeanDropped,
    "stacked-qr-first-noise-low": FirstNoiseLowByAThousandth,
    "block-tridiagonal-pivot-inverse": PivotInverseAsCovariance,
}
_NAMES = {method: name for name, method in METHODS.items()}
FAULTY_OWN = {name: (run, _NAMES[FAULTS[name].__base__]) for name, run in runs(FAULTS).items()}

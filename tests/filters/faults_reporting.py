"""Filters that slip in what they report. Each changes one point of its base class, its sound twin."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from filters.recursion import symmetric
from filters.sound_reporting import accepting_all
from filters.sound_reporting_factors import ReportingBierman, ReportingPotter, ResizingArrays
from filters.sound_reporting_information import ReportingSchur, ReportingSrif
from filters.sound_reporting_kalman import BrysonFrazier, Masking, ReportingByRows, ResizingJoseph


class Fault(NamedTuple):
    """A faulty filter, its twin, an output that it spoils, and the feature that a case needs to show that."""

    run: Callable
    twin: Callable
    output: str
    feature: str | None


def fault(faults, output, feature=None):
    """Enter a class in `faults`."""

    def enter(cls):
        name = re.sub("(?<=.)(?=[A-Z])", "-", cls.__name__).lower()
        functions = accepting_all({name: cls, "twin": cls.__bases__[-1]})
        faults[name] = Fault(functions[name], functions["twin"], output, feature)
        return cls

    return enter


REPORTING_FAULTS = {}


@fault(REPORTING_FAULTS, "predicted_estimate")
class PredictionOfNextEpoch(Masking):
    def prediction(self, j):
        is_last = j == self.case.n_epochs - 1
        return self.filtered[j] if is_last else self.predict(j, self.filtered[j])


@fault(REPORTING_FAULTS, "predicted_estimate")
class FirstPredictionOverwritten(ReportingSrif):
    """The prior is stored by reference, and updated in place."""

    def prediction(self, j):
        return self.predicted[j] if j else self.filtered[0]


@fault(REPORTING_FAULTS, "predicted_covariance")
class PredictionLoggedBeforeNoise(Masking):
    def prediction(self, j):
        x, P = super().prediction(j)
        return x, P - self.form.Q[j - 1] if j else P


@fault(REPORTING_FAULTS, "innovation")
class PostFitForPreFit(Masking):
    def innovation(self, j):
        return self.residual(j)


@fault(REPORTING_FAULTS, "innovation")
class InnovationWhitened(ReportingSrif):
    def innovation(self, j):
        return self.form.z[j] - self.form.A[j] @ self.solution(self.predicted[j])[0]


@fault(REPORTING_FAULTS, "innovation_variance")
class VarianceWithoutNoise(Masking):
    def innovations(self, j):
        innovations = super().innovations(j)
        return innovations._replace(variances=innovations.variances - self.case.sigma[self.case.rows(j)] ** 2)


@fault(REPORTING_FAULTS, "innovation_variance")
class VarianceFromDiagonalOfRoot(ResizingArrays):
    """That is each row's variance given the rows before it."""

    def innovations(self, j):
        whitened, L, _ = self.measurement_array(j, self.predicted[j])
        return super().innovations(j)._replace(variances=L.diagonal()[: len(whitened)] ** 2)


@fault(REPORTING_FAULTS, "gain")
class PredictorGain(Masking):
    """F K, which leads from one prediction to the next."""

    def innovations(self, j):
        innovations = super().innovations(j)
        F = self.form.F[j] if j < len(self.form.F) else np.eye(self.n)
        return innovations._replace(gain=F @ innovations.gain)


@fault(REPORTING_FAULTS, "gain")
class GainOfWhitenedRows(ReportingSrif):
    def innovations(self, j):
        return super().innovations(j)._replace(gain=self.whitened_gain(j))


@fault(REPORTING_FAULTS, "gain")
class GainsOfSingleRows(ReportingBierman):
    """Each row's own gain, which the rows after it in part take back."""

    def innovations(self, j):
        _, _, lost = self.by_rows(j, self.predicted[j])
        return super().innovations(j)._replace(gain=lost)


@fault(REPORTING_FAULTS, "gain")
class GainInSinglePrecision(ReportingByRows):
    def innovations(self, j):
        innovations = super().innovations(j)
        return innovations._replace(gain=innovations.gain.astype(np.float32))


@fault(REPORTING_FAULTS, "residual")
class PreFitForPostFit(ReportingPotter):
    def residual(self, j):
        return self.innovation(j)


@fault(REPORTING_FAULTS, "residual")
class ResidualWhitened(ReportingSrif):
    def residual(self, j):
        return self.form.z[j] - self.form.A[j] @ self.solution(self.filtered[j])[0]


@fault(REPORTING_FAULTS, "smoothed_residual")
class SmoothedResidualOfTheFilter(ReportingSrif):
    def smoothed_residual(self, j, x):
        return self.residual(j)


@fault(REPORTING_FAULTS, "log_likelihood")
class TwoPiOnceAnEpoch(Masking):
    def row_count(self, j):
        return 1


@fault(REPORTING_FAULTS, "log_likelihood")
class DeterminantOfTheRoot(ResizingArrays):
    def innovations(self, j):
        innovations = super().innovations(j)
        return innovations._replace(log_determinant=innovations.log_determinant / 2)


@fault(REPORTING_FAULTS, "log_likelihood")
class DeterminantOfTheDiagonal(ReportingSchur):
    def innovations(self, j):
        innovations = super().innovations(j)
        return innovations._replace(log_determinant=np.log(innovations.variances).sum())


@fault(REPORTING_FAULTS, "log_likelihood")
class LogarithmOfAFlooredDensity(Masking):
    """A small number is added so that the logarithm exists."""

    def log_density(self, j, innovations):
        return np.log(np.exp(super().log_density(j, innovations)) + 1e-300)


@fault(REPORTING_FAULTS, "log_likelihood")
class TwoPiToTenDigits(ResizingJoseph):
    def log_density(self, j, innovations):
        return -(self.row_count(j) * 1.837877066 + innovations.log_determinant + innovations.square) / 2


@fault(REPORTING_FAULTS, "smoothed_lag_covariance")
class LagTransposed(Masking):
    def lag_covariance(self, j, later):
        return super().lag_covariance(j, later).T


@fault(REPORTING_FAULTS, "smoothed_lag_covariance")
class LagFromFilteredCovariance(ReportingPotter):
    def lag_covariance(self, j, later):
        return super().lag_covariance(j, self.filtered[j + 1])


@fault(REPORTING_FAULTS, "smoothed_lag_covariance")
class LagWithoutLaterData(BrysonFrazier):
    def lag_covariance(self, j, later):
        return super().lag_covariance(j, self.start_smoother())


@fault(REPORTING_FAULTS, "schmidt_covariance")
class SchmidtInShortForm(Masking):
    """``P − K H P`` holds only for the optimal gain."""

    def schmidt_reduced(self, P, K, H, R):
        return symmetric(self.reduced(P, K, H, R))


@fault(REPORTING_FAULTS, "schmidt_estimate")
class SchmidtMovesY(ReportingByRows):
    def schmidt_update(self, j, state):
        (x, _), _ = self.by_rows(j, state)
        return x, super().schmidt_update(j, state)[1]


@fault(REPORTING_FAULTS, "schmidt_estimate")
class SchmidtGainIgnoresY(ResizingJoseph):
    def schmidt_gain(self, P, H, R):
        return super().schmidt_gain(P, H * ~self.is_y(len(P)), R)


@fault(REPORTING_FAULTS, "schmidt_covariance")
class SchmidtRowByRow(ResizingJoseph):
    """A filter of its own, and a worse one, since what y learns from one row is not there for the next."""

    def schmidt_update(self, j, state):
        x, P = state
        H, R, z = self.measurements(j)
        for i in range(len(z)):
            row = slice(i, i + 1)
            K = self.schmidt_gain(P, H[row], R[row, row])
            x = x + K @ (z[row] - H[row] @ x)
            P = symmetric(self.schmidt_reduced(P, K, H[row], R[row, row]))
        return x, P


@fault(REPORTING_FAULTS, "schmidt_covariance")
class SchmidtGivesNothingBack(ReportingBierman):
    def with_added(self, state, columns):
        return state[1:]

"""A plain covariance Kalman filter and smoother in exact fractions, on a case's own numbers.

Nothing is rounded but the likelihood's logarithm, which has 60 digits. A state with no prior gets the
variance 2^600 instead. That is not exact, but stands for the limit: beside any variance up to 2^400 it moves
a determined output by far less than a float64 can show.

Each error is also followed as a linear function of all the noise, which gives the actual covariances.
"""

import math
from collections import defaultdict
from fractions import Fraction
from typing import NamedTuple

import mpmath
import numpy as np

NO_PRIOR = Fraction(2**600)


class FilterState(NamedTuple):
    """The estimate, its assumed covariance, and how its error moves with each source of noise."""

    x: np.ndarray
    P: np.ndarray
    error: np.ndarray


def fractions(array):
    return np.frompyfunc(Fraction, 1, 1)(np.asarray(array, float))


def identity(n):
    return fractions(np.eye(n))


def product(*matrices):
    """Over one denominator, since reducing each term to its lowest would take most of the time."""
    numerators = None
    denominator = 1
    for matrix in matrices:
        common = math.lcm(*(entry.denominator for entry in matrix.flat))
        whole = np.frompyfunc(lambda entry, d: entry.numerator * (d // entry.denominator), 2, 1)(
            matrix, common
        )
        numerators = whole if numerators is None else numerators @ whole
        denominator *= common
    return np.frompyfunc(Fraction, 2, 1)(numerators, denominator)


def eliminate(S, B):
    """A solution of ``S X = B``, and the pivots. S is semidefinite, so a zero pivot has a row of zeros."""
    rows = np.column_stack([S, B])
    pivots = []
    for k in range(len(S)):
        pivots.append(rows[k, k])
        if rows[k, k]:
            row = rows[k] / rows[k, k]
            rows = rows - np.outer(rows[:, k], row)
            rows[k] = row
    return rows[:, len(S) :].reshape(B.shape), pivots


def solve(S, B):
    return eliminate(S, B)[0]


def moments_of(R, z, noise):
    """The mean and covariance that ``R X = z − ν`` states. `noise` is 0 for an exact row, and else 1."""
    information = R.T @ R
    inverse, pivots = eliminate(information, identity(len(R)))
    if not all(pivots):
        inverse = solve(information + identity(len(R)) / NO_PRIOR, identity(len(R)))
        return inverse @ R.T @ z, inverse
    root = inverse @ R.T
    return root @ z, root * noise @ root.T


def prior(case, R0):
    """An empty slot is known to be zero."""
    active = case.slots(0)
    noise = active if case.sigma0 is None else active * case.sigma0
    x, P = moments_of(fractions(R0 + np.diag(~active)), fractions(case.z0), fractions(noise))
    return x, P * np.outer(active, active).astype(int)


def measurement_noise(case, j, sigma, corr):
    rows = case.rows(j)
    m = rows.stop - rows.start
    deviations = fractions(sigma[rows])
    return np.outer(deviations, deviations) * fractions(np.eye(m) if corr is None else corr[rows, :m])


def process_noise(case, j, Rw):
    """The mean and covariance of w."""
    if Rw is None:
        return fractions(np.zeros(0)), identity(0)
    zw = fractions(case.zw[j])
    if Rw[j].ndim == 2:
        return moments_of(fractions(Rw[j]), zw, 1)
    weights = fractions(Rw[j])
    variances = np.array([weight**-2 if weight else NO_PRIOR for weight in weights], object)
    return variances * weights * zw, identity(len(zw)) * variances


def dynamics(case, j):
    """Φ, G and the known input."""
    Phi = np.eye(case.n) if case.Phi is None else case.Phi[j]
    G = np.eye(case.n, 0) if case.G is None else case.G[j]
    if case.M is not None:
        Phi[: case.q, : case.n_p] = np.vstack([np.diag(case.M[j]), case.Vp[j]])
        G = np.eye(case.n, case.n_p)
    offset = np.zeros(case.n) if case.offset is None else case.offset[j]
    return fractions(Phi), fractions(G), fractions(offset)


def true_statistic(case, key):
    actual = getattr(case, f"actual_{key}")
    return getattr(case, key) if actual is None else actual


class Sources:
    """The true covariance of all the noise: the prior's error, each epoch's rows, and each step's w."""

    def __init__(self, case):
        self.blocks = {}
        if not case.has_actual_statistics:
            return
        self.blocks["prior"] = prior(case, true_statistic(case, "R0"))[1]
        for j in range(case.n_epochs):
            sigma = true_statistic(case, "sigma")
            self.blocks["rows", j] = measurement_noise(case, j, sigma, true_statistic(case, "corr"))
        for j in range(case.n_epochs - 1):
            self.blocks["step", j] = process_noise(case, j, true_statistic(case, "Rw"))[1]

    def through(self, name, matrix):
        """The error that is `matrix` times one source. It has no columns if there is nothing to follow."""
        parts = [
            matrix if key == name else np.zeros((len(matrix), len(block)), object)
            for key, block in self.blocks.items()
        ]
        return np.hstack([matrix[:, :0], *parts])

    def covariance(self, error):
        total = 0
        start = 0
        for block in self.blocks.values():
            part = error[:, start : start + len(block)]
            total = total + product(part, block, part.T)
            start += len(block)
        return total


def log_of_density_scale(pivots):
    """``log det 2πS``, from the pivots of S."""
    with mpmath.workdps(60):
        terms = [mpmath.log(2 * mpmath.pi * pivot.numerator / pivot.denominator) for pivot in pivots if pivot]
        return Fraction(mpmath.nstr(mpmath.fsum(terms), 60))


class FractionFilter:
    def __init__(self, case):
        self.case = case
        self.sources = Sources(case)
        self.outputs = defaultdict(list)

    def rows(self, j):
        """A, z and the covariance W of their errors."""
        case = self.case
        W = measurement_noise(case, j, case.sigma, case.corr)
        return fractions(case.A[case.rows(j)]), fractions(case.z[case.rows(j)]), W

    def start(self):
        return FilterState(
            *prior(self.case, self.case.R0), self.sources.through("prior", identity(self.case.n))
        )

    def predict(self, j, state):
        Phi, G, offset = dynamics(self.case, j)
        mean, Q = process_noise(self.case, j, self.case.Rw)
        return FilterState(
            Phi @ state.x + offset + G @ mean,
            product(Phi, state.P, Phi.T) + product(G, Q, G.T),
            product(Phi, state.error) + self.sources.through(("step", j), G),
        )

    def gain(self, j, state):
        A, _, W = self.rows(j)
        return solve(product(A, state.P, A.T) + W, product(A, state.P)).T

    def update(self, j, state, K):
        """Joseph's form, which holds for any gain."""
        A, z, W = self.rows(j)
        keep = identity(self.case.n) - product(K, A)
        return FilterState(
            state.x + K @ (z - A @ state.x),
            product(keep, state.P, keep.T) + product(K, W, K.T),
            product(keep, state.error) + self.sources.through(("rows", j), K),
        )

    def record_moments(self, prefix, state):
        self.outputs[prefix + "estimate"].append(state.x)
        self.outputs[prefix + "covariance"].append(state.P)

    def record(self, prefix, j, state):
        A, z, _ = self.rows(j)
        self.record_moments(prefix, state)
        self.outputs[prefix + "residual"].extend(z - A @ state.x)
        if self.case.has_actual_statistics:
            self.outputs[prefix + "actual_covariance"].append(self.sources.covariance(state.error))

    def filter(self):
        """The predicted and the filtered beliefs."""
        predicted = [self.start()]
        filtered = []
        misfit = fractions(self.case.z0) - fractions(self.case.R0) @ predicted[0].x
        total = misfit @ misfit
        normalisation = 0
        for j in range(self.case.n_epochs):
            if j > 0:
                predicted.append(self.predict(j - 1, filtered[-1]))
            A, z, W = self.rows(j)
            innovation = z - A @ predicted[j].x
            S = product(A, predicted[j].P, A.T) + W
            weighted, pivots = eliminate(S, innovation)
            total += innovation @ weighted
            normalisation += log_of_density_scale(pivots)
            K = self.gain(j, predicted[j])
            filtered.append(self.update(j, predicted[j], K))
            self.record_moments("predicted_", predicted[j])
            self.record("", j, filtered[j])
            self.outputs["innovation"].extend(innovation)
            self.outputs["innovation_variance"].extend(S.diagonal())
            self.outputs["gain"].extend(K.T)
            self.outputs["residual_sum"].append(total)
            self.outputs["log_likelihood"].append(-(total + normalisation) / 2)
        return predicted, filtered

    def smooth(self, predicted, filtered):
        """Rauch, Tung and Striebel's recursion. Where a prediction is singular, any solution is a gain."""
        smoothed = [filtered[-1]]
        for j in reversed(range(self.case.n_epochs - 1)):
            later = smoothed[0]
            before = predicted[j + 1]
            C = solve(before.P, product(dynamics(self.case, j)[0], filtered[j].P)).T
            earlier = FilterState(
                filtered[j].x + C @ (later.x - before.x),
                filtered[j].P + product(C, later.P - before.P, C.T),
                filtered[j].error + product(C, later.error - before.error),
            )
            smoothed.insert(0, earlier)
            self.outputs["smoothed_lag_covariance"].insert(0, product(later.P, C.T))
        for j, state in enumerate(smoothed):
            self.record("smoothed_", j, state)

    def schmidt(self):
        state = self.start()
        for j in range(self.case.n_epochs):
            if j > 0:
                state = self.predict(j - 1, state)
            K = self.gain(j, state)
            K[self.case.q :] = 0
            state = self.update(j, state, K)
            self.record_moments("schmidt_", state)


def solve_in_fractions(case, with_schmidt):
    """The outputs by name, as arrays of fractions. Those that the case does not define mean nothing."""
    run = FractionFilter(case)
    run.smooth(*run.filter())
    if with_schmidt:
        run.schmidt()
    return {name: np.array(values, object) for name, values in run.outputs.items()}

"""The loop over epochs for filters that report all that they see, and whose arrays may change size."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from filters.recursion import Recursion, declared

from srifcheck.cases.model.determinacy import determinacy_of
from srifcheck.cases.model.free_states import free_states_of


class Innovations(NamedTuple):
    """What a filter knows of an epoch's m innovations ν, whose covariance is S."""

    variances: np.ndarray  # m
    gain: np.ndarray  # n×m
    log_determinant: float  # of S
    square: float  # νᵀ S⁻¹ ν


class Reporting(Recursion):
    """Adds predictions, innovations, gains, residuals, the likelihood, lag covariances and Schmidt's filter.

    Beside the steps of a `Recursion`, a subclass gives these:

        innovations(j)                the `Innovations` of epoch j, which has rows
        lag_covariance(j, later)      Cov(X(j+1), X(j)), from the smoothed state at epoch j + 1
        schmidt_update(j, state)      as `update`, with the gains of y held at zero
    """

    active_only = False

    def __init__(self, case):
        if free_states_of(case).has_redundant_rows:
            raise NotImplementedError("an exact row repeats what was known, so it has no gain")
        super().__init__(case)
        self.results = defaultdict(list)

    def stated(self, j):
        """H and z of the rows that were measured."""
        rows = self.case.rows(j)
        H = self.case.A[rows]
        return H[:, self.case.slots(j)] if self.active_only else H, self.case.z[rows]

    def missed(self, j, x):
        H, z = self.stated(j)
        return z - H @ x

    def is_y(self, size):
        return np.arange(size) >= size - self.case.n_y

    def record(self, outputs, prefix=""):
        for name, value in outputs.items():
            self.results[prefix + name].append(value)

    def record_moments(self, state, prefix):
        outputs = self.outputs(state)
        self.record({name: outputs[name] for name in ("estimate", "covariance")}, prefix)

    def prediction(self, j):
        return self.predicted[j]

    def innovation(self, j):
        return self.missed(j, self.outputs(self.predicted[j])["estimate"])

    def residual(self, j):
        return self.missed(j, self.outputs(self.filtered[j])["estimate"])

    def smoothed_residual(self, j, x):
        return self.missed(j, x)

    def row_count(self, j):
        return len(self.stated(j)[1])

    def log_density(self, j, innovations):
        normalisation = self.row_count(j) * np.log(2 * np.pi) + innovations.log_determinant
        return -(normalisation + innovations.square) / 2

    def forward(self):
        for j in self.sweep():
            self.record(self.outputs(self.filtered[j]))
            self.record_moments(self.prediction(j), "predicted_")
            if self.has_residual_sum:
                self.results["residual_sum"].append(self.residual_sum)

    def report_rows(self):
        likelihood = 0.0
        for j in range(self.case.n_epochs):
            if j in self.case.epoch:
                innovations = self.innovations(j)
                likelihood += self.log_density(j, innovations)
                self.results["innovation"].extend(self.innovation(j))
                self.results["innovation_variance"].extend(innovations.variances)
                self.results["gain"].extend(innovations.gain.T)
                self.results["residual"].extend(self.residual(j))
            self.results["log_likelihood"].append(likelihood)

    def backward(self):
        states = [self.start_smoother()]
        for j in reversed(range(self.case.n_epochs - 1)):
            self.results["smoothed_lag_covariance"].insert(0, self.lag_covariance(j, states[-1]))
            states.append(self.smooth(j, states[-1]))
        for j, state in enumerate(reversed(states)):
            outputs = self.smoothed_outputs(state)
            self.record(outputs, "smoothed_")
            self.results["smoothed_residual"].extend(self.smoothed_residual(j, outputs["estimate"]))

    def schmidt_filter(self):
        state = self.start()
        for j in range(self.case.n_epochs):
            if j > 0:
                state = self.predict(j - 1, state)
            if j in self.case.epoch:
                state = self.schmidt_update(j, state)
            self.record_moments(state, "schmidt_")

    def run(self):
        self.forward()
        self.report_rows()
        if self.can_smooth():
            self.backward()
        if self.case.n_y and determinacy_of(self.case).predicted.all():
            self.schmidt_filter()
        return dict(self.results)


class RowByRow:
    """Gathers an epoch's `Innovations` from scalar updates, on rows that `unmixing` made independent."""

    def __init__(self, unmixing, n):
        self.unmixing = unmixing
        self.gain = np.zeros((n, len(unmixing)))
        self.log_determinant = np.log(unmixing.diagonal() ** -2).sum()
        self.square = 0.0
        self.count = 0

    def take(self, h, gain, innovation, variance):
        self.gain += np.outer(gain, self.unmixing[self.count] - h @ self.gain)
        self.log_determinant += np.log(variance)
        self.square += innovation**2 / variance
        self.count += 1

    def innovations(self, variances):
        return Innovations(variances, self.gain, self.log_determinant, self.square)


def predictions_are_nonsingular(case):
    """Whether a smoother may divide by each predicted covariance, or by its root."""
    stages = free_states_of(case).predicted
    return all(len(stages[j].free) == case.slots(j).sum() for j in range(1, case.n_epochs))


def accepting_all(classes):
    """As `declared`, and each function asks for every feature."""
    functions = declared(classes)
    for run in functions.values():
        run.accepts = ["all"]
    return functions

"""The loop over epochs that the filters of every algorithm share. Their arithmetic is their own."""

import numpy as np
from scipy.linalg import solve_triangular

from srifcheck.cases.linalg import exact


class Recursion:
    """A filter, and perhaps a smoother, on a state whose form the subclass chooses.

    A subclass names its `algorithm`, and gives these steps:

        start()                  the prior state
        update(j, state)         the state after the measurements of epoch j
        predict(j, state)        the state at epoch j + 1
        outputs(state)           one epoch's outputs, by name
        smooth(j, later)         the smoothed state at epoch j, from that at epoch j + 1; optional

    A filter that has Σ calls `count` with each term of it.
    """

    algorithm: str
    smooth = None
    has_residual_sum = True

    def __init__(self, case):
        self.case = case
        self.n = case.n
        self.residual_sum = 0.0
        self.predicted = []
        self.filtered = []

    def count(self, square):
        self.residual_sum += square

    def can_smooth(self):
        return self.smooth is not None

    def start_smoother(self):
        return self.filtered[-1]

    def smoothed_outputs(self, state):
        return self.outputs(state)

    def sweep(self):
        """Filter, and yield each epoch once its states are kept."""
        state = self.start()
        for j in range(self.case.n_epochs):
            if j > 0:
                state = self.predict(j - 1, state)
            self.predicted.append(state)
            state = self.update(j, state)
            self.filtered.append(state)
            yield j

    def forward(self):
        sums = [self.residual_sum for _ in self.sweep()]
        results = stacked([self.outputs(state) for state in self.filtered])
        if self.has_residual_sum:
            results["residual_sum"] = np.array(sums)
        return results

    def backward(self):
        states = [self.start_smoother()]
        for j in reversed(range(self.case.n_epochs - 1)):
            states.append(self.smooth(j, states[-1]))
        return stacked([self.smoothed_outputs(state) for state in reversed(states)], "smoothed_")

    def run(self):
        results = self.forward()
        if self.can_smooth():
            results |= self.backward()
        return results


def stacked(epochs, prefix=""):
    return {prefix + name: np.array([epoch[name] for epoch in epochs]) for name in epochs[0]}


def declared(classes):
    """From filter classes by name, their `run` functions by name, each declaring its algorithm."""
    return {name: _function(name, cls) for name, cls in classes.items()}


def _function(name, cls):
    def run(case):
        with np.errstate(all="ignore"):
            return cls(case).run()

    run.__name__ = run.__qualname__ = name
    run.algorithm = cls.algorithm
    return run


def symmetric(P):
    return (P + P.T) / 2


def is_diagonal(matrix):
    return np.count_nonzero(matrix) == np.count_nonzero(matrix.diagonal())


def substitute(T, B, lower=False):
    """``T⁻¹ B`` for a triangular T, or NaN if T is singular."""
    if not T.diagonal().all():
        return np.full(B.shape, np.nan)
    if B.size == 0:
        return B
    return solve_triangular(T, B, lower=lower, check_finite=False)


def independent_rows(H, R, z):
    """Measurements of covariance R as scalar ones: a row, a variance and a value for each."""
    if is_diagonal(R):
        return zip(H, R.diagonal(), z, strict=True)
    return unit_rows(H, np.linalg.cholesky(R), z)


def unit_rows(H, R_root, z):
    """The same from a lower triangular root of R, with every variance 1."""
    rows = substitute(R_root, np.column_stack([H, z]), lower=True)
    return zip(rows[:, :-1], np.ones(len(z)), rows[:, -1], strict=True)


def always_has_covariance(case):
    """Whether the first epoch determines the state. Whatever works on the filtered covariances needs that."""
    if exact.rank(case.R0) == case.n:
        return True
    return exact.rank(np.vstack([case.R0, case.A[case.rows(0)]])) == case.n


def require_invertible_transitions(case):
    if case.M is not None and not case.M.all():
        raise NotImplementedError("white noise states make Phi singular")

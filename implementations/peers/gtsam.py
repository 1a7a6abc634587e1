"""GTSAM's linear factor graphs, eliminated by QR in the order of time: a square-root information smoother.

Covariances come from the roots of the marginals. The library's `marginalCovariance` eliminates by Cholesky,
whatever the tree was eliminated by, and so would judge another algorithm.
"""

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.linalg import solve_triangular

from ...cases.case import Case
from ...cases.support.arrays import Array
from ._adapter import Outputs, Series, Work, as_smoothed, runner
from ._gtsam_graphs import epoch_graphs, gtsam

_QR = gtsam.EliminateQR


def prepare(case: Case, in_full: bool = False) -> Work:
    epochs = epoch_graphs(case)
    keys = [epoch.key for epoch in epochs]

    def work() -> Outputs:
        whole = gtsam.GaussianFactorGraph()
        left = gtsam.GaussianFactorGraph()  # What is left once the past is eliminated
        filtered = Series()
        for j, epoch in enumerate(epochs):
            left.push_back(epoch.arrival)
            if epoch.past:
                left = left.eliminatePartialSequential(gtsam.Ordering(epoch.past), _QR)[1]
            if in_full:
                before = _Solution(left, [epoch.key], case)
                filtered.add(predicted_estimate=before.estimate(epoch.key))
                filtered.add(predicted_covariance=before.covariance(epoch.key))
                filtered.add(innovation=before.residual(epoch.key, j))
            left.push_back(epoch.measurements)
            filtered.add(**_Solution(left, [epoch.key], case).outputs(epoch.key, j, in_full))
            whole.push_back(epoch.arrival)
            whole.push_back(epoch.measurements)
        order = [key for epoch in epochs for key in epoch.past] + keys[-1:]
        solution = _Solution(whole, order, case)
        smoothed = Series()
        for j, key in enumerate(keys):
            smoothed.add(**solution.outputs(key, j, in_full))
            if in_full and j:
                filtered.add(smoothed_lag_covariance=solution.cross_covariance(key, keys[j - 1]))
        return filtered.outputs() | as_smoothed(smoothed.outputs())

    return work


class _Solution:
    """A graph, eliminated. Whatever the library finds indeterminate is NaN."""

    def __init__(self, graph: Any, order: list[int], case: Case) -> None:
        self._case = case
        self._tree: Any = None
        self._values: Any = None
        if graph.keyVector():
            with _unless_indeterminate():
                tree = graph.eliminateMultifrontal(gtsam.Ordering(order), _QR)
                self._values = tree.optimize()
                self._tree = tree

    def outputs(self, key: int, j: int, in_full: bool) -> Outputs:
        """Of epoch `j`, whose state is `key`."""
        found = {
            "estimate": self.estimate(key),
            "covariance": self.covariance(key),
            "information_root": self.information_root(key),
        }
        if in_full:
            found["residual"] = self.residual(key, j)
        return found

    def estimate(self, key: int) -> Array:
        return np.full(self._case.n, np.nan) if self._tree is None else self._values.at(key)

    def covariance(self, key: int) -> Array:
        if self._tree is not None:
            with _unless_indeterminate():
                return _covariance([self._tree.marginalFactor(key, _QR)])
        return self._no_matrix()

    def information_root(self, key: int) -> Array:
        if self._tree is not None:
            with _unless_indeterminate():
                return self._tree.marginalFactor(key, _QR).jacobian()[0]
        return self._no_matrix()

    def cross_covariance(self, later: int, earlier: int) -> Array:
        if later == earlier:
            return self.covariance(later)
        if self._tree is not None:
            with _unless_indeterminate():
                joint = self._tree.joint(later, earlier, _QR)
                net = joint.eliminateSequential(gtsam.Ordering([later, earlier]), _QR)
                n = self._case.n
                return _covariance([net.at(0), net.at(1)])[:n, n:]
        return self._no_matrix()

    def residual(self, key: int, j: int) -> Array:
        """Of epoch j's rows as they are stated. The library's error is ``A x − z``."""
        A = self._case.A[self._case.rows(j)]
        z = self._case.z[self._case.rows(j)]
        if self._tree is None or not len(z):
            return np.full(len(z), np.nan)
        factor = gtsam.JacobianFactor(key, A, z, gtsam.noiseModel.Unit.Create(len(z)))
        return -factor.unweighted_error(self._values)

    def _no_matrix(self) -> Array:
        return np.full((self._case.n, self._case.n), np.nan)


def _covariance(conditionals: list[Any]) -> Array:
    """Of a chain of `conditionals`, each on all that follow. A row that is a constraint has a σ of 0."""
    blocks = [conditional.getA() for conditional in conditionals]
    size = blocks[0].shape[1]
    R = np.vstack([np.pad(block, ((0, 0), (size - block.shape[1], 0))) for block in blocks])
    sigma = np.concatenate([_sigmas(conditional) for conditional in conditionals])
    if len(R) < size or not R.diagonal().all():
        return np.full((size, size), np.nan)
    root = solve_triangular(R, np.diag(sigma), check_finite=False)
    return root @ root.T


def _sigmas(conditional: Any) -> Array:
    model = conditional.get_model()
    return np.ones(conditional.rows()) if model is None else model.sigmas()


@contextlib.contextmanager
def _unless_indeterminate() -> Iterator[None]:
    try:
        yield
    except RuntimeError as error:
        if "Indetermina" not in str(error):
            raise


run = runner(prepare, "srif")

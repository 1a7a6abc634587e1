"""GTSAM's linear factor graphs, eliminated by QR in the order of time: a square-root information smoother.

Where Q is singular the noise is a variable of its own, and the dynamics are a constrained factor.
"""

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...cases.case import Case
from ...cases.errors import import_extra
from ...cases.exact import rank
from ...cases.forms import InformationForm
from ...cases.shapes import Array
from ._adapter import Outputs, Work, as_smoothed, runner, stacked

_gtsam = import_extra("gtsam", "peers")
_X = _gtsam.symbol_shorthand.X
_W = _gtsam.symbol_shorthand.W
_QR = _gtsam.EliminateQR


def prepare(case: Case) -> Work:
    form = case.information_form()
    moving = case.Rw is not None
    keys = [_X(j if moving else 0) for j in range(case.n_epochs)]
    epochs = [
        _dynamics(form, j - 1) if j and moving else (_gtsam.GaussianFactorGraph(), [])
        for j in range(len(keys))
    ]
    _add_rows(epochs[0][0], keys[0], case.R0, case.z0)
    for (graph, _), key, A, z in zip(epochs, keys, form.A, form.z, strict=True):
        _add_rows(graph, key, A, z)

    def work() -> Outputs:
        whole = _gtsam.GaussianFactorGraph()
        left = _gtsam.GaussianFactorGraph()  # What is left once the past is eliminated
        filtered = []
        for (graph, past), key in zip(epochs, keys, strict=True):
            whole.push_back(graph)
            left.push_back(graph)
            if past:
                left = left.eliminatePartialSequential(_gtsam.Ordering(past), _QR)[1]
            filtered += _marginals(left, [key], [key], case.n)
        order = [key for _, past in epochs for key in past] + keys[-1:]
        smoothed = _marginals(whole, order, keys, case.n)
        return stacked(filtered, "information_root") | as_smoothed(stacked(smoothed, "information_root"))

    return work


def _add_rows(graph: Any, key: int, A: Array, z: Array) -> None:
    if A.any():
        graph.add(key, A, z, _gtsam.noiseModel.Unit.Create(len(z)))


def _dynamics(form: InformationForm, j: int) -> tuple[Any, list[int]]:
    """The factors of step `j`, and the variables that it leaves behind."""
    graph = _gtsam.GaussianFactorGraph()
    models = _gtsam.noiseModel
    Phi = form.Phi[j]
    root = form.G[j] / form.Rw[j]
    zw = form.zw[j]
    n = len(Phi)
    if rank(form.G[j]) == n:
        weight = models.Gaussian.Covariance(root @ root.T, False).R()
        graph.add(_X(j), -weight @ Phi, _X(j + 1), weight, weight @ root @ zw, models.Unit.Create(n))
    elif len(zw):
        _add_rows(graph, _W(j), np.eye(len(zw)), zw)
        graph.add(_X(j), -Phi, _W(j), -root, _X(j + 1), np.eye(n), np.zeros(n), models.Constrained.All(n))
        return graph, [_X(j), _W(j)]
    else:
        graph.add(_X(j), -Phi, _X(j + 1), np.eye(n), np.zeros(n), models.Constrained.All(n))
    return graph, [_X(j)]


def _marginals(graph: Any, order: list[int], keys: list[int], n: int) -> list[tuple[Array, Array, Array]]:
    """The estimate, covariance and R of each of `keys`; NaN for each that the library finds indeterminate."""
    estimates = np.full((len(keys), n), np.nan)
    covariances = np.full((len(keys), n, n), np.nan)
    roots = np.full((len(keys), n, n), np.nan)
    if graph.keyVector():
        with _unless_indeterminate():
            tree = graph.eliminateMultifrontal(_gtsam.Ordering(order), _QR)
            values = tree.optimize()
            for j, key in enumerate(keys):
                estimates[j] = values.at(key)
                with _unless_indeterminate():
                    covariances[j] = tree.marginalCovariance(key)
                with _unless_indeterminate():
                    roots[j], _ = tree.marginalFactor(key, _QR).jacobian()
    return list(zip(estimates, covariances, roots, strict=True))


@contextlib.contextmanager
def _unless_indeterminate() -> Iterator[None]:
    try:
        yield
    except RuntimeError as error:
        if "Indetermina" not in str(error):
            raise


run = runner(prepare, "srif")

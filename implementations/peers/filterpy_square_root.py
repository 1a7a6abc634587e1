"""FilterPy's `SquareRootKalmanFilter`. It has no smoother, and a fixed number of measurements.

It gives its factor of P and takes one of R, but takes P and Q only as covariances.
"""

from typing import Any

import numpy as np

from ...cases.case import Case
from ...cases.linalg.exact import rank
from ...cases.support.arrays import Array
from ...cases.support.errors import import_extra
from ._adapter import Outputs, Series, Work, decline_exact_prior, decline_redundant_rows, padded, runner

_kalman = import_extra("filterpy.kalman", "peers")


def prepare(case: Case, in_full: bool = False) -> Work:
    form = case.covariance_form()
    factors = case.factor_form()
    moving = case.Rw is not None
    if moving and any(rank(root) < case.n for root in factors.Q_root):
        raise NotImplementedError("Q is singular, and the library takes its Cholesky factor")
    decline_exact_prior(case)
    decline_redundant_rows(case)
    H = padded(form.H)
    z = padded(form.z)
    width = z.shape[1]
    R_roots = [_padded_root(root, width) for root in factors.R_root]
    kf = _kalman.SquareRootKalmanFilter(case.n, width, dim_u=case.n)
    kf.B = np.eye(case.n)

    def work() -> Outputs:
        kf.x = form.x0.copy()
        kf.P = form.P0
        series = Series()
        for j, count in enumerate(map(len, form.z)):
            if j and moving:
                kf.F = form.F[j - 1]
                kf.Q = form.Q[j - 1]
                kf.predict(form.offset[j - 1])
            if in_full:
                series.add(predicted_estimate=kf.x.copy(), predicted_covariance=kf.P)
            kf.H = H[j]
            kf.update(z[j] if count else None, R_roots[j])
            series.add(estimate=kf.x.copy(), covariance=kf.P, covariance_root=kf.P1_2)
            if in_full and count:
                series.add(**_of_update(kf, z[j], count))
        return series.outputs()

    return work


def _padded_root(root: Array, width: int) -> Array:
    """The rows of padding get a σ like the real ones, so as not to move the library's cut-off for rank."""
    whole = np.eye(width) * root.diagonal().max(initial=0)
    whole[: len(root), : len(root)] = root
    return whole


def _of_update(kf: Any, z: Array, count: int) -> Outputs:
    """Of the first `count` rows, which are the real ones."""
    return {
        "innovation": kf.y[:count],
        "innovation_variance": kf.S.diagonal()[:count],
        "gain": kf.K.T[:count],
        "residual": kf.residual_of(z)[:count],
    }


run = runner(prepare, "square-root")

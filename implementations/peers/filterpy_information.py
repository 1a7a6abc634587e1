"""FilterPy's `InformationFilter`. It has no smoother."""

import copy
from typing import Any

import numpy as np
from scipy.linalg import cho_solve

from ...cases.case import Case
from ...cases.linalg.exact import rank
from ...cases.support.arrays import Array
from ...cases.support.errors import import_extra
from ._adapter import Outputs, Series, Work, runner, with_unit_prior

_kalman = import_extra("filterpy.kalman", "peers")


def prepare(case: Case, in_full: bool = False) -> Work:
    if case.M is not None and not case.M.all():
        raise NotImplementedError("F is singular, and the library inverts it")
    # Its update needs the state determined, and its estimate before then is not documented.
    starts_empty = not case.R0.any() and not case.z0.any() and rank(case.A[case.rows(0)]) == case.n
    stated = with_unit_prior(case) if starts_empty else case
    form = stated.covariance_form()
    weights = [cho_solve((root, True), np.eye(len(root))) for root in stated.factor_form().R_root]
    kf = _kalman.InformationFilter(case.n, 1, dim_u=case.n, compute_log_likelihood=False)
    kf.B = np.eye(case.n)

    def work() -> Outputs:
        kf.x = form.x0.copy()
        kf.P_inv = case.R0.T @ case.R0
        series = Series()
        for j, z in enumerate(form.z):
            if j and case.Rw is not None:
                kf.F = form.F[j - 1]
                kf.Q = form.Q[j - 1]
                kf.predict(form.offset[j - 1])
            kf.dim_z = len(z)
            kf.H = form.H[j]
            if in_full:
                P = np.full((case.n, case.n), np.nan) if starts_empty and not j else kf.P
                series.add(predicted_estimate=kf.x, predicted_covariance=P)
                series.add(log_likelihood=_log_likelihood(kf, z, weights[j]))
            kf.update(z if len(z) else None, weights[j])
            series.add(estimate=kf.x_post, covariance=kf.P)
            if in_full and len(z):
                series.add(innovation=kf.y, innovation_variance=_variances(kf), gain=kf.K.T)
        return series.outputs()

    return work


def _log_likelihood(kf: Any, z: Array, weight: Array) -> float:
    """From the update of a copy, since asking for it can make the update raise. It is then NaN."""
    if not len(z):
        return 0.0
    twin = copy.copy(kf)
    twin.compute_log_likelihood = True
    try:
        twin.update(z, weight)
    except (ValueError, TypeError, OverflowError):
        return np.nan
    return twin.log_likelihood


def _variances(kf: Any) -> Array:
    """The diagonal of `S`, which is documented as that of the measurements. It is NaN if it does not fit."""
    return kf.S.diagonal() if len(kf.S) == kf.dim_z else np.full(kf.dim_z, np.nan)


run = runner(prepare, "normal-equations", lacks=("exact", "singular-transition", "changing-states"))

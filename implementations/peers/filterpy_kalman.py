"""FilterPy's `KalmanFilter`, which has Joseph's update, and its `rts_smoother`."""

from typing import Any

import numpy as np

from ...cases.case import Case
from ...cases.support.errors import import_extra
from ._adapter import Outputs, Series, Work, decline_redundant_rows, has_singular_prediction, runner

_kalman = import_extra("filterpy.kalman", "peers")


def prepare(case: Case, in_full: bool = False) -> Work:
    form = case.covariance_form()
    decline_redundant_rows(case)
    identity = np.eye(case.n)
    kf = _kalman.KalmanFilter(case.n, max(1, *map(len, form.z)))
    # The smoother takes at index j the step into epoch j, and has no control input.
    Fs = [identity, *form.F]
    Qs = [0 * identity, *form.Q]
    has_offset = np.any(form.offset)
    can_smooth = not has_singular_prediction(case)

    def work() -> Outputs:
        kf.x = form.x0.copy()
        kf.P = form.P0.copy()
        series = Series()
        for j, z in enumerate(form.z):
            if j:
                kf.predict(u=form.offset[j - 1], B=identity, F=Fs[j], Q=Qs[j])
            if in_full:
                series.add(predicted_estimate=kf.x, predicted_covariance=kf.P)
            kf.update(z if len(z) else None, R=form.R[j], H=form.H[j])
            series.add(estimate=kf.x_post, covariance=kf.P_post)
            if in_full:
                series.add(**(_of_update(kf) if len(z) else {"log_likelihood": 0.0}))
        found = series.outputs()
        if can_smooth:
            x, P, _, _ = kf.rts_smoother(found["estimate"], found["covariance"], Fs, Qs)
            found["smoothed_covariance"] = P
            if not has_offset:
                found["smoothed_estimate"] = x
        return found

    return work


def _of_update(kf: Any) -> dict[str, Any]:
    try:
        log_likelihood = kf.log_likelihood
    except ValueError:  # It finds S indefinite, which need not spoil the other outputs.
        log_likelihood = np.nan
    return {
        "innovation": kf.y,
        "innovation_variance": kf.S.diagonal(),
        "gain": kf.K.T,
        "log_likelihood": log_likelihood,
    }


run = runner(prepare, "kalman")

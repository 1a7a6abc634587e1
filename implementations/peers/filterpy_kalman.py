"""FilterPy's `KalmanFilter`, which has Joseph's update, and its `rts_smoother`."""

import numpy as np

from ...cases.case import Case
from ...cases.errors import import_extra
from ._adapter import Outputs, Work, runner, stacked

_kalman = import_extra("filterpy.kalman", "peers")


def prepare(case: Case) -> Work:
    form = case.covariance_form()
    identity = np.eye(case.n)
    kf = _kalman.KalmanFilter(case.n, max(1, *map(len, form.z)))
    # The smoother takes at index j the step into epoch j, and has no control input.
    Fs = [identity, *form.F]
    Qs = [0 * identity, *form.Q]
    has_offset = np.any(form.offset)

    def work() -> Outputs:
        kf.x = form.x0.copy()
        kf.P = form.P0.copy()
        states = []
        for j, z in enumerate(form.z):
            if j:
                kf.predict(u=form.offset[j - 1], B=identity, F=Fs[j], Q=Qs[j])
            kf.update(z if len(z) else None, R=form.R[j], H=form.H[j])
            states.append((kf.x_post, kf.P_post))
        found = stacked(states)
        x, P, _, _ = kf.rts_smoother(found["estimate"], found["covariance"], Fs, Qs)
        found["smoothed_covariance"] = P
        if not has_offset:
            found["smoothed_estimate"] = x
        return found

    return work


run = runner(prepare, "kalman")

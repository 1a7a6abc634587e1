"""FilterPy's `InformationFilter`. It has no smoother, and a fixed number of measurements."""

import numpy as np

from ...cases.case import Case
from ...cases.errors import import_extra
from ...cases.exact import rank
from ._adapter import Outputs, Work, dynamics_and_rows, padded_rows, runner, stacked

_kalman = import_extra("filterpy.kalman", "peers")


def prepare(case: Case) -> Work:
    if case.M is not None and not case.M.all():
        raise NotImplementedError("F is singular, and the library inverts it")
    # Its update needs the state determined, and its estimate before then is not documented.
    starts_empty = not case.R0.any() and not case.z0.any() and rank(case.A[case.rows(0)]) == case.n
    form = dynamics_and_rows(case) if starts_empty else case.covariance_form()
    A, z = padded_rows(case.information_form())
    kf = _kalman.InformationFilter(case.n, z.shape[1], dim_u=case.n, compute_log_likelihood=False)
    kf.B = np.eye(case.n)
    kf.R_inv = np.eye(z.shape[1])

    def work() -> Outputs:
        kf.x = form.x0.copy()
        kf.P_inv = case.R0.T @ case.R0
        states = []
        for j in range(case.n_epochs):
            if j and case.Rw is not None:
                kf.F = form.F[j - 1]
                kf.Q = form.Q[j - 1]
                kf.predict(form.offset[j - 1])
            kf.H = A[j]
            kf.update(z[j] if len(form.z[j]) else None)
            states.append((kf.x_post, kf.P))
        return stacked(states)

    return work


run = runner(prepare, "normal-equations")

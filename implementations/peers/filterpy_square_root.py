"""FilterPy's `SquareRootKalmanFilter`. It has no smoother, and a fixed number of measurements.

It gives its factor of P, but takes P and Q only as covariances.
"""

import numpy as np

from ...cases.case import Case
from ...cases.errors import import_extra
from ...cases.exact import rank
from ._adapter import Outputs, Work, padded_rows, runner, stacked

_kalman = import_extra("filterpy.kalman", "peers")


def prepare(case: Case) -> Work:
    form = case.covariance_form()
    information = case.information_form()
    moving = case.Rw is not None
    if moving and any(rank(G) < case.n for G in information.G):
        raise NotImplementedError("Q is singular, and the library takes its Cholesky factor")
    A, z = padded_rows(information)
    kf = _kalman.SquareRootKalmanFilter(case.n, z.shape[1], dim_u=case.n)
    kf.B = np.eye(case.n)
    kf.R = np.eye(z.shape[1])

    def work() -> Outputs:
        kf.x = form.x0.copy()
        kf.P = form.P0
        states = []
        for j in range(case.n_epochs):
            if j and moving:
                kf.F = form.F[j - 1]
                kf.Q = form.Q[j - 1]
                kf.predict(form.offset[j - 1])
            kf.H = A[j]
            kf.update(z[j] if len(form.z[j]) else None)
            states.append((kf.x.copy(), kf.P, kf.P1_2))
        return stacked(states, "covariance_root")

    return work


run = runner(prepare, "square-root")

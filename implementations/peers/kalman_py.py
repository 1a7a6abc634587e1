"""kalman-py's `KalmanFilter` in square-root mode, step by step, and its RTS smoother.

Only the extended filter's `smooth` takes a transition for each step; on a linear model it is the plain one.
"""

import copy

import numpy as np

from ...cases.case import Case
from ...cases.errors import import_extra
from ._adapter import Outputs, Work, runner, stacked

_kalman = import_extra("kalman_py", "peers")


def prepare(case: Case) -> Work:
    form = case.covariance_form()
    identity = np.eye(case.n)
    # Every step overrides these matrices, and `smooth` calls none of these functions.
    defaults = {"Q": identity, "R": identity, "x0": form.x0, "P0": form.P0, "square_root": True}
    start = _kalman.KalmanFilter(F=identity, H=identity, **defaults)
    smoother = _kalman.ExtendedKalmanFilter(
        **dict.fromkeys(("f", "h", "jac_f", "jac_h"), np.copy), **defaults
    )
    transitions = np.array([identity, *form.F])
    unused = np.zeros(case.n_epochs)

    def work() -> Outputs:
        kf = copy.deepcopy(start)
        before = []
        after = []
        for j, z in enumerate(form.z):
            if j:
                kf.predict(form.F[j - 1], form.Q[j - 1])
                kf.x = kf.x + form.offset[j - 1]
            before.append((kf.x, kf.P))
            if len(z):
                kf.update(z, form.H[j], form.R[j])
            after.append((kf.x, kf.P))
        found = stacked(after)
        result = _kalman.ExtendedFilterResult(
            *found.values(), *stacked(before).values(), unused, unused[0], transitions
        )
        smoothed = smoother.smooth(result)
        return found | {"smoothed_estimate": smoothed.means, "smoothed_covariance": smoothed.covs}

    return work


run = runner(prepare, "square-root+rts")

"""kalman-py's `KalmanFilter` in square-root mode, step by step, and its RTS smoother.

Only the extended filter's `smooth` takes a transition for each step; on a linear model it is the plain one.
"""

import copy

import numpy as np

from ...cases.case import Case
from ...cases.forms import CovarianceForm
from ...cases.support.arrays import Array
from ...cases.support.errors import import_extra
from ._adapter import Outputs, Series, Work, decline_redundant_rows, has_singular_prediction, runner

_kalman = import_extra("kalman_py", "peers")


def prepare(case: Case, in_full: bool = False) -> Work:
    form = case.covariance_form()
    decline_redundant_rows(case)
    identity = np.eye(case.n)
    # Every step overrides these matrices, and `smooth` calls none of these functions.
    defaults = {"Q": identity, "R": identity, "x0": form.x0, "P0": form.P0, "square_root": True}
    start = _kalman.KalmanFilter(F=identity, H=identity, **defaults)
    smoother = _kalman.ExtendedKalmanFilter(
        **dict.fromkeys(("f", "h", "jac_f", "jac_h"), np.copy), **defaults
    )
    transitions = np.array([identity, *form.F])
    can_smooth = not has_singular_prediction(case)

    def work() -> Outputs:
        kf = copy.deepcopy(start)
        series = Series()
        for j, z in enumerate(form.z):
            if j:
                kf.predict(form.F[j - 1], form.Q[j - 1])
                kf.x = kf.x + form.offset[j - 1]
            series.add(predicted_estimate=kf.x, predicted_covariance=kf.P)
            if len(z):
                kf.update(z, form.H[j], form.R[j])
            series.add(estimate=kf.x, covariance=kf.P)
        found = series.outputs()
        if can_smooth:
            smoothed = smoother.smooth(_as_result(found, transitions))
            found["smoothed_estimate"] = smoothed.means
            found["smoothed_covariance"] = smoothed.covs
        if in_full and case.n_epochs == 1 and len(case.z):
            found["log_likelihood"] = _log_likelihood(form)
        return found

    return work


def _as_result(found: Outputs, transitions: Array) -> object:
    """What `smooth` takes. It reads neither `nis` nor `log_likelihood`."""
    return _kalman.ExtendedFilterResult(
        means=found["estimate"],
        covs=found["covariance"],
        predicted_means=found["predicted_estimate"],
        predicted_covs=found["predicted_covariance"],
        nis=None,
        log_likelihood=None,
        transition_jacobians=transitions,
    )


def _log_likelihood(form: CovarianceForm) -> Array:
    """Of a case with one epoch. Only the batch `filter` has it, for a model that does not vary."""
    identity = np.eye(len(form.x0))
    kf = _kalman.KalmanFilter(
        F=identity, Q=0 * identity, H=form.H[0], R=form.R[0], x0=form.x0, P0=form.P0, square_root=True
    )
    return kf.filter(form.z).log_likelihood.reshape(1)


run = runner(prepare, "square-root+rts")

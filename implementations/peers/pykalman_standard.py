"""pykalman's `KalmanFilter`."""

import numpy as np

from ...cases.case import Case
from ...cases.support.errors import import_extra
from ._adapter import Work, runner
from ._pykalman import batch

_pykalman = import_extra("pykalman", "peers")


def prepare(case: Case, in_full: bool = False) -> Work:
    form = case.covariance_form()
    Q = np.array(form.Q) if form.Q else np.eye(case.n)
    return batch(_pykalman.KalmanFilter, case, form, Q, in_full)


run = runner(prepare, "kalman")

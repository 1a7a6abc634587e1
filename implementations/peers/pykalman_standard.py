"""pykalman's `KalmanFilter`."""

import numpy as np

from ...cases.case import Case
from ...cases.errors import import_extra
from ._adapter import Work, runner
from ._pykalman import batch

_pykalman = import_extra("pykalman", "peers")


def prepare(case: Case) -> Work:
    form = case.covariance_form()
    return batch(_pykalman.KalmanFilter, case, form, np.array(form.Q) if form.Q else np.eye(case.n))


run = runner(prepare, "kalman")

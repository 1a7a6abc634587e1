"""The `KalmanSmoother` of statsmodels with its default methods; exact diffuse for states with no prior."""

from typing import Any

import numpy as np

from ...cases.case import Case
from ...cases.errors import import_extra
from ...cases.exact import rank
from ...cases.factors import covariance_prior
from ._adapter import Outputs, Work, dynamics_and_rows, runner

_smoother = import_extra("statsmodels.tsa.statespace.kalman_smoother", "peers")
_initialization = import_extra("statsmodels.tsa.statespace.initialization", "peers")


def prepare(case: Case) -> Work:
    model = _model(case)

    def work() -> Outputs:
        result = model.smooth(smoother_output=_smoother.SMOOTHER_STATE | _smoother.SMOOTHER_STATE_COV)
        found = {
            "estimate": result.filtered_state,
            "covariance": result.filtered_state_cov,
            "smoothed_estimate": result.smoothed_state,
            "smoothed_covariance": result.smoothed_state_cov,
        }
        return {name: np.moveaxis(value, -1, 0) for name, value in found.items()}

    return work


def _prior(case: Case) -> Any:
    """A state has a proper prior or none: the library has no diffuse combinations of states."""
    rows = case.R0.any(axis=1)
    known = case.R0.any(axis=0)
    if not rank(case.R0) == rows.sum() == known.sum():
        raise NotImplementedError("the prior is singular in a direction that is not one of the states")
    x0 = np.zeros(case.n)
    P0 = np.zeros((case.n, case.n))
    if known.any():
        x0[known], P0[np.ix_(known, known)] = covariance_prior(case.R0[np.ix_(rows, known)], case.z0[rows])
    diffuse = None if known.all() else np.diag(~known).astype(float)
    return _initialization.Initialization.from_components(case.n, a=x0, Pstar=P0, Pinf=diffuse)


def _model(case: Case) -> Any:
    """Time is the last axis, a missing measurement is NaN, and the last epoch has a step that goes unused."""
    prior = _prior(case)
    form = dynamics_and_rows(case)
    n = case.n
    N = case.n_epochs
    m = max(1, *map(len, form.z))
    z = np.full((m, N), np.nan, order="F")
    H = np.zeros((m, n, N))
    R = np.dstack([np.eye(m)] * N)
    for j, count in enumerate(map(len, form.z)):
        z[:count, j] = form.z[j]
        H[:count, :, j] = form.H[j]
        R[:count, :count, j] = form.R[j]
    model = _smoother.KalmanSmoother(m, n)
    model.bind(z)
    model["design"] = H
    model["obs_cov"] = R
    model["selection"] = np.eye(n)
    model["transition"] = np.dstack([*form.F, np.eye(n)])
    model["state_cov"] = np.dstack([*form.Q, np.zeros((n, n))])
    model["state_intercept"] = np.column_stack([*form.offset, np.zeros(n)])
    model.initialize(prior)
    return model


run = runner(prepare, "kalman")

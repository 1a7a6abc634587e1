"""The `KalmanSmoother` of statsmodels with its default methods; exact diffuse for states with no prior.

Its smoother is Durbin and Koopman's, which has no budget, and so is held to its own noise.
"""

from typing import Any

import numpy as np

from ...cases.case import Case
from ...cases.forms import CovarianceForm, filled_prior
from ...cases.linalg.exact import rank
from ...cases.linalg.factors import covariance_prior
from ...cases.support.arrays import Array
from ...cases.support.errors import import_extra
from ._adapter import Outputs, Work, runner, with_unit_prior

_smoother = import_extra("statsmodels.tsa.statespace.kalman_smoother", "peers")
_initialization = import_extra("statsmodels.tsa.statespace.initialization", "peers")


def prepare(case: Case, in_full: bool = False) -> Work:
    form, prior = _form_and_prior(case)
    model = _model(form, prior)
    wanted = _smoother.SMOOTHER_STATE | _smoother.SMOOTHER_STATE_COV
    if in_full:
        wanted |= _smoother.SMOOTHER_STATE_AUTOCOV

    def work() -> Outputs:
        result = model.smooth(smoother_output=wanted)
        found = {
            "estimate": _by_epoch(result.filtered_state),
            "covariance": _by_epoch(result.filtered_state_cov),
            "smoothed_estimate": _by_epoch(result.smoothed_state),
            "smoothed_covariance": _by_epoch(result.smoothed_state_cov),
        }
        return found | _further_outputs(result, form) if in_full else found

    return work


def _by_epoch(value: Array) -> Array:
    """The library has time on the last axis."""
    return np.moveaxis(value, -1, 0)


def _further_outputs(result: Any, form: CovarianceForm) -> Outputs:
    is_measured = ~np.isnan(form.z)
    found = {
        "predicted_estimate": _by_epoch(result.predicted_state)[:-1],
        "predicted_covariance": _by_epoch(result.predicted_state_cov)[:-1],
        "log_likelihood": np.cumsum(result.llf_obs),
        "smoothed_residual": _by_epoch(result.smoothed_forecasts_error)[is_measured],
        "smoothed_lag_covariance": _by_epoch(result.smoothed_state_autocov)[:-1],
    }
    # Where S is singular to rounding it takes the rows one by one, and reports the innovations of that order.
    if (result.univariate_filter.astype(bool) & (is_measured.sum(axis=1) > 1)).any():
        return found
    found["innovation"] = _by_epoch(result.forecasts_error)[is_measured]
    found["innovation_variance"] = result.forecasts_error_cov.diagonal()[is_measured]
    # Its gain is that of the next prediction, F K.
    if all(np.array_equal(F, np.eye(len(F))) for F in form.F):
        found["gain"] = result.kalman_gain.T[is_measured]
    return found


def _form_and_prior(case: Case) -> tuple[CovarianceForm, Any]:
    """Where the number of rows varies, the absent ones are NaN, for the library to skip."""
    counts = np.bincount(case.epoch, minlength=case.n_epochs)
    has_gaps = bool(counts.min() < max(counts.max(), 1))
    R0 = filled_prior(case)
    if rank(R0) == case.n:
        form = case.covariance_form(fixed_width=has_gaps)
        return form, _initialization.Initialization.from_components(case.n, a=form.x0, Pstar=form.P0)
    prior = _diffuse_prior(R0, case.z0)
    return with_unit_prior(case).covariance_form(fixed_width=has_gaps), prior


def _diffuse_prior(R0: Array, z0: Array) -> Any:
    """A state has a proper prior or none: the library has no diffuse combinations of states."""
    n = len(z0)
    rows = R0.any(axis=1)
    known = R0.any(axis=0)
    if not rank(R0) == rows.sum() == known.sum():
        raise NotImplementedError("the prior is singular in a direction that is not one of the states")
    x0 = np.zeros(n)
    P0 = np.zeros((n, n))
    if known.any():
        x0[known], P0[np.ix_(known, known)] = covariance_prior(R0[np.ix_(rows, known)], z0[rows])
    diffuse = np.diag(~known).astype(float)
    return _initialization.Initialization.from_components(n, a=x0, Pstar=P0, Pinf=diffuse)


def _model(form: CovarianceForm, prior: Any) -> Any:
    """The last epoch has a step too, which goes unused."""
    n = len(form.x0)
    z = np.array(form.z).T
    model = _smoother.KalmanSmoother(len(z), n)
    model.bind(z)
    model["design"] = np.dstack(form.H)
    model["obs_cov"] = np.dstack(form.R)
    model["selection"] = np.eye(n)
    model["transition"] = np.dstack([*form.F, np.eye(n)])
    model["state_cov"] = np.dstack([*form.Q, np.zeros((n, n))])
    model["state_intercept"] = np.column_stack([*form.offset, np.zeros(n)])
    model.initialize(prior)
    return model


run = runner(prepare, "kalman+own")

"""The model that pykalman's three filters share.

They need the same number of measurements at every epoch, and the factored two a constant R, so the rows go
in whitened. One masked value makes the library skip its whole epoch, so only an epoch with no rows is masked,
and the others are padded.
"""

from typing import Any

import numpy as np

from ...cases.case import Case
from ...cases.forms import CovarianceForm, whitened
from ...cases.support.arrays import Array
from ._adapter import Outputs, Series, Work, padded


def batch(filter_class: Any, case: Case, form: CovarianceForm, Q: Array, in_full: bool) -> Work:
    """`filter` and `smooth`, each of which runs the filter."""
    kf, z = _model(filter_class, case, form, Q)

    def work() -> Outputs:
        names = "estimate", "covariance", "smoothed_estimate", "smoothed_covariance"
        values = *kf.filter(z), *kf.smooth(z)
        found = {name: value[: case.n_epochs] for name, value in zip(names, values, strict=True)}
        return found | _further_outputs(filter_class, form, found) if in_full else found

    return work


def factored(filter_class: Any, case: Case, in_full: bool) -> Work:
    """The batch methods take one Q. Where Q varies there is only `filter_update`, and so no smoother."""
    form = case.covariance_form()
    if not case.sigma.all():
        raise NotImplementedError("R is singular, and the library takes its Cholesky factor")
    Q = form.Q[0] if form.Q else np.eye(case.n)
    if all(np.array_equal(Q, other) for other in form.Q):
        return batch(filter_class, case, form, Q, in_full)
    kf, z = _model(filter_class, case, form, Q)

    def work() -> Outputs:
        series = Series()
        estimates, covariances = kf.filter(z[:2])
        series.add(estimate=estimates[0], covariance=covariances[0])
        x = estimates[1]
        P = covariances[1]
        series.add(estimate=x, covariance=P)
        for j in range(2, case.n_epochs):
            step = form.F[j - 1], form.offset[j - 1], form.Q[j - 1]
            x, P = kf.filter_update(x, P, z[j], *step, kf.observation_matrices[j])
            P = P.reshape(case.n, case.n)
            series.add(estimate=x, covariance=P)
        found = series.outputs()
        return found | _further_outputs(filter_class, form, found) if in_full else found

    return work


def _model(filter_class: Any, case: Case, form: CovarianceForm, Q: Array) -> tuple[Any, Array]:
    rows = [whitened(case, j) for j in range(case.n_epochs)]
    A = padded([partials for partials, _ in rows])
    z = np.ma.array(padded([values for _, values in rows]))
    for j, values in enumerate(form.z):
        if not len(values):
            z[j] = _masked(z.shape[1])
            A[j] = 1  # so that it matters if the mask is ignored
    F = form.F
    offset = form.offset
    if case.n_epochs == 1:
        # A single row of observations is read as a series of scalars, so an empty epoch follows it.
        A = np.vstack([A, A])
        z = np.ma.vstack([z, _masked(z.shape[1])])
        F = [np.eye(case.n)]
        offset = [np.zeros(case.n)]
    kf = filter_class(
        transition_matrices=np.array(F),
        transition_offsets=np.array(offset),
        transition_covariance=Q,
        observation_matrices=A,
        observation_covariance=_whitened_covariance(case, *z.shape),
        initial_state_mean=form.x0,
        initial_state_covariance=form.P0,
    )
    return kf, z


def _masked(width: int) -> Array:
    return np.ma.array(np.zeros(width), mask=True)


def _whitened_covariance(case: Case, n_epochs: int, width: int) -> Array:
    """The identity; or, with exact rows, one for each epoch that has zeros for those."""
    if case.sigma.all():
        return np.eye(width)
    R = np.tile(np.eye(width), (n_epochs, 1, 1))
    for j in range(case.n_epochs):
        exact = np.flatnonzero(case.sigma[case.rows(j)] == 0)
        R[j, exact, exact] = 0
    return R


def _further_outputs(filter_class: Any, form: CovarianceForm, found: Outputs) -> Outputs:
    """The predictions and the likelihood, by starting the filter again from each of its own estimates.

    A prediction is an update with no observation. `loglikelihood` gives only a total, for a constant R.
    """
    series = Series()
    x = form.x0
    P = form.P0
    for j in range(len(form.z)):
        if j:
            x, P = _prediction(
                filter_class, form, found["estimate"][j - 1], found["covariance"][j - 1], j - 1
            )
        series.add(predicted_estimate=x, predicted_covariance=P)
        series.add(log_likelihood=_log_likelihood(filter_class, form, x, P, j))
    return series.outputs()


def _prediction(filter_class: Any, form: CovarianceForm, x: Array, P: Array, j: int) -> tuple[Array, Array]:
    """Over step `j`. It is NaN if the library refuses the covariance."""
    kf = filter_class(n_dim_state=len(x))
    try:
        mean, covariance = kf.filter_update(x, P, None, form.F[j], form.offset[j], form.Q[j])
    except (ValueError, AssertionError):
        return x * np.nan, P * np.nan
    return mean, covariance.reshape(P.shape)


def _log_likelihood(filter_class: Any, form: CovarianceForm, x: Array, P: Array, j: int) -> float:
    """Of epoch j's rows as they are stated, given the prediction. It is NaN if the library refuses that."""
    z = form.z[j]
    if not len(z):
        return 0.0
    kf = filter_class(
        observation_matrices=form.H[j],
        observation_covariance=form.R[j],
        initial_state_mean=x,
        initial_state_covariance=P,
    )
    try:
        return kf.loglikelihood(np.ma.vstack([z, _masked(len(z))]))
    except (ValueError, AssertionError):
        return np.nan

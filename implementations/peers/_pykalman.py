"""The model that pykalman's three filters share.

They need the same number of measurements at every epoch, and the factored two a constant R, so the rows go
in whitened and padded.
"""

from typing import Any

import numpy as np

from ...cases.case import Case
from ...cases.forms import CovarianceForm
from ...cases.shapes import Array
from ._adapter import Outputs, Work, padded_rows, stacked


def batch(filter_class: Any, case: Case, form: CovarianceForm, Q: Array) -> Work:
    """`filter` and `smooth`, each of which runs the filter."""
    kf, z = _model(filter_class, case, form, Q)

    def work() -> Outputs:
        names = "estimate", "covariance", "smoothed_estimate", "smoothed_covariance"
        values = *kf.filter(z), *kf.smooth(z)
        return {name: value[: case.n_epochs] for name, value in zip(names, values, strict=True)}

    return work


def factored(filter_class: Any, case: Case) -> Work:
    """The batch methods take one Q. Where Q varies there is only `filter_update`, and so no smoother."""
    form = case.covariance_form()
    Q = form.Q[0] if form.Q else np.eye(case.n)
    if all(np.array_equal(Q, other) for other in form.Q):
        return batch(filter_class, case, form, Q)
    kf, z = _model(filter_class, case, form, Q)

    def work() -> Outputs:
        x, P = kf.filter(z[:2])
        states = list(zip(x, P, strict=True))
        for j in range(2, case.n_epochs):
            step = form.F[j - 1], form.offset[j - 1], form.Q[j - 1]
            x, P = kf.filter_update(*states[-1], z[j], *step, kf.observation_matrices[j])
            states.append((x, P.reshape(case.n, case.n)))
        return stacked(states)

    return work


def _model(filter_class: Any, case: Case, form: CovarianceForm, Q: Array) -> tuple[Any, Array]:
    A, z = padded_rows(case.information_form())
    F = form.F
    offset = form.offset
    if case.n_epochs == 1:
        # A single row of observations is read as a series of scalars, so an empty epoch follows it.
        A = np.vstack([A, 0 * A])
        z = np.vstack([z, 0 * z])
        F = [np.eye(case.n)]
        offset = [np.zeros(case.n)]
    kf = filter_class(
        transition_matrices=np.array(F),
        transition_offsets=np.array(offset),
        transition_covariance=Q,
        observation_matrices=A,
        observation_covariance=np.eye(z.shape[1]),
        initial_state_mean=form.x0,
        initial_state_covariance=form.P0,
    )
    return kf, z

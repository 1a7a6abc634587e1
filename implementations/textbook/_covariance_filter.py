"""The Kalman filter and Rauch–Tung–Striebel smoother, with the update of P left to the caller."""

from collections.abc import Callable

import numpy as np

from ...cases.case import Case
from ...cases.forms import CovarianceForm
from ...cases.support.arrays import Array
from ._cholesky import solve_definite

Update = Callable[[Array, Array, Array, Array], Array]
"""From P, K, H and R to the updated P."""


def filter_and_smooth(case: Case, update: Update) -> dict[str, Array]:
    if "exact" in case.features:
        raise NotImplementedError("something is known exactly, and the smoother inverts each covariance")
    form = case.covariance_form()
    with np.errstate(all="ignore"):
        x, P, residual_sum = _filter(form, update)
        smoothed_x, smoothed_P = _smooth(form, x, P)
    filtered = {"estimate": x, "covariance": P, "residual_sum": residual_sum}
    return filtered | {"smoothed_estimate": smoothed_x, "smoothed_covariance": smoothed_P}


def _symmetric(P: Array) -> Array:
    """P made symmetric. Unstable dynamics would amplify any difference between its two triangles."""
    return (P + P.T) / 2


def _predict(form: CovarianceForm, j: int, x: Array, P: Array) -> tuple[Array, Array]:
    F = form.F[j]
    return F @ x + form.offset[j], _symmetric(F @ P @ F.T + form.Q[j])


def _filter(form: CovarianceForm, update: Update) -> tuple[Array, Array, Array]:
    """Run the Kalman filter.

    Σ is the sum of the squared, normalised innovations.
    """
    x = form.x0
    P = form.P0
    means = []
    covariances = []
    squares = []
    for j, (H, R, z) in enumerate(zip(form.H, form.R, form.z, strict=True)):
        if j:
            x, P = _predict(form, j - 1, x, P)
        innovation = z - H @ x
        PHt = P @ H.T
        solved = solve_definite(H @ PHt + R, np.column_stack([PHt.T, innovation]))
        K = solved[:, :-1].T
        x = x + K @ innovation
        P = _symmetric(update(P, K, H, R))
        means.append(x)
        covariances.append(P)
        squares.append(innovation @ solved[:, -1])
    return np.array(means), np.array(covariances), np.cumsum(squares)


def _smooth(form: CovarianceForm, x: Array, P: Array) -> tuple[Array, Array]:
    x = x.copy()
    P = P.copy()
    for j in reversed(range(len(form.F))):
        predicted_x, predicted_P = _predict(form, j, x[j], P[j])
        C = solve_definite(predicted_P, form.F[j] @ P[j].T).T
        x[j] += C @ (x[j + 1] - predicted_x)
        P[j] = _symmetric(P[j] + C @ (P[j + 1] - predicted_P) @ C.T)
    return x, P

"""The normal equations, Eqs. 2-15 and 2-16, with the information filter's time update.

The filter carries the quadratic form ``N = [[Λ, d], [dᵀ, c]]``, where c is the sum of the squares of z.
Σ is Eq. 2-14, with this form standing in for the data of earlier epochs.
"""

import numpy as np
from scipy.linalg import block_diag

from ...cases.case import Case
from ...cases.forms import InformationForm
from ...cases.support.arrays import Array
from ..declining import decline_features
from ._cholesky import solve_definite


def run(case: Case) -> dict[str, Array]:
    """The filter's estimates, covariances and Σ, for any case of format 1."""
    decline_features(case, "actual-correlations")
    form = case.information_form()
    n = case.n
    x = np.empty((case.n_epochs, n))
    P = np.empty((case.n_epochs, n, n))
    residual_sum = np.empty(case.n_epochs)
    with np.errstate(all="ignore"):
        N = _squared(form.R0, form.z0)
        for j in range(case.n_epochs):
            if j:
                N = _time_update(N, *_substitution(case, form, j - 1), form.zw[j - 1])
            past = N
            N = past + _squared(form.A[j], form.z[j])  # Eq. 2-15
            solved = solve_definite(N[:n, :n], np.column_stack([np.eye(n), N[:n, n]]))  # Eq. 2-16
            P[j] = solved[:, :n]
            x[j] = solved[:, n]
            if j and not len(form.z[j]):
                residual_sum[j] = residual_sum[j - 1]
            else:
                augmented = np.append(x[j], -1.0)
                residual = form.A[j] @ x[j] - form.z[j]
                residual_sum[j] = augmented @ past @ augmented + residual @ residual
    return {"estimate": x, "covariance": P, "residual_sum": residual_sum}


def _squared(A: Array, z: Array) -> Array:
    rows = np.column_stack([A, z])
    return rows.T @ rows


def _substitution(case: Case, form: InformationForm, j: int) -> tuple[Array, Array]:
    """X and ``Rw w`` as linear functions of ``[u, X']``, where u is w, or the old p as in Eq. 3-9."""
    n = case.n
    Phi = form.Phi[j]
    Rw = form.Rw[j][:, None]
    k = len(Rw)
    if case.M is None:
        X = np.linalg.solve(Phi, np.hstack([-form.G[j], np.eye(n)]))
        return np.asarray(X, float), Rw * np.eye(k, k + n)
    X = np.hstack([-Phi[:, :k], np.eye(n)])
    X[:k] = np.eye(k, k + n)
    return X, Rw * np.hstack([-Phi[:k, :k], np.eye(k, n)])


def _time_update(N: Array, X: Array, noise: Array, zw: Array) -> Array:
    """Substitute, add the noise equation 3-8, and eliminate u."""
    k = len(zw)
    T = np.asarray(block_diag(X, [[1.0]]))
    joint = T.T @ N @ T + _squared(noise, zw)
    joint = (joint + joint.T) / 2
    reduced = joint[k:, k:] - joint[k:, :k] @ solve_definite(joint[:k, :k], joint[:k, k:])
    return (reduced + reduced.T) / 2


run.algorithm = "normal-equations"  # pyright: ignore[reportFunctionMemberAccess]

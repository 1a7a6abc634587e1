"""A case epoch by epoch, in the three forms that filters take.

There are N epochs and n states. An epoch has m measurement rows, and a step has n_w noise inputs.
"""

from dataclasses import dataclass

import numpy as np

from . import exact, factors, roots
from .form_use import note_covariance_form
from .limits import MAX_ENTRIES
from .problem import Problem
from .shapes import Array


@dataclass(frozen=True, kw_only=True)
class InformationForm:
    """The problem as data equations. Every ν has unit covariance.

    Attributes:
        R0, z0: n×n and n. The prior ``R0 X = z0 − ν``. `R0` may be singular, and need not be triangular.
        A, z: N entries, m×n and m. The measurements ``A[j] X = z[j] − ν``.
        Phi, G: N−1 entries, n×n and n×n_w. The step ``X' = Phi[j] X + G[j] w``. For epoch-state dynamics
            `Phi` is the whole transition (Eq. 3-4), which is singular where M is 0.
        Rw, zw: N−1 entries, n_w each. The noise ``Rw[j] w = zw[j] − ν``, where `Rw[j]` is a diagonal.
    """

    R0: Array
    z0: Array
    A: list[Array]
    z: list[Array]
    Phi: list[Array]
    G: list[Array]
    Rw: list[Array]
    zw: list[Array]


@dataclass(frozen=True, kw_only=True)
class CovarianceForm:
    """The problem as means and covariances.

    Attributes:
        x0, P0: n and n×n. The prior ``X ~ N(x0, P0)``.
        H, R, z: N entries, m×n, m×m and m. The measurements ``z[j] = H[j] X + N(0, R[j])``.
        F, Q, offset: N−1 entries, n×n, n×n and n. The step ``X' = F[j] X + offset[j] + N(0, Q[j])``.
    """

    x0: Array
    P0: Array
    H: list[Array]
    R: list[Array]
    z: list[Array]
    F: list[Array]
    Q: list[Array]
    offset: list[Array]


@dataclass(frozen=True, kw_only=True)
class FactorForm:
    """The covariance form, with a root S in place of each covariance ``S Sᵀ``.

    Rounding a covariance can wipe out its thin directions. No root here comes from a rounded covariance.

    Attributes:
        x0, P0_root: n and n×n. The prior's mean and root, which is upper triangular with a positive diagonal.
        H, R_root, z: N entries, m×n, m×m and m. The measurements ``z[j] = H[j] X + R_root[j] ν``.
            `R_root[j]` is lower triangular with a positive diagonal, and ν has unit covariance.
        F, Q_root, offset: N−1 entries, n×n, n×n_w and n. The step ``X' = F[j] X + offset[j] + Q_root[j] ν``.
    """

    x0: Array
    P0_root: Array
    H: list[Array]
    R_root: list[Array]
    z: list[Array]
    F: list[Array]
    Q_root: list[Array]
    offset: list[Array]


Form = InformationForm | CovarianceForm | FactorForm


def transitions(case: Problem) -> tuple[Array, Array, Array, Array]:
    """Any kind of dynamics as ``X' = Phi X + G w`` with ``Rw w = zw − ν`` (Eq. 3-1), without rounding.

    Returns:
        `Phi`, `G`, `Rw` and `zw`, stacked by step: (N−1)×n×n, (N−1)×n×n_w, (N−1)×n_w and (N−1)×n_w.
    """
    steps = case.n_epochs - 1
    Phi = np.tile(np.eye(case.n), (steps, 1, 1))
    if case.Rw is None or case.zw is None:
        return Phi, np.zeros((steps, case.n, 0)), np.zeros((steps, 0)), np.zeros((steps, 0))
    if case.Phi is not None and case.G is not None:
        return case.Phi.copy(), case.G.copy(), case.Rw.copy(), case.zw.copy()
    p = range(case.n_p)
    Phi[:, p, p] = case.M
    Phi[:, case.n_p : case.q, : case.n_p] = case.Vp
    G = np.tile(np.eye(case.n, case.n_p), (steps, 1, 1))
    return Phi, G, case.Rw.copy(), case.zw.copy()


def transition(case: Problem, j: int) -> tuple[Array, Array, Array, Array]:
    """The step from epoch `j`, as `transitions` has it. The arrays may be the case's own."""
    if case.Rw is None or case.zw is None:
        return np.eye(case.n), np.zeros((case.n, 0)), np.zeros(0), np.zeros(0)
    if case.Phi is not None and case.G is not None:
        return case.Phi[j], case.G[j], case.Rw[j], case.zw[j]
    Phi = np.eye(case.n)
    if case.M is not None and case.Vp is not None:
        Phi[: case.n_p, : case.n_p] = np.diag(case.M[j])
        Phi[case.n_p : case.q, : case.n_p] = case.Vp[j]
    return Phi, np.eye(case.n, case.n_p), case.Rw[j], case.zw[j]


def correlation(case: Problem, j: int) -> Array | None:
    """The m×m correlation matrix of epoch `j`'s rows, or ``None`` if the case has no correlations."""
    if case.corr is None:
        return None
    rows = case.rows(j)
    return case.corr[rows, : rows.stop - rows.start]


def whitened(case: Problem, j: int) -> tuple[Array, Array]:
    """`A` (m×n) and `z` (m) of epoch `j`, scaled so that their errors have unit covariance."""
    rows = case.rows(j)
    data = np.column_stack([case.A[rows], case.z[rows]]) / case.sigma[rows, None]
    corr = correlation(case, j)
    if corr is not None and len(corr):
        from scipy.linalg import solve_triangular

        data = solve_triangular(np.linalg.cholesky(corr), data, lower=True)
    return data[:, :-1].copy(), data[:, -1].copy()


def information_form(case: Problem) -> InformationForm:
    """See `Case.information_form`."""
    measurements = [whitened(case, j) for j in range(case.n_epochs)]
    Phi, G, Rw, zw = transitions(case)
    return InformationForm(
        R0=case.R0.copy(),
        z0=case.z0.copy(),
        A=[A for A, _ in measurements],
        z=[z for _, z in measurements],
        Phi=list(Phi),
        G=list(G),
        Rw=list(Rw),
        zw=list(zw),
    )


def covariance_form(case: Problem) -> CovarianceForm:
    """See `Case.covariance_form`."""
    _require_covariances(case)
    note_covariance_form()
    x0, P0 = factors.covariance_prior(case.R0, case.z0)
    F, Q_root, offset = _steps(case)
    return CovarianceForm(
        x0=x0,
        P0=P0,
        H=_by_epoch(case, case.A),
        R=[_measurement_covariance(case, j) for j in range(case.n_epochs)],
        z=_by_epoch(case, case.z),
        F=F,
        Q=[root @ root.T for root in Q_root],
        offset=offset,
    )


def factor_form(case: Problem) -> FactorForm:
    """See `Case.factor_form`."""
    _require_covariances(case)
    x0, P0_root = roots.mean_and_root(case.R0, case.z0)
    F, Q_root, offset = _steps(case)
    return FactorForm(
        x0=x0,
        P0_root=P0_root,
        H=_by_epoch(case, case.A),
        R_root=[_measurement_root(case, j) for j in range(case.n_epochs)],
        z=_by_epoch(case, case.z),
        F=F,
        Q_root=Q_root,
        offset=offset,
    )


def _require_covariances(case: Problem) -> None:
    if exact.rank(case.R0) < case.n:
        raise NotImplementedError("the prior is singular, so it has no covariance")
    if (np.bincount(case.epoch) ** 2).sum() > MAX_ENTRIES:
        raise NotImplementedError("an epoch has too many rows for a full measurement covariance")


def _by_epoch(case: Problem, array: Array) -> list[Array]:
    return [array[case.rows(j)].copy() for j in range(case.n_epochs)]


def _measurement_covariance(case: Problem, j: int) -> Array:
    sigma = case.sigma[case.rows(j)]
    corr = correlation(case, j)
    return np.diag(sigma**2) if corr is None else corr * np.outer(sigma, sigma)


def _measurement_root(case: Problem, j: int) -> Array:
    sigma = case.sigma[case.rows(j)]
    corr = correlation(case, j)
    if corr is None or not len(corr):
        return np.diag(sigma)
    return roots.measurement_root(sigma, corr)


def _steps(case: Problem) -> tuple[list[Array], list[Array], list[Array]]:
    """Each step's `F`, `Q_root` and `offset`."""
    Phi, G, Rw, zw = transitions(case)
    Q_root = G / Rw[:, None, :]
    offset = (Q_root @ zw[..., None])[..., 0]
    return list(Phi), list(Q_root), list(offset)

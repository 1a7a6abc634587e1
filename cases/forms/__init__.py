"""A case epoch by epoch, in the three forms that filters take. Read this file first.

`to_keys` goes back from a form to a case. `slots` and `missing_rows` make the optional views of a form.

There are N epochs and n states. An epoch has m measurement rows, and a step has n_w noise inputs.

A slot that is not active holds a placeholder: white noise of variance 1, which no other state and no
measurement sees. So a filter with fixed slots meets no singular covariance because of it.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..linalg import exact, factors, roots
from ..model.free_states import free_states_of
from ..model.problem import Problem
from ..model.transitions import has_unbounded_noise, known_input, transitions
from ..support.arrays import Array
from ..support.limits import MAX_ENTRIES
from .use import note_covariance_form


@dataclass(frozen=True, kw_only=True)
class InformationForm:
    """The problem as data equations. Every ν has unit covariance.

    Attributes:
        R0, z0: n×n and n. The prior ``R0 X = z0 − ν``. `R0` may be singular, and need not be triangular.
        A, z: N entries, m×n and m. The measurements ``A[j] X = z[j] − ν``.
        Phi, G: N−1 entries, n×n and n×n_w. The step ``X' = Phi[j] X + offset[j] + G[j] w``. For epoch-state
            dynamics `Phi` is the whole transition (Eq. 3-4), which is singular where M is 0.
        Rw, zw: N−1 entries, n_w each. The noise ``Rw[j] w = zw[j] − ν``, where `Rw[j]` is a diagonal.
            A full `Rw` of the case is taken into `G`.
        offset: N−1 entries, n each. A form that is written by hand may leave it out.
        active: N×n booleans, for a case with changing states: which slots hold one.
    """

    R0: Array
    z0: Array
    A: list[Array]
    z: list[Array]
    Phi: list[Array]
    G: list[Array]
    Rw: list[Array]
    zw: list[Array]
    offset: list[Array] = None  # pyright: ignore[reportAssignmentType]
    active: NDArray[np.bool_] | None = None


@dataclass(frozen=True, kw_only=True)
class CovarianceForm:
    """The problem as means and covariances.

    Attributes:
        x0, P0: n and n×n. The prior ``X ~ N(x0, P0)``.
        H, R, z: N entries, m×n, m×m and m. The measurements ``z[j] = H[j] X + N(0, R[j])``.
        F, Q, offset: N−1 entries, n×n, n×n and n. The step ``X' = F[j] X + offset[j] + N(0, Q[j])``.
        active: N×n booleans, for a case with changing states: which slots hold one.
    """

    x0: Array
    P0: Array
    H: list[Array]
    R: list[Array]
    z: list[Array]
    F: list[Array]
    Q: list[Array]
    offset: list[Array]
    active: NDArray[np.bool_] | None = None


@dataclass(frozen=True, kw_only=True)
class FactorForm:
    """The covariance form, with a root S in place of each covariance ``S Sᵀ``.

    Rounding a covariance can wipe out its thin directions. No root here comes from a rounded covariance.
    A diagonal has a zero only where something is known exactly.

    Attributes:
        x0, P0_root: n and n×n. The prior's mean and root, which is upper triangular with a positive diagonal.
        H, R_root, z: N entries, m×n, m×m and m. The measurements ``z[j] = H[j] X + R_root[j] ν``.
            `R_root[j]` is lower triangular with a positive diagonal, and ν has unit covariance.
        F, Q_root, offset: N−1 entries, n×n, n×n_w and n. The step ``X' = F[j] X + offset[j] + Q_root[j] ν``.
        active: N×n booleans, for a case with changing states: which slots hold one.
    """

    x0: Array
    P0_root: Array
    H: list[Array]
    R_root: list[Array]
    z: list[Array]
    F: list[Array]
    Q_root: list[Array]
    offset: list[Array]
    active: NDArray[np.bool_] | None = None


Form = InformationForm | CovarianceForm | FactorForm


def correlation(case: Problem, j: int) -> Array | None:
    """The m×m correlation matrix of epoch `j`'s rows, or ``None`` if the case has no correlations."""
    if case.corr is None:
        return None
    rows = case.rows(j)
    return case.corr[rows, : rows.stop - rows.start]


def actual_correlation(case: Problem, j: int) -> Array | None:
    """As `correlation`, under the true statistics."""
    if case.actual_corr is None:
        return correlation(case, j)
    rows = case.rows(j)
    return case.actual_corr[rows, : rows.stop - rows.start]


def whitened(case: Problem, j: int) -> tuple[Array, Array]:
    """`A` (m×n) and `z` (m) of epoch `j`, scaled so that their errors have unit covariance.

    An exact row is left as it is.
    """
    rows = case.rows(j)
    sigma = case.sigma[rows, None]
    data = np.column_stack([case.A[rows], case.z[rows]]) / np.where(sigma > 0, sigma, 1.0)
    corr = correlation(case, j)
    if corr is not None and len(corr):
        from scipy.linalg import solve_triangular

        data = solve_triangular(np.linalg.cholesky(corr), data, lower=True)
    return data[:, :-1].copy(), data[:, -1].copy()


def information_form(case: Problem) -> InformationForm:
    """See `Case.information_form`."""
    if free_states_of(case).is_exact:
        raise NotImplementedError("something is known exactly, which has no information form")
    measurements = [whitened(case, j) for j in range(case.n_epochs)]
    Phi, G, Rw, zw = _independent_inputs(case)
    return InformationForm(
        R0=filled_prior(case),
        z0=case.z0.copy(),
        A=[A for A, _ in measurements],
        z=[z for _, z in measurements],
        Phi=Phi,
        G=G,
        Rw=Rw,
        zw=zw,
        offset=[known_input(case, j).copy() for j in range(case.n_epochs - 1)],
        active=_active(case),
    )


def covariance_form(case: Problem) -> CovarianceForm:
    """See `Case.covariance_form`."""
    _require_covariances(case)
    note_covariance_form(case)
    if case.sigma0 is None:
        x0, P0 = factors.covariance_prior(filled_prior(case), case.z0)
    else:
        x0, P0, _ = roots.singular_prior(filled_prior(case), case.z0, case.sigma0)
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
        active=_active(case),
    )


def factor_form(case: Problem) -> FactorForm:
    """See `Case.factor_form`."""
    _require_covariances(case)
    if case.sigma0 is None:
        x0, P0_root = roots.mean_and_root(filled_prior(case), case.z0)
    else:
        x0, _, P0_root = roots.singular_prior(filled_prior(case), case.z0, case.sigma0)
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
        active=_active(case),
    )


def _require_covariances(case: Problem) -> None:
    if exact.rank(filled_prior(case)) < case.n:
        raise NotImplementedError("the prior is singular, so it has no covariance")
    if has_unbounded_noise(case):
        raise NotImplementedError("a state enters with no prior, so it has no covariance")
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


def _active(case: Problem) -> NDArray[np.bool_] | None:
    return None if case.active is None else case.active.copy()


def filled_prior(case: Problem) -> Array:
    """`R0` (n×n), with the placeholder of each slot that is empty at epoch 0. Nothing is rounded."""
    return case.R0 + np.diag(~case.slots(0))


def _independent_inputs(case: Problem) -> tuple[list[Array], list[Array], list[Array], list[Array]]:
    """Each step's `Phi`, `G`, diagonal `Rw` and `zw`, with an input for each placeholder."""
    Phi, G, Rw, zw = map(list, transitions(case))
    for j in range(case.n_epochs - 1):
        if Rw[j].ndim == 2:
            G[j] = roots.noise_root(G[j], Rw[j])
            Rw[j] = np.ones(len(zw[j]))
        if case.active is not None:
            empty_slots = np.eye(case.n)[:, ~case.active[j + 1]]
            G[j] = np.hstack([G[j], empty_slots])
            Rw[j] = np.append(Rw[j], np.ones(empty_slots.shape[1]))
            zw[j] = np.append(zw[j], np.zeros(empty_slots.shape[1]))
    return Phi, G, Rw, zw


def _steps(case: Problem) -> tuple[list[Array], list[Array], list[Array]]:
    """Each step's `F`, `Q_root` and `offset`. The offset includes the mean of the noise."""
    Phi, G, Rw, zw = _independent_inputs(case)
    Q_root = [inputs / weights for inputs, weights in zip(G, Rw, strict=True)]
    offset = [known_input(case, j) + root @ zw[j] for j, root in enumerate(Q_root)]
    return Phi, Q_root, offset

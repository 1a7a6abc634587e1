"""What a Kalman filter reports of an update, from an SRIF's arrays before and after it.

With W the inverse covariance of the measurement errors, S the covariance of the innovations, and R⁻ and R the
information roots before and after::

    K = R⁻¹ R⁻ᵀ Aᵀ W        det S = (det R / det R⁻)² / det W
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from ...cases import forms
from ...cases.case import Case
from ...cases.support.arrays import Array
from .epochs import Epoch
from .linalg import back_substitute


class ExactUpdate(NamedTuple):
    """What exact rows do to an error ``S ν``, where ν is unit noise.

    Attributes:
        gain: Their columns of K, as rows.
        unseen: Orthonormal columns that span the ν which they do not see.
        innovation_root: An upper triangular root of the covariance of their innovations.
    """

    gain: Array
    unseen: Array
    innovation_root: Array


def exact_update(S: Array, partials: Array) -> ExactUpdate:
    """The update by exact rows with these `partials`, from a QR factorisation of ``(partials S)ᵀ``."""
    count = len(partials)
    if not count:
        return ExactUpdate(np.zeros((0, len(S))), np.eye(S.shape[1]), np.zeros((0, 0)))
    Q, R = np.linalg.qr((partials @ S).T, mode="complete")
    return ExactUpdate(back_substitute(R[:count], (S @ Q[:, :count]).T), Q[:, count:], R[:count])


def of_innovations(
    case: Case, j: int, epoch: Epoch, before: tuple[Array, Array], root: Array
) -> dict[str, Array]:
    """The outputs that have an entry for each row of epoch `j`.

    Args:
        before: The estimate and a root of its covariance, before the update.
        root: A root of the covariance after it, with a column for each slot.
    """
    x, S = before
    rows = case.rows(j)
    A = case.A[rows]
    sigma = case.sigma[rows]
    is_exact = sigma == 0
    free = epoch.updated.exact_constraints.free
    gain = (epoch.A @ root[np.ix_(free, free)]) @ root[:, free].T
    if (L := _correlation_root(case, j)) is not None:
        gain = solve_triangular(L, gain, lower=True, trans=1, check_finite=False)
    gain /= np.where(is_exact, 1.0, sigma)[:, None]
    if is_exact.any():
        alone = exact_update(S, A[is_exact]).gain
        gain[is_exact] = alone - (alone @ A.T) @ gain
    variance = np.square(A @ S).sum(axis=1) + sigma**2
    return {"innovation": case.z[rows] - A @ x, "innovation_variance": variance, "gain": gain}


def log_of_normalisation(case: Case, j: int, epoch: Epoch, S: Array) -> float:
    """Half the logarithm of ``det 2πS`` at epoch `j`, where the root before the update is `S`."""
    rows = case.rows(j)
    sigma = case.sigma[rows]
    if not len(sigma):
        return 0.0
    factors = [sigma[sigma > 0], epoch.updated.info.R.diagonal() / epoch.after_exact_rows.R.diagonal()]
    if not sigma.all():
        factors.append(exact_update(S, case.A[rows][sigma == 0]).innovation_root.diagonal())
    if (L := _correlation_root(case, j)) is not None:
        factors.append(L.diagonal())
    return float(np.log(np.abs(np.concatenate(factors))).sum()) + len(sigma) * math.log(2 * math.pi) / 2


def _correlation_root(case: Case, j: int) -> Array | None:
    corr = forms.correlation(case, j)
    return None if corr is None or not len(corr) else np.linalg.cholesky(corr).astype(float)

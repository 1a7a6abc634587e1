"""The true covariance of a filter and smoother that assume the wrong statistics (Section V).

Each triangularisation turns the noise of its rows as it turns the rows. So all that is needed is its
orthogonal factor, and a square root Λ of the true covariance of each noise that enters.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from ...cases import exact, forms
from ...cases.case import Case
from ...cases.shapes import Array
from .dynamics import Step, row_order
from .information import InformationArray
from .linalg import back_substitute, compress
from .smoother import carry_back, noise_gain


class Mixing(NamedTuple):
    """A triangularisation leaves the noise ``old @ ν + new @ ζ``: ν is the array's, ζ fresh unit noise."""

    old: Array
    new: Array


def prior_noise(case: Case) -> Array:
    """Λ with ``Λ actual_R0 = R0`` (Eq. 5-2), turned as the prior is when it is triangularised."""
    rotation = _orthogonal_factor(np.column_stack([case.R0, case.z0]), case.n)
    if case.actual_R0 is None or np.array_equal(case.actual_R0, case.R0):
        return rotation
    rows = case.actual_R0[case.actual_R0.any(axis=1)]
    if not len(rows):
        return np.zeros((case.n, 0))
    columns = exact.independent_columns(rows)
    Q, R = np.linalg.qr(rows[:, columns])
    return rotation @ solve_triangular(R, case.R0[:, columns].T, trans=1).T @ Q.T


def measurement_mixing(case: Case, j: int, before: InformationArray) -> Mixing:
    """Eq. 5-9, for the measurement update of epoch `j`."""
    measurements = np.column_stack(forms.whitened(case, j))
    rotation = _orthogonal_factor(np.vstack([before.rows, measurements]), case.n)
    old = rotation[:, : case.n]
    new = rotation[:, case.n :]
    if case.actual_sigma is None:
        return Mixing(old, new)
    ratio = case.actual_sigma[case.rows(j)] / case.sigma[case.rows(j)]
    corr = forms.correlation(case, j)
    if corr is None or not len(corr):
        return Mixing(old, new * ratio)
    L = np.linalg.cholesky(corr)
    return Mixing(old, new @ solve_triangular(L, ratio[:, None] * L, lower=True))


def time_mixing(case: Case, j: int, before: InformationArray, step: Step) -> Mixing:
    """Eq. 5-13, for the time update after epoch `j`. Its rows are ν*, then the noise of the new array."""
    Rw = step.dynamics.Rw
    stacked = step.dynamics.stacked(before)
    order = row_order(step.dynamics, len(stacked))
    rotation = _orthogonal_factor(stacked[order], len(stacked))[:, np.argsort(order)]
    ratio = 1.0 if case.actual_Rw is None else Rw / case.actual_Rw[j]
    return Mixing(rotation[:, len(Rw) :], rotation[:, : len(Rw)] * ratio)


def actual_covariances(
    case: Case,
    predicted: Sequence[InformationArray],
    updated: Sequence[InformationArray],
    steps: Sequence[Step],
) -> tuple[Array, Array]:
    """The filtered and the smoothed actual covariance, from the arrays before and after each measurement."""
    measured = [measurement_mixing(case, j, info) for j, info in enumerate(predicted)]
    mapped = [time_mixing(case, j, updated[j], step) for j, step in enumerate(steps)]
    noise = [_mixed(measured[0], prior_noise(case))]
    for time, measurement in zip(mapped, measured[1:], strict=True):
        after_step = _mixed(time, noise[-1])[-case.n :]
        noise.append(_mixed(measurement, after_step))
    filtered = [back_substitute(info.R, root) for info, root in zip(updated, noise, strict=True)]  # 5-4

    # The smoothed error is K ν + C ζ, with ν the filter's noise at that epoch and ζ all later noise.
    K = back_substitute(updated[-1].R, np.eye(case.n))
    C = np.zeros((case.n, 0))
    smoothed = [filtered[-1]]
    for j in reversed(range(len(steps))):
        K, C = _error_gains(steps[j], mapped[j], measured[j + 1], K, C)
        smoothed.append(np.hstack([K @ noise[j], C]))
    return np.array([L @ L.T for L in filtered]), np.array([L @ L.T for L in reversed(smoothed)])


def _error_gains(step: Step, time: Mixing, measurement: Mixing, K: Array, C: Array) -> tuple[Array, Array]:
    """Take K and C back through a measurement update and the time update before it (Eq. 4-8)."""
    gain = np.hstack([noise_gain(step), carry_back(step, K @ measurement.old)])
    later = carry_back(step, np.hstack([K @ measurement.new, C]))
    return gain @ time.old, compress(np.hstack([gain @ time.new, later]))


def _mixed(mixing: Mixing, root: Array) -> Array:
    """Eqs. 5-10 and 5-14."""
    return compress(np.hstack([mixing.old @ root, mixing.new]))


def _orthogonal_factor(rows: Array, kept: int) -> Array:
    """The first rows of the Q that `triangle` applies to the same array."""
    return np.linalg.qr(rows)[0].T[:kept]

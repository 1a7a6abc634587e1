"""The true covariance of a filter and smoother that assume the wrong statistics (Section V).

Each triangularisation rotates the noise of its rows along with the rows. So all that is needed is its
orthogonal factor, and a square root Λ of the true covariance of each noise that enters.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from ...cases import forms
from ...cases.case import Case
from ...cases.linalg import exact
from ...cases.model.transitions import as_matrix
from ...cases.support.arrays import Array
from .dynamics import Step, row_order
from .epochs import Epoch, prior_rows
from .information import InformationArray
from .linalg import back_substitute, compress, divide
from .smoother import carry_back, noise_gain


class Mixing(NamedTuple):
    """The noise after a triangularisation, ``old @ ν + new @ ζ``: ν is the array's, ζ fresh unit noise."""

    old: Array
    new: Array


def prior_noise(case: Case) -> Array:
    """Λ with ``Λ actual_R0 = R0`` (Eq. 5-2), rotated as the prior is when it is triangularised."""
    stated, exact_constraints = prior_rows(case)
    rotation = _orthogonal_factor(stated, len(exact_constraints.free))
    if case.actual_R0 is None or np.array_equal(case.actual_R0, case.R0):
        return rotation
    rows = case.actual_R0[case.actual_R0.any(axis=1)]
    if not len(rows):
        return rotation[:, :0]
    columns = exact.independent_columns(rows)
    Q, R = np.linalg.qr(rows[:, columns])
    return rotation @ solve_triangular(R, case.R0[:, columns].T, trans=1).T @ Q.T


def measurement_mixing(case: Case, j: int, epoch: Epoch) -> Mixing:
    """Eq. 5-9, for the noisy rows of epoch `j`."""
    n = len(epoch.after_exact_rows.names)
    rotation = _orthogonal_factor(
        np.vstack([epoch.after_exact_rows.rows, np.column_stack([epoch.A, epoch.z])]), n
    )
    old = rotation[:, :n]
    new = rotation[:, n:]
    if not len(epoch.z) or (case.actual_sigma is None and case.actual_corr is None):
        return Mixing(old, new)
    sigma = case.sigma[case.rows(j)]
    true_sigma = sigma if case.actual_sigma is None else case.actual_sigma[case.rows(j)]
    ratio = true_sigma / np.where(sigma > 0, sigma, 1.0)
    corr = forms.correlation(case, j)
    true_corr = forms.actual_correlation(case, j)
    if true_corr is None:
        return Mixing(old, new * ratio)
    root = ratio[:, None] * np.linalg.cholesky(true_corr)
    return Mixing(
        old, new @ (root if corr is None else solve_triangular(np.linalg.cholesky(corr), root, lower=True))
    )


def step_mixing(before: InformationArray, step: Step, true_Rw: Array | None = None) -> Mixing:
    """Eq. 5-13. Its rows are ν*, then the noise of the new array."""
    Rw = as_matrix(step.dynamics.Rw)
    stacked = step.dynamics.stacked(before)
    order = row_order(step.dynamics, stacked)
    rotation = _orthogonal_factor(stacked[order], stacked.shape[1] - 1)[:, np.argsort(order)]
    new = rotation[:, : len(Rw)]
    if true_Rw is not None and true_Rw.ndim == 1:
        new = new @ (Rw / np.where(true_Rw > 0, true_Rw, 1.0))
    elif true_Rw is not None:
        new = new @ divide(true_Rw.T, Rw.T).T
    return Mixing(rotation[:, len(Rw) :], new)


def actual_covariances(case: Case, epochs: Sequence[Epoch]) -> tuple[Array, Array]:
    """The filtered and the smoothed actual covariance, from every epoch of the filter."""
    measured = [_of_all_rows(case, j, epoch) for j, epoch in enumerate(epochs)]
    steps = [epoch.step for epoch in epochs if epoch.step is not None]
    mapped = [
        step_mixing(epochs[j].updated.info, step, None if case.actual_Rw is None else case.actual_Rw[j])
        for j, step in enumerate(steps)
    ]
    noise = [_mixed(measured[0], prior_noise(case))]
    for step, time, measurement in zip(steps, mapped, measured[1:], strict=True):
        after_step = _mixed(time, noise[-1])[len(step.rows) :]
        noise.append(_mixed(measurement, after_step))
    filtered = [
        back_substitute(epoch.updated.info.R, root) for epoch, root in zip(epochs, noise, strict=True)
    ]  # 5-4

    # The smoothed error is K ν + C ζ, with ν the filter's noise at that epoch and ζ all later noise.
    R = epochs[-1].updated.info.R
    K = back_substitute(R, np.eye(len(R)))
    C = np.zeros((len(R), 0))
    smoothed = [filtered[-1]]
    for j in reversed(range(len(steps))):
        if (restriction := epochs[j + 1].restriction) is not None:
            K = carry_back(restriction, K)
            C = carry_back(restriction, C)
        K, C = _error_gains(steps[j], mapped[j], measured[j + 1], K, C)
        smoothed.append(np.hstack([K @ noise[j], C]))
    return _squared(filtered, epochs), _squared(smoothed[::-1], epochs)


def _of_all_rows(case: Case, j: int, epoch: Epoch) -> Mixing:
    """The `Mixing` of all of epoch j's rows. Exact rows rotate the old noise too, but add none."""
    mixing = measurement_mixing(case, j, epoch)
    if epoch.restriction is None:
        return mixing
    return Mixing(mixing.old @ step_mixing(epoch.predicted.info, epoch.restriction).old, mixing.new)


def _squared(roots: Sequence[Array], epochs: Sequence[Epoch]) -> Array:
    whole = (epoch.updated.exact_constraints.change(root) for root, epoch in zip(roots, epochs, strict=True))
    return np.array([root @ root.T for root in whole])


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

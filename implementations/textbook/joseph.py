"""The Kalman filter with Joseph's covariance update, and the Rauch–Tung–Striebel smoother."""

import numpy as np

from ...cases.case import Case
from ...cases.support.arrays import Array
from ._covariance_filter import filter_and_smooth


def run(case: Case) -> dict[str, Array]:
    """Estimates, covariances and Σ, for any case with a nonsingular prior."""
    return filter_and_smooth(case, _update)


def _update(P: Array, K: Array, H: Array, R: Array) -> Array:
    kept = np.eye(len(P)) - K @ H
    return kept @ P @ kept.T + K @ R @ K.T


run.algorithm = "kalman"  # pyright: ignore[reportFunctionMemberAccess]
run.accepts = ("all",)  # pyright: ignore[reportFunctionMemberAccess]

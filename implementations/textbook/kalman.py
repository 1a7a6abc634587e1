"""The plain Kalman filter, with the Rauch–Tung–Striebel smoother."""

from ...cases.case import Case
from ...cases.support.arrays import Array
from ._covariance_filter import filter_and_smooth


def run(case: Case) -> dict[str, Array]:
    """Estimates, covariances and Σ, for any case with a nonsingular prior."""
    return filter_and_smooth(case, lambda P, K, H, _: P - K @ (H @ P))


run.algorithm = "kalman"  # pyright: ignore[reportFunctionMemberAccess]
run.accepts = ("all",)  # pyright: ignore[reportFunctionMemberAccess]

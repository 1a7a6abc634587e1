"""The outputs that a case defines, and their shapes."""

from .case import Case

_FILTERED = (
    *("estimate", "covariance", "residual_sum", "computed_estimate", "computed_covariance", "sensitivity"),
    *("consider_covariance", "perturbation", "actual_covariance"),
)
OUTPUTS = (*_FILTERED, *(f"smoothed_{name}" for name in _FILTERED if name != "residual_sum"))


def output_shapes(case: Case) -> dict[str, tuple[int, ...]]:
    """The shape of every output that `case` defines, in the order of `OUTPUTS`. Some may be empty."""
    N, n, q, n_y = case.n_epochs, case.n, case.q, case.n_y
    shapes = {"estimate": (N, n), "covariance": (N, n, n), "residual_sum": (N,)}
    shapes |= {"computed_estimate": (N, q), "computed_covariance": (N, q, q), "sensitivity": (N, q, n_y)}
    if case.has_y_prior:
        shapes |= {"consider_covariance": (N, q, q), "perturbation": (N, q, n_y)}
    if case.has_actual_statistics:
        shapes["actual_covariance"] = (N, n, n)
    return shapes | {f"smoothed_{name}": shape for name, shape in shapes.items() if name != "residual_sum"}

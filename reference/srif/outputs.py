"""Every output of the memorandum's filter and smoother, in any arithmetic."""

from collections.abc import Iterator

from ..arithmetic.protocol import Arithmetic, Numbers, gram, transposed
from . import recursion, schmidt
from .innovations import Gaussian, Innovations, residuals
from .model import Model, Rows
from .pivoting import Choice
from .solution import LAG_COVARIANCE, Outputs, as_smoothed, y_prior_root


def filter_and_smooth(
    model: Model[Arithmetic], choice: Choice, schmidt_filter: schmidt.Filter | None = schmidt.by_least_squares
) -> Iterator[tuple[int, Outputs]]:
    """Yield ``(epoch, outputs)``: filtered where the state is determined, then smoothed backwards."""
    ops = model.ops
    with_own_noise = model.with_own_noise
    prior_y = y_prior_root(model)

    def outputs_of(j: int, solution: recursion.Factored, actual: Numbers | None) -> Outputs:
        outputs = solution.squared().outputs(prior_y, ops) | residuals(with_own_noise, j, solution.X)
        if actual is not None:
            outputs["actual_covariance"] = gram(actual)  # Eq. 5-4
        return outputs

    history = model.new_history()
    innovations = Innovations(with_own_noise)
    of_schmidt = schmidt.outputs(with_own_noise, schmidt_filter)
    predicted: Rows | None = None
    solution = None
    for j, epoch in enumerate(recursion.forward(model, choice)):
        if model.smooths:
            history.append(recursion.SmootherInput(epoch.Lambda, epoch.measured, epoch.stored))
        if model.determinacy.filtered[j]:
            solution = recursion.solve(epoch.updated, model)
            actual = None
            if epoch.Lambda is not None:
                actual = solution.root[..., epoch.updated.reduced_state.free] @ epoch.Lambda
            outputs = outputs_of(j, solution, actual) | {"residual_sum": epoch.total}
            if innovations.are_wanted(j):
                before = Gaussian(
                    *recursion.mean_and_root(
                        predicted or with_own_noise.triangular_prior(), with_own_noise.ops
                    )
                )
                outputs |= innovations.outputs(j, before, Gaussian(solution.X, solution.root), epoch.total)
            yield j, outputs | next(of_schmidt)
        predicted = epoch.predicted
    if not model.smooths or solution is None:
        return
    later = None
    for j, smoothed in zip(
        reversed(range(len(history))), recursion.smooth(solution, history, model), strict=True
    ):
        outputs = as_smoothed(outputs_of(j, smoothed.solution, smoothed.actual))
        if later is not None and LAG_COVARIANCE in model.outputs:
            outputs[LAG_COVARIANCE] = _lag_covariance(later, smoothed.by_next, with_own_noise.ops)
        later = smoothed.solution.root
        yield j, outputs


def _lag_covariance(later_root: Numbers, by_next: Numbers | None, ops: Arithmetic) -> Numbers:
    """The smoothed covariance of X' with X.

    The error of X is `by_next` times that of X', plus noise that is independent of it.
    """
    carried = later_root if by_next is None else ops.product(by_next, later_root)
    return ops.product(later_root, transposed(carried))

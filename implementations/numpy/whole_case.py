"""Filter and smooth a case with the step functions."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ...cases import exact, forms
from ...cases.case import Case
from ...cases.outputs import SMOOTHED
from ...cases.shapes import Array
from .actual import actual_covariances
from .dynamics import EpochState, General, Step, propagate
from .information import InformationArray, measurement_update
from .linalg import back_substitute, triangle
from .smoother import information_root, unchecked_step
from .solution import Solution, unchecked_solution

_OUTPUTS = ("estimate", "covariance", "computed_estimate", "computed_covariance", "sensitivity")


Update = Callable[[InformationArray, Array, Array], InformationArray]


@np.errstate(all="ignore")  # Epochs that are not yet determined may overflow.
def run(case: Case) -> dict[str, Array]:
    """Filter and smooth a whole case.

    Args:
        case: The problem, with any kind of dynamics.

    Returns:
        Every output that `case` defines, by name, with the epoch as first axis.
    """
    predicted, updated, steps = filtered_arrays(case, measurement_update)
    actual = {}
    if case.has_actual_statistics:
        filtered, smoothed = actual_covariances(case, predicted, updated, steps)
        actual = {"actual_covariance": filtered, "smoothed_actual_covariance": smoothed}
    del predicted
    return assumed_outputs(case, updated, steps) | actual


def assumed_outputs(case: Case, updated: list[InformationArray], steps: list[Step]) -> dict[str, Array]:
    """The outputs of Sections II to IV. The lists are emptied on the way, to make room for them."""
    y_root = y_prior_root(case)
    last = updated[-1]
    smoothed = unchecked_solution(last, case.n_y)
    filter_outputs: dict[str, Array] = {}
    smoother_outputs: dict[str, Array] = {}
    for j in reversed(range(case.n_epochs)):
        info = updated.pop()
        values = _outputs(unchecked_solution(info, case.n_y), y_root)
        values |= {"information_root": info.R, "residual_sum": info.residual_sum}
        _record(filter_outputs, values, j, case.n_epochs)
        smoothed_R = last.R
        if info is not last:
            smoothed = unchecked_step(smoothed, steps.pop())
            smoothed_R = information_root(smoothed, last.R)
        values = _outputs(smoothed, y_root) | {"information_root": smoothed_R}
        _record(smoother_outputs, values, j, case.n_epochs)
    return filter_outputs | {SMOOTHED[name]: value for name, value in smoother_outputs.items()}


def filtered_arrays(
    case: Case, update: Update
) -> tuple[list[InformationArray], list[InformationArray], list[Step]]:
    """The arrays before and after each measurement update, and the steps between the epochs."""
    predicted = [InformationArray.from_rows(case.parameters, case.R0, case.z0)]
    updated = []
    steps = []
    for j in range(case.n_epochs):
        updated.append(update(predicted[j], *forms.whitened(case, j)))
        if j < case.n_epochs - 1:
            later, step = propagate(updated[j], _dynamics(case, j))
            predicted.append(later)
            steps.append(step)
    return predicted, updated, steps


def _dynamics(case: Case, j: int) -> General | EpochState:
    if case.Rw is not None and case.zw is not None:
        if case.Phi is not None and case.G is not None:
            return General(case.Phi[j], case.G[j], case.Rw[j], case.zw[j])
        if case.M is not None and case.Vp is not None:
            return EpochState(case.M[j], case.Vp[j], case.Rw[j], case.zw[j])
    # A constant state is the epoch-state model without any p.
    return EpochState(np.zeros(0), np.zeros((case.q, 0)), np.zeros(0), np.zeros(0))


def y_prior_root(case: Case) -> Array | None:
    """A square root of the covariance of y under the prior alone, if that is finite.

    Dependent columns of p and x are left out: each would use up a row that holds information about y.
    """
    if not case.n_y:
        return None
    is_nonsingular_triangle = case.R0.diagonal().all() and not np.tril(case.R0, -1).any()
    if is_nonsingular_triangle:
        return back_substitute(case.R0[case.q :, case.q :], np.eye(case.n_y))
    if not case.has_y_prior:
        return None
    columns = exact.independent_columns(case.R0[:, : case.q])
    R = triangle(np.hstack([case.R0[:, columns], case.R0[:, case.q :]]))
    return back_substitute(R[len(columns) :, len(columns) :], np.eye(case.n_y))


def _outputs(solution: Solution, y_root: Array | None) -> dict[str, ArrayLike]:
    outputs = {name: getattr(solution, name) for name in _OUTPUTS}
    outputs["covariance_root"] = solution.root
    outputs["standard_deviation"] = np.linalg.norm(solution.root, axis=1)
    if y_root is not None:
        outputs["consider_covariance"] = solution.consider_covariance(y_root)
        outputs["perturbation"] = solution.perturbation(y_root)
    return outputs


def _record(outputs: dict[str, Array], values: dict[str, ArrayLike], j: int, n_epochs: int) -> None:
    """Put the values of epoch `j` in their places."""
    for name, value in values.items():
        if name not in outputs:
            outputs[name] = np.empty((n_epochs, *np.shape(value)))
        outputs[name][j] = value

"""Filter and smooth a case with the step functions."""

from collections.abc import Callable

import numpy as np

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
    outputs = assumed_outputs(case, updated, steps)
    if case.has_actual_statistics:
        filtered, smoothed = actual_covariances(case, predicted, updated, steps)
        outputs["actual_covariance"] = filtered
        outputs["smoothed_actual_covariance"] = smoothed
    return outputs


def assumed_outputs(case: Case, updated: list[InformationArray], steps: list[Step]) -> dict[str, Array]:
    """The outputs of Sections II to IV."""
    filtered = [unchecked_solution(info, case.n_y) for info in updated]
    smoothed = [filtered[-1]]
    for step in reversed(steps):
        smoothed.append(unchecked_step(smoothed[-1], step))
    smoothed.reverse()
    y_root = y_prior_root(case)
    outputs = _outputs(filtered, y_root)
    outputs["information_root"] = np.array([info.R for info in updated])
    outputs["residual_sum"] = np.array([info.residual_sum for info in updated])
    from_smoother = _outputs(smoothed, y_root)
    last_R = updated[-1].R
    roots = [information_root(solution, last_R) for solution in smoothed[:-1]]
    from_smoother["information_root"] = np.array([*roots, last_R])
    return outputs | {SMOOTHED[name]: value for name, value in from_smoother.items()}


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


def _outputs(solutions: list[Solution], y_root: Array | None) -> dict[str, Array]:
    outputs = {name: np.array([getattr(solution, name) for solution in solutions]) for name in _OUTPUTS}
    outputs["covariance_root"] = np.array([solution.root for solution in solutions])
    outputs["standard_deviation"] = np.linalg.norm(outputs["covariance_root"], axis=2)
    if y_root is not None:
        outputs["consider_covariance"] = np.array([each.consider_covariance(y_root) for each in solutions])
        outputs["perturbation"] = np.array([each.perturbation(y_root) for each in solutions])
    return outputs

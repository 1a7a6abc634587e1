"""Filter and smooth a case with the step functions, and gather every output."""

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import ArrayLike

from ...cases.case import Case
from ...cases.forms import filled_prior
from ...cases.linalg import exact
from ...cases.outputs import OUTPUTS, SMOOTHED, Index, output_shapes
from ...cases.support.arrays import Array
from .actual import actual_covariances
from .dynamics import Step
from .epochs import ConstrainedArray, Epoch, Update, filtered_epochs
from .exact_constraints import ExactConstraints
from .information import unchecked_update
from .innovations import log_of_normalisation, of_innovations
from .linalg import back_substitute, compress, divide, triangle
from .schmidt import schmidt_filter
from .smoother import carry_back, information_root, unchecked_step
from .solution import Solution, unchecked_solution

_OF_A_SOLUTION = ("estimate", "covariance", "computed_estimate", "computed_covariance", "sensitivity")


def run(case: Case) -> dict[str, Array]:
    """Filter and smooth a whole case.

    Args:
        case: The problem, with any kind of dynamics and any features.

    Returns:
        Every output that `case` defines, by name.
    """
    return outputs_by(case, unchecked_update, output_shapes(case))


@np.errstate(all="ignore")  # Epochs that are not yet determined may overflow.
def outputs_by(case: Case, update: Update, shapes: Mapping[str, tuple[int, ...]]) -> dict[str, Array]:
    """The outputs that have these `shapes`, by a filter with this measurement `update`."""
    passes = _Passes(case, shapes)
    epochs = passes.filter(filtered_epochs(case, update))
    if "actual_covariance" in shapes:
        kept = list(epochs)
        filtered, smoothed = actual_covariances(case, kept)
        passes.outputs |= {"actual_covariance": filtered, SMOOTHED["actual_covariance"]: smoothed}
        epochs = iter(kept)
    history = []
    last = None
    for epoch in epochs:
        history.append((epoch.updated.exact_constraints, epoch.restriction, epoch.step))
        last = epoch.updated
    if last is not None:
        passes.smooth(last, history)
    return passes.outputs


class _Passes:
    """Runs the filter's and the smoother's pass, and fills in `outputs`."""

    def __init__(self, case: Case, shapes: Mapping[str, tuple[int, ...]]) -> None:
        self.case = case
        self.shapes = shapes
        self.outputs = {name: np.empty(shape) for name, shape in shapes.items()}
        self._n_y = case.n_y if OUTPUTS["sensitivity"].is_defined(case) else 0
        self._y_root = y_prior_root(case) if self._n_y else None

    def filter(self, epochs: Iterator[Epoch]) -> Iterator[Epoch]:
        """Record each epoch, and pass it on."""
        case = self.case
        normalisation = 0.0
        schmidt = iter(())
        for j, epoch in enumerate(epochs):
            info = epoch.updated.info
            solution = self._whole(unchecked_solution(info, self._n_y), epoch.updated.exact_constraints)
            values = self._values(j, solution) | {"residual_sum": info.residual_sum}
            values["information_root"] = epoch.updated.exact_constraints.in_slots(info.R)
            if "predicted_estimate" in self.shapes:
                x, S = _mean_and_root(epoch.predicted)
                values |= {"predicted_estimate": x, "predicted_covariance": S @ S.T}
                if "innovation" in self.shapes:
                    values |= of_innovations(case, j, epoch, (x, S), solution.root)
                if "log_likelihood" in self.shapes:
                    normalisation += log_of_normalisation(case, j, epoch, S)
                    values["log_likelihood"] = -normalisation - info.residual_sum / 2
                if "schmidt_estimate" in self.shapes:
                    schmidt = schmidt if j else schmidt_filter(case, x, S)
                    values |= next(schmidt)
            self._record(j, values)
            yield epoch

    def smooth(
        self, last: ConstrainedArray, history: list[tuple[ExactConstraints, Step | None, Step | None]]
    ) -> None:
        """Smooth back from the `last` filtered array, and record each epoch.

        `history` has, for each epoch, its exact constraints, the step that its exact rows imposed, and the
        time update after it. It is emptied on the way, to free memory.
        """
        smoothed = unchecked_solution(last.info, self._n_y)
        R = last.info.R
        later_restriction: list[Step] = []
        later = last.exact_constraints
        for j in reversed(range(len(history))):
            exact_constraints, restriction, step = history.pop()
            if step is not None:
                later_root = smoothed.root
                carried = later_root
                for undone in (*later_restriction, step):
                    carried = carry_back(undone, carried)
                    smoothed = unchecked_step(smoothed, undone)
                R = information_root(smoothed, last.info.R)
                lag = later.change(later_root) @ exact_constraints.change(carried).T
                self._record(j, {"smoothed_lag_covariance": lag})
            values = self._values(j, self._whole(smoothed, exact_constraints))
            values["information_root"] = exact_constraints.in_slots(R)
            self._record(j, {SMOOTHED[name]: value for name, value in values.items()})
            later_restriction = [] if restriction is None else [restriction]
            later = exact_constraints

    def _whole(self, of_free: Solution, exact_constraints: ExactConstraints) -> Solution:
        return exact_constraints.whole(of_free, self.case.parameters)

    def _values(self, j: int, solution: Solution) -> dict[str, ArrayLike]:
        """The outputs that both passes have, under the filter's names."""
        rows = self.case.rows(j)
        values = {name: getattr(solution, name) for name in _OF_A_SOLUTION}
        values["covariance_root"] = solution.root
        values["standard_deviation"] = np.linalg.norm(solution.root, axis=1)
        values["residual"] = self.case.z[rows] - self.case.A[rows] @ solution.estimate
        if self._y_root is not None:
            values["consider_covariance"] = solution.consider_covariance(self._y_root)
            values["perturbation"] = solution.perturbation(self._y_root)
        return values

    def _record(self, j: int, values: Mapping[str, ArrayLike]) -> None:
        """Put the values of epoch `j` in their places, if they are asked for."""
        for name, value in values.items():
            if name in self.shapes:
                self.outputs[name][self.case.rows(j) if OUTPUTS[name].index is Index.ROW else j] = value


def _mean_and_root(array: ConstrainedArray) -> tuple[Array, Array]:
    """The estimate, and a root of its covariance with a column for each free state."""
    R = array.info.R
    solved = array.exact_constraints.change(
        back_substitute(R, np.column_stack([np.eye(len(R)), array.info.z]))
    )
    return solved[:, -1] + array.exact_constraints.c, solved[:, :-1]


def y_prior_root(case: Case) -> Array | None:
    """A square root of the covariance of y under the prior alone, if that is finite.

    Dependent columns of p and x are left out: each would use up a row that holds information about y.
    """
    if not case.n_y:
        return None
    if case.sigma0 is not None:
        return compress(divide(filled_prior(case), np.diag(case.sigma0))[case.q :])
    is_nonsingular_triangle = case.R0.diagonal().all() and not np.tril(case.R0, -1).any()
    if is_nonsingular_triangle:
        return back_substitute(case.R0[case.q :, case.q :], np.eye(case.n_y))
    if not case.has_y_prior:
        return None
    columns = exact.independent_columns(case.R0[:, : case.q])
    R = triangle(np.hstack([case.R0[:, columns], case.R0[:, case.q :]]))
    return back_substitute(R[len(columns) :, len(columns) :], np.eye(case.n_y))

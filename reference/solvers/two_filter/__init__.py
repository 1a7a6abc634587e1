"""The reference of any precision: normal equations, forward and backward, in python-flint.

It shares no algebra with the SRIF: it carries no square root, and has no orthogonal transformation and no
smoothing recursion. What is known about a state is a quadratic cost (see `normal_equations`, which is the
module to read first). The smoothed cost is the sum of two: that of the data up to an epoch, and that of the
data after it. More bits make up for the squared condition number.
"""

import math
from collections.abc import Iterator

import flint
import numpy as np

from ....cases.case import Case
from ....cases.linalg.exact import working_precision
from ....cases.model.determinacy import determinacy_of
from ....cases.model.free_states import free_states_of
from ....cases.outputs import OUTPUTS, SMOOTHED, output_shapes
from ....cases.support.progress import Activity, doing
from ...measures.structure import solvable
from ...measures.true_outputs import blank_outputs, put
from ...storage.disk import ByEpoch
from ..precision import Precise, until_agreed
from .balls import Matrix, Mode, block, radii, two_floats
from .moments import Update, predicted, residual, schmidt_update
from .normal_equations import Cost, Costs
from .outputs import Moments, Reader

_BALL_BITS = 384
_SMALL_BALL = 1e-34
_MOST_BALL_STEPS = 12
"""Radii grow geometrically with the time steps, so beyond this many they are not worth computing."""
_MOST_BALLS_KEPT = 1_000_000
"""The most numbers of the filter's costs that are stored for the smoother, at about 100 bytes each."""

_Outputs = dict[str, Matrix]


def solve(case: Case, text: str = "the reference in python-flint") -> tuple[Precise, str]:
    """The outputs, and how they were confirmed. `text` names this work in the progress line."""
    solvable(case, determinacy_of(case))
    if case.Rw is None or case.n_epochs <= _MOST_BALL_STEPS:
        try:
            with doing(f"{case.name}: {text}", 2 * case.n_epochs) as activity:
                result, radius = _run(case, Mode(_BALL_BITS, rigorous=True), activity)
            if result.largest(lambda name, part: radius[name][part]) <= _SMALL_BALL:
                return result, f"rigorous enclosure at {_BALL_BITS} bits"
        except ZeroDivisionError:  # the balls have grown to hold a singular matrix
            pass

    def on_midpoints(bits: int, activity: Activity) -> Precise:
        return _run(case, Mode(bits, rigorous=False), activity)[0]

    return until_agreed(case, text, on_midpoints, 192)


def _run(case: Case, mode: Mode, activity: Activity) -> tuple[Precise, dict[str, ByEpoch]]:
    result = Precise.blank(case, determinacy_of(case))
    radius = blank_outputs(case) if mode.rigorous else {}
    with working_precision(mode.bits):
        for j, outputs in _Passes(case, mode).outputs():
            for name in outputs.keys() & result.high.keys():
                shape = OUTPUTS[name].shape_at(case, j)
                high, low = two_floats(outputs[name])
                result.put(name, j, high.reshape(shape), low.reshape(shape))
                if mode.rigorous:
                    put(radius, case, name, j, np.reshape(radii(outputs[name]), shape))
            activity.done += 1
    return result, radius


class _Passes:
    """The filter and the smoother of one case, at one precision."""

    def __init__(self, case: Case, mode: Mode) -> None:
        self.case = case
        self.mode = mode
        self.costs = Costs(case, mode)
        self.reader = Reader(case, mode)
        self.free_states = free_states_of(case)
        self.defined = output_shapes(case)
        self._log_of_normalisation = flint.arb(0)
        self._schmidt: Moments | None = None

    def outputs(self) -> Iterator[tuple[int, _Outputs]]:
        """Yield ``(epoch, outputs)`` for the filter and then for the smoother."""
        case = self.case
        determinacy = determinacy_of(case)
        steps = 0 if case.Rw is None else case.n_epochs - 1
        stride = max(math.isqrt(steps) if steps * case.n**2 > _MOST_BALLS_KEPT else 1, 1)
        kept = []
        cost = self.costs.prior()
        outputs = {}
        for j in range(case.n_epochs):
            before = cost
            of_rows = self.costs.of_measurements(j)
            cost = self.costs.sum(before, of_rows)
            if determinacy.filtered[j]:
                outputs = self.reader.outputs(cost, self.free_states.filtered[j])
                of_update = self._of_update(j, before, of_rows, outputs) if determinacy.predicted[j] else {}
                yield j, outputs | of_update | {"residual": residual(case, j, outputs["estimate"])}
            if j < steps:
                if j % stride == 0:
                    kept.append(cost)
                cost = self.costs.forward(cost, j)
        for j in reversed(range(steps, case.n_epochs)):
            yield j, self._smoothed(j, outputs, None if j == case.n_epochs - 1 else outputs["covariance"])
        yield from self._backward(kept, stride, steps)

    def _of_update(self, j: int, before: Cost, of_rows: Cost, after: _Outputs) -> _Outputs:
        """The outputs that need the state before epoch j's measurements."""
        case = self.case
        moments = self.reader.moments(before, self.free_states.predicted[j])
        outputs = {"predicted_estimate": moments.x, "predicted_covariance": moments.P}
        if not {"innovation", "log_likelihood"} & self.defined.keys():
            return outputs
        update = Update(case, self.mode, j, of_rows, moments)
        outputs["innovation"] = residual(case, j, moments.x)
        outputs["innovation_variance"] = update.innovation_variances()
        outputs["gain"] = update.gain(after["covariance"])
        if "log_likelihood" in self.defined:
            self._log_of_normalisation += update.log_of_normalisation()
            outputs["log_likelihood"] = (
                after["residual_sum"] + flint.arb_mat([[self._log_of_normalisation]])
            ) / -2
        if "schmidt_estimate" in self.defined:
            own = moments if self._schmidt is None else predicted(case, self.mode, j - 1, self._schmidt)
            self._schmidt = schmidt_update(Update(case, self.mode, j, of_rows, own))
            outputs["schmidt_estimate"], outputs["schmidt_covariance"] = self._schmidt
        return outputs

    def _backward(self, kept: list[Cost], stride: int, steps: int) -> Iterator[tuple[int, _Outputs]]:
        """Run the backward filter, and yield the smoothed outputs from the last step back.

        The lag covariance follows because, given X, the best next state is a linear function of X.
        """
        costs = self.costs
        X = range(self.case.n)
        later = costs.nothing()
        for start in reversed(range(0, steps, stride)):
            epochs = range(start, min(start + stride, steps))
            filtered = self._refiltered(kept.pop(), epochs)
            for j in reversed(epochs):
                later, to_next = costs.backward(costs.sum(later, costs.of_measurements(j + 1)), j)
                outputs = self.reader.outputs(costs.sum(filtered.pop(), later), self.free_states.smoothed[j])
                yield j, self._smoothed(j, outputs, block(to_next.tolist(), X, X) * outputs["covariance"])

    def _refiltered(self, first: Cost, epochs: range) -> list[Cost]:
        """Recompute the filter's cost at each of `epochs` from the `first`. A long arc stores only a few."""
        costs = [first]
        for j in epochs[1:]:
            costs.append(self.costs.sum(self.costs.forward(costs[-1], j - 1), self.costs.of_measurements(j)))
        return costs

    def _smoothed(self, j: int, outputs: _Outputs, lag_covariance: Matrix | None) -> _Outputs:
        shared = outputs | {"residual": residual(self.case, j, outputs["estimate"])}
        smoothed = {SMOOTHED[name]: value for name, value in shared.items() if name in SMOOTHED}
        return smoothed if lag_covariance is None else smoothed | {"smoothed_lag_covariance": lag_covariance}

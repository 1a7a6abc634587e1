"""The outputs that compare a filter's state before an epoch's measurements with that after them.

They are made in the same way from what any algorithm holds, in any arithmetic. With R the covariance of the
measurement errors, S that of the innovations, and P⁻ and P the state's before and after::

    K = P Aᵀ R⁻¹        det S = det R det P⁻ / det P

Neither inverts S, so the cost grows only in proportion to the rows. Exact rows have no R⁻¹, and are taken
first, by a QR array.
"""

from dataclasses import dataclass

import numpy as np

from ...cases.outputs import OUTPUTS, Measure
from ..arithmetic.batched import diagonal_of
from ..arithmetic.protocol import (
    Arithmetic,
    Numbers,
    compress,
    gram,
    misfit,
    side_by_side,
    stacked,
    transposed,
    upper_root,
)
from .measurements import Measurements
from .model import Model
from .solution import Outputs

_HALF_LOG_TWO_PI = (0.9189385332046728, -3.8782941580672414e-17)
"""As the sum of two floats."""


@dataclass(frozen=True)
class Gaussian:
    """An estimate (a column) and an n×n root of its covariance.

    Attributes:
        P: The covariance itself, if that is what the filter holds and works with.
        is_triangular: Whether the root's rows and columns of the free states make a triangle.
    """

    x: Numbers
    root: Numbers
    P: Numbers | None = None
    is_triangular: bool = True

    def times_covariance(self, A: Numbers, ops: Arithmetic) -> Numbers:
        """``A P``."""
        if self.P is not None:
            return ops.product(A, self.P)
        return ops.product(ops.product(A, self.root), transposed(self.root))

    def variances(self, A: Numbers, ops: Arithmetic) -> Numbers:
        """The diagonal of ``A P Aᵀ``."""
        if self.P is not None:
            return ops.rounded(ops.product(A, self.P) * A).sum(axis=-1)
        spread = ops.product(A, self.root)
        return (spread * spread).sum(axis=-1)

    def log_of_root(self, free: list[int], ops: Arithmetic) -> Numbers:
        """Half the logarithm of the determinant of the `free` states' covariance."""
        if self.is_triangular:
            return ops.log_product(diagonal_of(self.root)[..., free])
        return ops.log_product(diagonal_of(upper_root(self.root[..., free, :], ops)))


def residuals(model: Model[Arithmetic], j: int, x: Numbers) -> Outputs:
    """``z − A x`` for epoch j's rows, as the output ``residual``; nothing if no residual is wanted."""
    if not model.wants(Measure.RESIDUAL):
        return {}
    rows = model.case.rows(j)
    stated = model.ops.exact(np.column_stack([model.arrays["A"][rows], model.arrays["z"][rows]]))
    return {"residual": misfit(stated, x, model.ops)[..., 0]}


class Innovations:
    """Makes the predictions, innovations, gain and likelihood of one run. It needs the epochs in order."""

    def __init__(self, model: Model[Arithmetic]) -> None:
        self.model = model
        self.ops = model.ops
        self._is_wanted = any(OUTPUTS[name].is_predicted for name in model.outputs)
        self._is_wanted |= model.wants(Measure.LIKELIHOOD)
        self._normalisation = self.ops.exact(np.zeros((1, 1)))

    def are_wanted(self, j: int) -> bool:
        return self._is_wanted and bool(self.model.determinacy.predicted[j])

    def outputs(self, j: int, before: Gaussian, after: Gaussian, total: Numbers) -> Outputs:
        """These outputs at epoch j, from the state `before` and `after` its rows. `total` is Σ."""
        model = self.model
        ops = self.ops
        outputs = {"predicted_estimate": before.x[..., 0]}
        if "predicted_covariance" in model.outputs:
            outputs["predicted_covariance"] = gram(before.root) if before.P is None else before.P
        if model.free_states.has_redundant_rows:
            return outputs
        data = model.measurements(j)
        sigma = ops.exact(model.arrays["sigma"][data.rows])
        outputs["innovation"] = misfit(data.stated, before.x, ops)[..., 0]
        if model.wants(Measure.VARIANCE):
            outputs["innovation_variance"] = before.variances(data.stated[..., :-1], ops) + sigma * sigma
        exact_rows = _ExactRows(data, before, ops) if data.is_exact.any() else None
        if model.wants(Measure.GAIN):
            gain = data.weighted(after.times_covariance(data.whitened[..., :-1], ops))
            outputs["gain"] = gain if exact_rows is None else exact_rows.completed(gain)
        if model.wants(Measure.LIKELIHOOD):
            self._add_normalisation(j, data, before, after, exact_rows)
            half_the_sum = ops.exact(np.full((1, 1), 0.5)) * total[..., None, None]
            outputs["log_likelihood"] = -ops.rounded(self._normalisation + half_the_sum)[..., 0, 0]
        return outputs

    def _add_normalisation(
        self, j: int, data: Measurements, before: Gaussian, after: Gaussian, exact_rows: "_ExactRows | None"
    ) -> None:
        """Add epoch j's ``½ log det 2πS`` to the likelihood's running sum."""
        ops = self.ops
        count = len(data.is_exact)
        if not count:
            return
        free = self.model.free_states.filtered[j].free
        high, low = (ops.exact(np.full((1, 1), part)) for part in _HALF_LOG_TWO_PI)
        term = (high + low) * ops.exact(np.full((1, 1), float(count))) + data.log_of_root()
        if exact_rows is not None:
            term = term + exact_rows.log_of_root
            before = exact_rows.after
        term = term + before.log_of_root(free, ops) - after.log_of_root(free, ops)
        self._normalisation = ops.rounded(self._normalisation + term)


class _ExactRows:
    """The update by an epoch's exact rows C alone. E is a root of their innovations' covariance.

    │ C S │      │ E      0  │
    │ S   │  →   │ K E    S' │
    """

    def __init__(self, data: Measurements, before: Gaussian, ops: Arithmetic) -> None:
        self._data = data
        self._ops = ops
        count = int(data.is_exact.sum())
        S = before.root
        reduced = compress(stacked(ops.product(data.binding[..., :-1], S), S), ops)
        E = reduced[..., :count, :count]
        self._gain = ops.solve_upper(transposed(E), transposed(reduced[..., count:, :count]))
        self.log_of_root = ops.log_product(diagonal_of(E))
        root = side_by_side(reduced[..., count:, count:], ops.exact(np.zeros((S.shape[-1], count))))
        self.after = Gaussian(before.x, root, is_triangular=False)

    def completed(self, of_noisy_rows: Numbers) -> Numbers:
        """The gain of all the rows (m×n), from that which has zeros for the exact ones.

        The noisy rows are processed after the exact ones, and partly undo their correction.
        """
        ops = self._ops
        seen = ops.product(self._gain, transposed(self._data.stated[..., :-1]))
        of_exact_rows = self._gain - ops.product(seen, of_noisy_rows)
        places = np.eye(len(self._data.is_exact))[:, self._data.is_exact]
        return of_noisy_rows + ops.exact(places) @ of_exact_rows

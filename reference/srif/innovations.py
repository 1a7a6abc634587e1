"""The outputs that compare a filter's state before an epoch's measurements with that after them.

They are made in the same way from what any algorithm holds, in any arithmetic. With R the covariance of the
measurement errors, S that of the innovations, and P⁻ and P the state's before and after::

    K = P Aᵀ R⁻¹        det S = det R det P⁻ / det P

Neither inverts S, so the cost grows only in proportion to the rows. Exact rows have no R⁻¹, and are taken
first, by a QR array.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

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
from ..batches.joining import joined, split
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


def residuals(model: Model[Arithmetic], epochs: list[int], x: Numbers) -> Outputs:
    """``z − A x`` for the rows of some epochs, as the output ``residual``; nothing if none is wanted."""
    if not model.wants(Measure.RESIDUAL):
        return {}
    model = model.apart("residual")
    return {"residual": misfit(model.measurements(epochs).stated, x, model.ops)[..., 0]}


class BeforeAndAfter(NamedTuple):
    """The state `before` and `after` the rows of some `epochs` of one kind, and Σ so far."""

    epochs: list[int]
    before: Gaussian
    after: Gaussian
    total: Numbers


class Innovations:
    """Makes the predictions, innovations, gain and likelihood of one run. It needs the windows in order."""

    def __init__(self, model: Model[Arithmetic]) -> None:
        self.model = model
        self._is_wanted = any(OUTPUTS[name].is_predicted for name in model.outputs)
        self._is_wanted |= model.wants(Measure.LIKELIHOOD)
        self._normalisation = model.ops.exact(np.zeros((1, 1)))

    def are_wanted(self, j: int) -> bool:
        return self._is_wanted and bool(self.model.determinacy.predicted[j])

    def outputs(self, window: list[BeforeAndAfter]) -> list[Outputs]:
        """These outputs, for each batch of a `window`."""
        outputs = [self._of_a_batch(batch) for batch in window]
        if self.model.wants(Measure.LIKELIHOOD):
            for found, likelihood in zip(outputs, self._likelihoods(window), strict=True):
                found["log_likelihood"] = likelihood
        return outputs

    def _of_a_batch(self, batch: BeforeAndAfter) -> Outputs:
        epochs, before, after, _ = batch
        model = self.model.over(epochs)
        outputs = {"predicted_estimate": before.x[..., 0]}
        if "predicted_covariance" in model.outputs:
            outputs["predicted_covariance"] = gram(before.root) if before.P is None else before.P
        if model.free_states.has_redundant_rows:
            return outputs
        data = model.measurements(epochs)
        outputs["innovation"] = misfit(data.stated, before.x, model.ops)[..., 0]
        if model.wants(Measure.VARIANCE):
            ops = model.apart("variance").ops
            sigma = ops.by_epoch(model.arrays["sigma"][data.rows])
            outputs["innovation_variance"] = before.variances(data.stated[..., :-1], ops) + sigma * sigma
        if model.wants(Measure.GAIN):
            outputs["gain"] = _gain(model.apart("gain").measurements(epochs), before, after)
        return outputs

    def _likelihoods(self, window: list[BeforeAndAfter]) -> Iterator[Numbers]:
        """Each epoch's term is made with its batch, and then they are summed in order."""
        model = self.model.apart("likelihood")
        terms = {}
        for batch in window:
            at_once = model.over(batch.epochs)
            term = _half_log_determinant(at_once, batch)
            terms.update(zip(batch.epochs, split(term, at_once.ops, len(batch.epochs)), strict=True))
        sums = {}
        for j in sorted(terms):
            if len(model.case.z[model.case.rows(j)]):
                self._normalisation = model.ops.rounded(self._normalisation + terms[j])
            sums[j] = self._normalisation
        for batch in window:
            ops = model.over(batch.epochs).ops
            half_the_sum = ops.exact(np.full((1, 1), 0.5)) * batch.total[..., None, None]
            yield -ops.rounded(joined([sums[j] for j in batch.epochs], ops) + half_the_sum)[..., 0, 0]


def _gain(data: Measurements, before: Gaussian, after: Gaussian) -> Numbers:
    gain = data.weighted(after.times_covariance(data.whitened[..., :-1], data.ops))
    return _ExactRows(data, before, data.ops).completed(gain) if data.is_exact.any() else gain


def _half_log_determinant(model: Model[Arithmetic], batch: BeforeAndAfter) -> Numbers:
    """``½ log det 2πS`` at each epoch."""
    ops = model.ops
    epochs, before, after, _ = batch
    data = model.measurements(epochs)
    count = len(data.is_exact)
    if not count:
        return ops.exact(np.zeros((1, 1)))
    free = model.free_states.filtered[epochs[0]].free
    high, low = (ops.exact(np.full((1, 1), part)) for part in _HALF_LOG_TWO_PI)
    term = (high + low) * ops.exact(np.full((1, 1), float(count))) + data.log_of_root()
    if data.is_exact.any():
        exact_rows = _ExactRows(data, before, ops)
        term = term + exact_rows.log_of_root
        before = exact_rows.after
    return term + before.log_of_root(free, ops) - after.log_of_root(free, ops)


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

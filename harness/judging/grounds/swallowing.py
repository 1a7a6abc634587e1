"""The rounding that reruns cannot see: a sum that swallows a whole term, as 1 + 1e-20 does.

It is the same in every rerun, and so looks like a logic error. But it takes terms of very different sizes,
and the true answer tells how different a filter's can be.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ....cases.outputs import OUTPUTS, Measure, Output
from ....cases.support.arrays import Array
from ....reference.arithmetic.batched import column_norms, diagonal_of
from ....reference.budget import rounding_unit
from ....reference.measures.true_outputs import Span, TrueOutputs
from ....reference.storage.disk import spans
from .noise import Noise

_MOST_OF_A_SQUARE = 1e-3
"""A term that is worth more than this to a squared matrix leaves noise where it is swallowed."""


@dataclass(frozen=True)
class Swallowing:
    """What swallowed terms can do to an output, by epoch.

    Attributes:
        error: What they may add to its error, with no trace in its noise.
        hiding: By how much they may make its noise understate its error. Where a rounding error is k times
            the variance that it swamps, a measurement gets 1/k of its weight. It is then all but ignored in
            every rerun, and the scatter is 1/k of the error; or 1/k² of it, for what is not an estimate.
        is_near_breakdown: Where the case's own round numbers may cancel to a zero that no rerun meets.
        unit: The rounding unit. Less noise than this cannot show.
    """

    error: Array
    hiding: Array
    is_near_breakdown: NDArray[np.bool_]
    unit: float

    @np.errstate(all="ignore")
    def behind(self, scatter: Array) -> Array:
        """The error that may lie behind this much noise."""
        return np.maximum(scatter, self.unit) * self.hiding

    @np.errstate(all="ignore")
    def unseen(self, noise: Noise) -> Array:
        """All the error in the entries that rounding may cause beyond their `noise`."""
        by_chance = np.where(self.is_near_breakdown, noise.departure, 0.0)
        return np.max([self.error, self.behind(noise.entries), by_chance], axis=0)


@np.errstate(all="ignore")
def swallowing(true: TrueOutputs, name: str, noise: Mapping[str, Noise], precision: str) -> Swallowing:
    """For the output `name`. An error stays with a filter, and a smoother takes in that of every epoch."""
    output = OUTPUTS[name]
    unit = rounding_unit(precision)
    scaled, in_its_units, of_exact_rows = _conditions(true, output)
    swamping = unit * scaled**2
    # An exact row and a smoother's gain divide by a variance that has no R to bound what was swallowed.
    of_a_divisor = swamping if output.is_smoothed else unit * of_exact_rows**2
    for other, own in noise.items():  # A filter may round its covariance by far more than it must.
        is_upstream = output.is_smoothed or not OUTPUTS[other].is_smoothed
        if own.of_itself is not None and own.thin is not None and is_upstream:
            swamping = np.fmax(swamping, own.thin)
    of_a_root = unit * in_its_units
    so_far = np.fmax.accumulate(np.fmax([swamping, of_a_root, of_a_divisor], 0.0), axis=1)
    if output.is_smoothed:
        so_far[:] = so_far[:, -1:]
    swamping, of_a_root, of_a_divisor = so_far
    of_a_square = np.minimum(of_a_root**2 / unit, _MOST_OF_A_SQUARE)
    hiding = np.maximum(swamping, 1.0) ** (1 if output.measure is Measure.ESTIMATE else 2)
    error = np.max([of_a_root, of_a_square, of_a_divisor], axis=0)
    return Swallowing(error, hiding, swamping > _MOST_OF_A_SQUARE, unit)


@np.errstate(all="ignore")
def are_units_extreme(true: TrueOutputs, output: Output, precision: str) -> bool:
    """Whether a covariance, in the case's own units, is singular to rounding or nearly so."""
    _, in_its_units, _ = _conditions(true, output)
    return bool((rounding_unit(precision) * in_its_units**2 > _MOST_OF_A_SQUARE).any())


def _conditions(true: TrueOutputs, output: Output) -> tuple[Array, Array, Array]:
    """Those of `_conditions_at`, for every epoch. The second takes in the units of the rows too."""
    parts = [_conditions_at(Span(true, epochs), output) for epochs in spans(true["covariance"].shape)]
    scaled, in_its_units, of_exact_rows = np.concatenate(parts, axis=1)
    return scaled, np.fmax(in_its_units, _spread_of_rows(true)), of_exact_rows


@np.errstate(all="ignore")
def _conditions_at(true: Span, output: Output) -> Array:
    """The largest standard deviation before an epoch's rows, over the least in any direction after them.

    The first is with each state in a unit that suits it. The second is in the case's own units, which
    matter to a method such as an SVD, whose errors go by the largest entry of a matrix.
    Both take in the third, which is that of the exact rows alone.
    """
    sigma = true["standard_deviation"]
    if "predicted_covariance" in true.whole:
        sigma = np.fmax(sigma, np.sqrt(diagonal_of(true["predicted_covariance"])))
    weights = column_norms(true[output.sibling("information_root")])[:, 0]
    scaled = (weights * sigma).max(axis=1)
    in_its_units = weights.max(axis=1) * sigma.max(axis=1)
    of_exact_rows = _of_exact_rows(true, sigma)
    return np.fmax([scaled, in_its_units, of_exact_rows], of_exact_rows)


def _of_exact_rows(true: Span, sigma: Array) -> Array:
    """An exact row leaves no least σ. There it is the terms of its innovation, over the σ of their sum."""
    case = true.case
    rows = OUTPUTS["innovation_variance"].part(case, true.epochs)
    is_exact = case.sigma[rows] == 0
    epochs = case.epoch[rows][is_exact] - true.epochs.start
    terms = (np.abs(case.A[rows][is_exact]) * sigma[epochs]).sum(axis=1)
    # A row that only repeats what is known has an innovation of no variance at all.
    variances = true["innovation_variance"][is_exact] if "innovation_variance" in true.whole else 0.0
    conditions = np.zeros(len(sigma))
    np.fmax.at(conditions, epochs, terms / np.sqrt(variances))
    return conditions


def _spread_of_rows(true: TrueOutputs) -> float:
    sigma = true.case.sigma[true.case.sigma > 0]
    return float(sigma.max() / sigma.min()) if sigma.size else 1.0

"""How far an output is from the truth: entry by entry, and in its thin directions.

Entry by entry, an error is divided by standard deviations of single states. But a combination of states can
be known far better than any of them, and an error that is large in that thin direction then looks small. So
errors are also whitened by the true information root R, which gives every direction a deviation of 1::

    estimate  ‖R Δx‖        covariance  ‖R ΔP Rᵀ‖        root  ‖R S Sᵀ Rᵀ − I‖

Where something is known exactly, R is that of the free states. Values have an output's own axes, and may
have an axis of runs before those.
"""

import numpy as np
from numpy.typing import NDArray

from ...cases.model.free_states import free_states_of
from ...cases.outputs import OUTPUTS, Index, Measure
from ...cases.support.arrays import Array
from ..arithmetic.batched import column_norms, each
from ..arithmetic.protocol import gram, transposed
from .scales import error_scale, sigma_of
from .true_outputs import Span, TrueOutputs

ROOTS = (Measure.COVARIANCE_ROOT, Measure.INFORMATION_ROOT)


class ErrorNorms:
    """Measures outputs against the `true` ones of a case, at some of its `epochs`."""

    def __init__(self, true: TrueOutputs, epochs: slice) -> None:
        self.true = Span(true, epochs)
        self.case = true.case

    def part(self, name: str) -> slice:
        """The part of an output's first axis that belongs to these epochs."""
        return OUTPUTS[name].part(self.case, self.true.epochs)

    def scale(self, name: str) -> Array:
        return error_scale(OUTPUTS[name], self.true)

    def judged(self, name: str, values: Array) -> Array:
        """The `values` as they are compared: with zeros in the slots that are not active. Not for a root."""
        if self.case.active is None:
            return values
        masks = OUTPUTS[name].slots(self.case, self.part(name))
        if len(masks) == 2:
            return np.where(masks[0][:, :, None] & masks[1][:, None, :], values, 0.0)
        return np.where(masks[0], values, 0.0) if masks else values

    def covariance_root(self, name: str, root: Array) -> Array:
        """The covariance root that a root output implies; NaN where an information root is singular.

        Inverting an information root commits a backward error that every budget allows for.
        """
        is_information = OUTPUTS[name].measure is Measure.INFORMATION_ROOT
        if self.case.active is None:
            return _inverse_root(root) if is_information else root
        active = self.case.active[self.true.epochs]
        if not is_information:
            return _of_active_rows(root, active)
        placeholders = np.eye(self.case.n) * ~active[:, None, :]
        rows = np.concatenate([transposed(_of_active_rows(transposed(root), active)), placeholders], axis=-2)
        return _inverse_root(rows) * active[:, :, None]

    def entries(self, name: str, values: Array) -> Array:
        """The error of each entry of an output that is not a root, free of units.

        Where the true standard deviation is zero the error is squared, since the square root of a rounding
        error is far larger than that error.
        """
        errors = np.abs(self.judged(name, values) - self.true[name]) / self.scale(name)
        if OUTPUTS[name].measure is Measure.DEVIATION and free_states_of(self.case).is_exact:
            return np.where(self.true[name] == 0, errors**2, errors)
        return errors

    def worst_entry(self, name: str, values: Array) -> Array:
        """The largest of `entries` at each epoch. NaN counts as infinite; an empty epoch gives NaN."""
        output = OUTPUTS[name]
        own_axes = tuple(range(-len(output.axes), 0))
        worst = _nan_as_infinite(self.entries(name, values).max(axis=own_axes, initial=0.0))
        if output.index is Index.EPOCH:
            return worst
        epochs = self.true.epochs
        places, starts = np.unique(
            output.epochs(self.case)[self.part(name)] - epochs.start, return_index=True
        )
        by_epoch = np.full((*worst.shape[:-1], epochs.stop - epochs.start), np.nan)
        if places.size:
            by_epoch[..., places] = np.maximum.reduceat(worst, starts, axis=-1)
        return by_epoch

    def in_sigmas(self, name: str, values: Array) -> Array:
        """The largest error of an estimate at each epoch, in true standard deviations."""
        errors = np.abs(self.judged(name, values) - self.true[name]) / sigma_of(OUTPUTS[name], self.true)
        return _nan_as_infinite(errors.max(axis=-1, initial=0.0))

    def thin(self, name: str, values: Array) -> Array:
        """The Frobenius norm of the whitened error at each epoch. For a root, pass its `covariance_root`."""
        return frobenius_norms(self.whitened(name, values))

    def whitened(self, name: str, values: Array) -> Array:
        """That error itself, as a matrix for each epoch."""
        R = self._whitener(name)
        measure = OUTPUTS[name].measure
        if measure in ROOTS:
            return gram(R @ values) - np.eye(R.shape[-1]) * (R != 0)
        if measure is Measure.COVARIANCE:
            return R @ (self.judged(name, values) - self.true[name]) @ transposed(R)
        return R @ (self.judged(name, values) - self.true[name])[..., None]

    def thin_floor(self, name: str) -> Array:
        """The `thin` error that merely storing and measuring the true output causes, in rounding units."""
        R = self._whitener(name)
        size = R.shape[-1]
        norms = column_norms(R)[:, 0]
        output = OUTPUTS[name]
        S = self.true[output.sibling("covariance_root")][:, :size, :size]
        spread = np.square(norms[..., None] * S)
        if output.measure in ROOTS:
            return np.sqrt(spread.sum(axis=(1, 2)))
        if output.measure is Measure.COVARIANCE:
            return spread.sum(axis=(1, 2))
        # An estimate may be made as the product of S and R x.
        right_side = R @ self.true[name][..., None]
        return 1 + np.sqrt((spread @ np.square(right_side)).sum(axis=(1, 2)))

    def thin_weights(self, name: str) -> Array:
        """How much an error in each entry of an estimate or covariance adds to `thin`."""
        norms = column_norms(self._whitener(name))
        return norms[:, 0] if OUTPUTS[name].measure is Measure.ESTIMATE else transposed(norms) * norms

    def _whitener(self, name: str) -> Array:
        """The true R that whitens this output. For one conditional on y, that is R's leading block."""
        size = self.true[name].shape[-1]
        return self.true[OUTPUTS[name].sibling("information_root")][:, :size, :size]


def frobenius_norms(matrices: Array) -> Array:
    """Infinite where there is a NaN."""
    return _nan_as_infinite(np.sqrt(np.einsum("...ij,...ij->...", matrices, matrices)))


def _inverse_root(root: Array) -> Array:
    return each(np.linalg.inv, np.asarray(np.linalg.qr(root, mode="r")))


def _of_active_rows(root: Array, active: NDArray[np.bool_]) -> Array:
    """The root with zeros in the rows of inactive slots, and for NaN or infinity in their columns.

    Finite numbers in those columns are kept, since a root may use any of its columns.
    """
    is_blank = ~active[:, None, :] & ~np.isfinite(root)
    return np.where(active[:, :, None] & ~is_blank, root, 0.0)


def _nan_as_infinite(errors: Array) -> Array:
    return np.where(np.isnan(errors), np.inf, errors)

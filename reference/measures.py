"""How far an output is from the truth: entry by entry, and in its thin directions.

Entry by entry, an error is divided by standard deviations of single states. But a combination of states can
be known far better than any of them, and an error that is large in that thin direction then looks small. So
errors are also whitened by the true information root R, which gives every direction a deviation of 1::

    estimate  ‖R Δx‖        covariance  ‖R ΔP Rᵀ‖        root  ‖R S Sᵀ Rᵀ − I‖

Values have an axis of epochs before each output's own axes, and may have an axis of runs before that.
"""

from collections.abc import Mapping

import numpy as np

from ..cases.outputs import OUTPUTS, Measure
from ..cases.shapes import Array
from .arithmetic import gram, transposed
from .disk import ByEpoch, Span
from .scales import error_scale
from .stacks import column_norms, each

ROOTS = (Measure.COVARIANCE_ROOT, Measure.INFORMATION_ROOT)


class Yardstick:
    """Measures outputs against the `true` ones of a case, at some of its `epochs`."""

    def __init__(self, true: Mapping[str, ByEpoch], epochs: slice) -> None:
        self.true = Span(true, epochs)

    def scale(self, name: str) -> Array:
        return error_scale(OUTPUTS[name], self.true)

    def entries(self, name: str, values: Array) -> Array:
        """The error of each entry of an output that is not a root, free of units."""
        return np.abs(values - self.true[name]) / self.scale(name)

    def worst_entry(self, name: str, values: Array) -> Array:
        """The largest of `entries` at each epoch. NaN counts as infinite."""
        own_axes = tuple(range(-len(OUTPUTS[name].axes), 0))
        return _nan_as_infinite(self.entries(name, values).max(axis=own_axes, initial=0.0))

    def thin(self, name: str, values: Array) -> Array:
        """The Frobenius norm of the whitened error at each epoch. A root must be one of the covariance."""
        R = self._whitener(name)
        measure = OUTPUTS[name].measure
        if measure in ROOTS:
            whitened = gram(R @ values) - np.eye(R.shape[-1])
        elif measure is Measure.COVARIANCE:
            whitened = R @ (values - self.true[name]) @ transposed(R)
        else:
            whitened = R @ (values - self.true[name])[..., None]
        return _nan_as_infinite(np.sqrt(np.einsum("...ij,...ij->...", whitened, whitened)))

    def thin_floor(self, name: str) -> Array:
        """The `thin` error, in rounding units, of the true output once it is stored and measured."""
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
        """The true R is upper triangular, so its leading block is that of the states conditional on y."""
        size = self.true[name].shape[-1]
        return self.true[OUTPUTS[name].sibling("information_root")][:, :size, :size]


def covariance_root(name: str, root: Array) -> Array:
    """The covariance root that the output `name` stands for; NaN where an information root is singular.

    Inverting an information root commits a backward error that every budget allows for.
    """
    if OUTPUTS[name].measure is Measure.COVARIANCE_ROOT:
        return root
    return each(np.linalg.inv, np.asarray(np.linalg.qr(root, mode="r")))


def _nan_as_infinite(errors: Array) -> Array:
    return np.where(np.isnan(errors), np.inf, errors)

"""One output's errors beside what a ground allows them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ....cases.support.arrays import Array
from ....reference.budget import THRESHOLD
from ...records.result import Basis

Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Ratios:
    """Error over budget at each epoch, in whichever measure gives more. `is_thin` says which that is.

    Where the entries fail, `values` are theirs alone. `either` is over both measures regardless.
    """

    values: Array
    is_thin: Mask
    either: Array

    @staticmethod
    def of(errors: Array, allowed: Array, thin_errors: Array | None, thin_allowed: Array | None) -> "Ratios":
        by_entry = _ratio(errors, allowed)
        if thin_errors is None or thin_allowed is None:
            return Ratios(by_entry, np.zeros(len(errors), bool), by_entry)
        thin = _ratio(thin_errors, thin_allowed)
        # A failure that shows in the entries is told in those, which are easier to follow up.
        is_thin = (thin > by_entry) & (by_entry <= THRESHOLD).all()
        return Ratios(np.where(is_thin, thin, by_entry), is_thin, np.maximum(thin, by_entry))


def _ratio(errors: Array, allowed: Array) -> Array:
    """Zero where there is no bound, or no error: where all is known exactly, the whitened budget is 0 too."""
    bounded = np.isfinite(allowed) & (errors != 0)
    with np.errstate(all="ignore"):
        return np.where(bounded, errors / allowed, 0.0)


@dataclass(frozen=True)
class Comparison:
    """What one ground says of one output, by epoch.

    Attributes:
        basis: The ground.
        ratios: The error over what is allowed. It is 0 where the ground cannot judge.
        allowed, thin_allowed: What the error over the whole run is allowed, entry by entry and whitened. They
            are NaN where the output is not defined, and infinite where there is no bound.
        is_decisive: Where the ground is tight enough for a pass to rest on it.
        doubt: Why it cannot pass the output all the same.
    """

    basis: Basis
    ratios: Ratios
    allowed: Array
    thin_allowed: Array | None
    is_decisive: Mask
    doubt: str | None = None

    @property
    def is_defined(self) -> Mask:
        return ~np.isnan(self.allowed)

    @property
    def is_wrong(self) -> Mask:
        return self.ratios.either > THRESHOLD

    @property
    def fails(self) -> bool:
        return bool(self.is_wrong.any())

    @property
    def holds(self) -> bool:
        """Whether it fails nowhere, and is decisive at most epochs."""
        return not (self.fails or self.doubt) and 2 * int(self.is_decisive.sum()) > self.is_defined.sum()

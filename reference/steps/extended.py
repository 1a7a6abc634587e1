"""Stacks of matrices in extended precision: 79 bits or more.

One step of a filter needs no more. A product is that of double-double where that is compiled, since it is
quicker, and otherwise plain NumPy.
"""

from dataclasses import dataclass

import numpy as np

from ...cases.support.arrays import Array
from ..arithmetic import compiler
from ..arithmetic.protocol import transposed

_SPLITTER = 2.0**27 + 1
"""Veltkamp's constant, which cuts a float into halves whose products are exact."""


@dataclass(frozen=True)
class Extended:
    """The sum of `high`, which is the number rounded to a float, and `low`."""

    high: Array
    low: Array

    @staticmethod
    def of(floats: Array) -> "Extended":
        return Extended(floats, np.zeros_like(floats))

    @property
    def T(self) -> "Extended":
        return Extended(transposed(self.high), transposed(self.low))

    def __add__(self, other: "Extended") -> "Extended":
        high, low = _two_sum(self.high, other.high)
        return Extended(*_two_sum(high, low + self.low + other.low))

    def __sub__(self, other: "Extended") -> "Extended":
        return self + Extended(-other.high, -other.low)

    def __matmul__(self, other: "Extended") -> "Extended":
        """The leading halves are multiplied and summed with no error. The rest is 2⁻²⁶ of that."""
        if (compiled := compiler.load("double_double")) is not None:
            left, right = (compiled.Pairs.stack_of(one.high, one.low) for one in (self, other))
            return Extended(*np.ascontiguousarray((left @ right).parts))
        left = _leading_half(self.high)
        right = _leading_half(other.high)
        low = (self.high - left + self.low) @ other.high + left @ (other.high - right + other.low)
        high = np.zeros_like(low)
        for k in range(left.shape[-1]):
            high, error = _two_sum(high, left[..., :, k, None] * right[..., None, k, :])
            low += error
        return Extended(*_two_sum(high, low))


def _two_sum(a: Array, b: Array) -> tuple[Array, Array]:
    """The rounded sum, and exactly what the rounding has left out."""
    total = a + b
    of_b = total - a
    return total, (a - (total - of_b)) + (b - of_b)


def _leading_half(floats: Array) -> Array:
    scaled = _SPLITTER * floats
    return scaled - (scaled - floats)

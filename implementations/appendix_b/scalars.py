"""The arithmetic that the listings share."""

import math
import sys
from collections.abc import Iterable

Vector = list[float]
Columns = list[Vector]

# The listings skip a column whose sum of squares is zero. A sum that has underflowed counts as zero too:
# IEEE arithmetic keeps it as a subnormal number, whose reciprocal is infinite.
UNDERFLOW = sys.float_info.min


def accumulate(total: float, first: Iterable[float], second: Iterable[float]) -> float:
    """`total` plus the products, added in order. The built-in `sum` compensates from Python 3.12 on."""
    for a, b in zip(first, second, strict=True):
        total += a * b
    return total


def quotient(top: float, bottom: float) -> float:
    """``top / bottom``, or NaN for a pivot that is still zero, where Python would raise."""
    return top / bottom if bottom else math.nan

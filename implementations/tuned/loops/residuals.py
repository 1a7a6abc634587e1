"""Residuals about a nominal trajectory, as if computed in twice the precision (Ogita, Rump and Oishi)."""

from typing import Any

from .dense import round_down
from .jit import Indices, Rows, Values, Vector, compiled, inlined
from .lanes import fma, lane, load, zeros
from .target import LANES
from .work import Dynamics, Nominal


@inlined
def _add_product(high: Any, low: Any, a: Any, b: Any, zero: Any) -> tuple[Any, Any]:
    """``high + low + a b`` as a new pair, of numbers or of lanes."""
    product = a * b
    total = high + product
    added = total - high
    product_error = fma(a, b, zero - product)
    sum_error = (high - (total - added)) + (product - added)
    return total, low + (product_error + sum_error)


@inlined
def _add_dot(high: float, low: float, A: Rows, i: int, X: Rows, j: int) -> tuple[float, float]:
    """Add the product of row `i` of `A` and the start of row `j` of `X`."""
    length = A.shape[1]
    in_lanes = 0
    if length >= 2 * LANES:
        in_lanes = round_down(length, LANES)
        zero = zeros()
        highs = lows = zero
        for c in range(0, in_lanes, LANES):
            highs, lows = _add_product(highs, lows, load(A, i, c, zero), load(X, j, c, zero), zero)
        for c in range(LANES):
            high, low = _add_product(high, low + lane(lows, c), lane(highs, c), 1.0, 0.0)
    for c in range(in_lanes, length):
        high, low = _add_product(high, low, A[i, c], X[j, c], 0.0)
    return high, low


@compiled
def residuals(out: Vector, A: Rows, z: Values, starts: Indices, X: Rows) -> None:
    """``z − A X[j]``, where the rows of epoch j begin at ``starts[j]``."""
    for j in range(len(starts) - 1):
        for i in range(starts[j], starts[j + 1]):
            high, low = _add_dot(-z[i], 0.0, A, i, X, j)
            out[i] = -(high + low)


@compiled
def defects(nominal: Nominal, dynamics: Dynamics, q: int) -> None:
    """``Phi X[j] + G w[j] − X[j + 1]``. In epoch-state dynamics, w is first found from the p."""
    X = nominal.X
    w = nominal.w
    k = w.shape[1]
    for j in range(len(X) - 1):
        for i in range(q):
            high = -X[j + 1, i]
            low = 0.0
            if len(dynamics.Phi):
                high, low = _add_dot(high, low, dynamics.Phi[j], i, X, j)
                high, low = _add_dot(high, low, dynamics.G[j], i, w, j)
            elif i < k:
                high, low = _add_product(high, low, dynamics.M[j, i], X[j, i], 0.0)
                w[j, i] = -high
                high = 0.0
            elif k:
                high, low = _add_product(high, low, X[j, i], 1.0, 0.0)
                high, low = _add_dot(high, low, dynamics.Vp[j], i - k, X, j)
            else:
                high = 0.0  # A constant state
            nominal.defect[j, i] = high + low

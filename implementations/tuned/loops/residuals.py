"""Residuals about a nominal trajectory, as if computed in twice the precision (Ogita, Rump and Oishi)."""

from typing import Any

from .jit import Indices, Rows, Values, Vector, compiled, inlined
from .lanes import LANES, fma, lane, load, zeros
from .work import Dynamics, Nominal


@inlined
def _add_product(high: Any, low: Any, a: Any, b: Any, zero: Any) -> tuple[Any, Any]:
    """``high + low + a b`` as a new pair, of numbers or of lanes."""
    product = a * b
    total = high + product
    part = total - high
    return total, low + (fma(a, b, zero - product) + ((high - (total - part)) + (product - part)))


@inlined
def _add_dot(high: float, low: float, A: Rows, i: int, X: Rows, j: int) -> tuple[float, float]:
    """Add the product of row `i` of `A` and the start of row `j` of `X`."""
    whole = A.shape[1] - A.shape[1] % LANES if A.shape[1] >= 2 * LANES else 0
    if whole:
        highs = lows = zero = zeros()
        for c in range(0, whole, LANES):
            highs, lows = _add_product(highs, lows, load(A, i, c, zeros()), load(X, j, c, zeros()), zero)
        for c in range(LANES):
            high, low = _add_product(high, low + lane(lows, c), lane(highs, c), 1.0, 0.0)
    for c in range(whole, A.shape[1]):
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
    X, w, k = nominal.X, nominal.w, nominal.w.shape[1]
    for j in range(len(X) - 1):
        for i in range(q):
            high, low = -X[j + 1, i], 0.0
            if len(dynamics.Phi):
                high, low = _add_dot(high, low, dynamics.Phi[j], i, X, j)
                high, low = _add_dot(high, low, dynamics.G[j], i, w, j)
            elif i < k:
                high, low = _add_product(high, low, dynamics.M[j, i], X[j, i], 0.0)
                w[j, i], high = -high, 0.0
            elif k:
                high, low = _add_product(high, low, X[j, i], 1.0, 0.0)
                high, low = _add_dot(high, low, dynamics.Vp[j], i - k, X, j)
            else:
                high = 0.0
            nominal.defect[j, i] = high + low

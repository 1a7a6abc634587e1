"""Mend a covariance that is asymmetric or indefinite only because it was saved with few digits.

A singular covariance, such as most Q, is indefinite as often as not once it has been printed with six digits
or held in float32. Its own digits show how coarse that rounding was. Anything that they cannot explain is
left as it is, to be refused.
"""

from decimal import Decimal

import numpy as np

from ..linalg import factors
from ..support.arrays import Array
from ..support.errors import InputError

MOVED = "is not a covariance as it stands"
"""In the caveat about a matrix that was mended."""

_COARSEST = 1e-4
"""The most that rounding may have moved a correlation: that of five digits, as ``csvwrite`` saves."""
_IN_SINGLE = 1e-6
"""How far a few operations in float32 move a correlation."""
_DIGITS_OF_SINGLE = 9
_IN_DOUBLE = 1e-14


def mend_covariances(given: dict[str, Array]) -> list[str]:
    """Mend `P0`, `Q` and `R` among the `given` keys, in place. Return a caveat for each that was moved."""
    caveats = []
    for key in ("P0", "Q", "R"):
        matrices = np.squeeze(given.get(key, 0.0))
        if matrices.ndim not in (2, 3) or matrices.shape[-1] != matrices.shape[-2] or not matrices.size:
            continue
        stack = matrices.reshape(-1, *matrices.shape[-2:]).copy()
        moved = _mend_each(stack, may_be_singular=key != "R")
        if moved:
            given[key] = stack.reshape(given[key].shape)
            caveats.append(
                f"{key}: {MOVED}, but is one within the rounding of its digits, and was moved there: by up "
                f"to {moved:.1e} in a correlation. To have it read exactly, save it in float64 with 17 digits"
            )
    return caveats


def _mend_each(stack: Array, *, may_be_singular: bool) -> float:
    """Mend a `stack` of matrices in place, and return the largest change in a correlation."""
    with np.errstate(all="ignore"):
        sigma = np.sqrt(np.diagonal(stack, axis1=1, axis2=2))
        scale = sigma[:, :, None] * sigma[:, None, :]
        correlations = np.where(stack == 0, 0.0, stack / scale)
    is_usable = (np.abs(correlations) < 2).all(axis=(1, 2)) & np.isfinite(scale).all(axis=(1, 2))
    correlations[~is_usable] = 0
    is_suspect = np.abs(correlations - correlations.transpose(0, 2, 1)).max(axis=(1, 2)) > _IN_DOUBLE
    if may_be_singular:
        is_suspect |= np.linalg.eigvalsh(correlations)[:, 0] < -_IN_DOUBLE
    moved = 0.0
    done: dict[bytes, Array] = {}
    for j in np.flatnonzero(is_suspect):
        unit = np.where(scale[j] > 0, scale[j], np.inf)
        content = stack[j].tobytes()
        if content not in done:
            done[content] = _unrounded(stack[j], unit, may_be_singular)
        moved = max(moved, float((np.abs(done[content] - stack[j]) / unit).max()))
        stack[j] = done[content]
    return moved


def _unrounded(matrix: Array, unit: Array, may_be_singular: bool) -> Array:
    """`unit` (n×n) is what makes a correlation of each entry of `matrix`."""
    if _is_accepted(matrix, may_be_singular):
        return matrix
    rounding = _rounding(matrix, unit)
    if (np.abs(matrix - matrix.T) / unit > rounding + rounding.T).any():
        return matrix
    symmetric = matrix / 2 + matrix.T / 2
    if _is_accepted(symmetric, may_be_singular):
        return symmetric
    # No eigenvalue moves by more than the largest row sum of the changes.
    reach = float(rounding.sum(axis=1).max())
    if np.linalg.eigvalsh(symmetric / unit)[0] < -reach:
        return matrix
    return factors.truncated(symmetric, reach)


def _is_accepted(matrix: Array, may_be_singular: bool) -> bool:
    try:
        (factors.noise_factor if may_be_singular else factors.symmetric)("", matrix)
    except InputError:
        return False
    return True


def _rounding(matrix: Array, unit: Array) -> Array:
    """How far rounding may have moved each correlation.

    The entries may have been printed with a fixed number of digits or of decimals, or computed in float32.
    """
    printed = [Decimal(repr(entry)).normalize() for entry in np.unique(matrix[matrix != 0]).tolist()]
    digits = max(len(number.as_tuple().digits) for number in printed)
    last_decimal = min(int(number.as_tuple().exponent) for number in printed)
    with np.errstate(over="ignore"):
        is_single = digits <= _DIGITS_OF_SINGLE or np.array_equal(matrix.astype(np.float32), matrix)
        in_print = np.maximum(5 * 10.0**-digits * np.abs(matrix), 10.0**last_decimal / 2) / unit
    return np.clip(in_print, _IN_SINGLE if is_single else 0.0, _COARSEST)

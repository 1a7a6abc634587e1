"""A gravity field in fully normalised spherical harmonics, by Cunningham's recursion."""

from functools import cache
from math import factorial, isqrt, sqrt

import numpy as np

from ..support.arrays import Array
from .model import Values, dot


def terms(degree: int) -> list[tuple[str, int, int]]:
    """The kind, degree and order of each coefficient up to `degree`: C20, C21, S21, C22, S22, C30 and on."""
    listed = []
    for n in range(2, degree + 1):
        listed.append(("C", n, 0))
        for m in range(1, n + 1):
            listed += [("C", n, m), ("S", n, m)]
    return listed


def field(gm: float | Values, radius: float, coefficients: Values, r: Values) -> Values:
    """The acceleration (…×3) from degree 2 upwards, in the body-fixed frame.

    Args:
        gm: The body's gravitational parameter.
        radius: The field's reference radius.
        coefficients: …×k, in the order of `terms`.
        r: …×3. The body-fixed position.
    """
    degree = isqrt(coefficients.shape[-1] + 4) - 1
    index, weight = _gradients(degree)
    solid = _solid_harmonics(r / radius, degree + 1).reshape(*r.shape[:-1], -1)
    each = (solid[..., index] * weight).sum(axis=-3)
    return gm / radius**2 * (each * coefficients[..., None, :]).sum(axis=-1)


def _solid_harmonics(r: Values, degree: int) -> Values:
    """``P_nm(sin φ) / |r|^(n+1)`` times ``cos mλ`` and ``sin mλ``, indexed by ``[..., n, m, 0 or 1]``."""
    inverse = 1 / dot(r, r)
    x, y, z = (r[..., k : k + 1] * inverse for k in range(3))
    V = np.zeros((*r.shape[:-1], degree + 1, degree + 1, 2), r.dtype)
    V[..., 0, 0, :1] = np.sqrt(inverse)
    for n in range(1, degree + 1):
        last = V[..., n - 1, n - 1, :]
        V[..., n, n, :] = (2 * n - 1) * (x * last + y * last[..., ::-1] * [-1, 1])
        m = np.arange(n)[:, None]
        older = (n + m - 1) * inverse[..., None] * V[..., n - 2, :n, :]
        V[..., n, :n, :] = ((2 * n - 1) * z[..., None] * V[..., n - 1, :n, :] - older) / (n - m)
    return V


@cache
def _gradients(degree: int) -> tuple[Values, Array]:
    """Each component of a term's gradient is a sum of two harmonics of the next degree: which, how much."""
    table = []
    for kind, n, m in terms(degree):
        scale = sqrt((2 - (m == 0)) * (2 * n + 1) * factorial(n - m) / factorial(n + m))
        same = 0 if kind == "C" else 1
        sign = 1 if kind == "C" else -1
        up = -1 if m == 0 else -0.5
        down = 0 if m == 0 else (n - m + 2) * (n - m + 1) / 2
        # Each entry is a harmonic's order, 0 for its cosine or 1 for its sine, and its weight.
        x = [(m + 1, same, up), (m - 1, same, down)]
        y = [(m + 1, 1 - same, sign * up), (m - 1, 1 - same, -sign * down)]
        z = [(m, same, m - n - 1), (m, same, 0)]
        row = (n + 1) * (degree + 2)
        table.append([[(2 * (row + k) + part, scale * w) for k, part, w in axis] for axis in (x, y, z)])
    index, weight = np.array(table).T
    return index.astype(int), weight

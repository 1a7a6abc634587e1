"""A gravity field in fully normalised spherical harmonics, by Cunningham's recursion."""

from functools import cache
from math import factorial, isqrt, sqrt

import numpy as np

from ..shapes import Array
from .model import Values, dot


def terms(degree: int) -> list[tuple[str, int, int]]:
    """The order of the coefficients: C20, C21, S21, C22, S22, C30 and so on."""
    return [(kind, n, m) for n in range(2, degree + 1) for m in range(n + 1) for kind in "CS"[: 1 + (m > 0)]]


def field(gm: float | Values, radius: float, coefficients: Values, r: Values) -> Values:
    """The acceleration at body-fixed `r` from degree 2 upwards, with `coefficients` ordered as `terms`."""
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
        last, m = V[..., n - 1, n - 1, :], np.arange(n)[:, None]
        V[..., n, n, :] = (2 * n - 1) * (x * last + y * last[..., ::-1] * [-1, 1])
        older = (n + m - 1) * inverse[..., None] * V[..., n - 2, :n, :]
        V[..., n, :n, :] = ((2 * n - 1) * z[..., None] * V[..., n - 1, :n, :] - older) / (n - m)
    return V


@cache
def _gradients(degree: int) -> tuple[Values, Array]:
    """Each component of a term's gradient is a sum of two harmonics of the next degree: which, how much."""
    table = []
    for kind, n, m in terms(degree):
        scale = sqrt((2 - (m == 0)) * (2 * n + 1) * factorial(n - m) / factorial(n + m))
        same, sign = (0, 1) if kind == "C" else (1, -1)
        up, down = (-1, 0) if m == 0 else (-0.5, (n - m + 2) * (n - m + 1) / 2)
        x = [(m + 1, same, up), (m - 1, same, down)]
        y = [(m + 1, 1 - same, sign * up), (m - 1, 1 - same, -sign * down)]
        z = [(m, same, m - n - 1), (m, same, 0)]
        row = (n + 1) * (degree + 2)
        table.append([[(2 * (row + k) + part, scale * w) for k, part, w in axis] for axis in (x, y, z)])
    index, weight = np.array(table).T
    return index.astype(int), weight

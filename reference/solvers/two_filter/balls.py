"""Matrices of python-flint balls, used with their radii or as plain high-precision numbers."""

from dataclasses import dataclass
from typing import Any

import flint
import numpy as np

from ....cases.support.arrays import Array

Matrix = Any


def matrix(array: Array) -> Matrix:
    return flint.arb_mat(len(array), array.shape[1], array.ravel().tolist())


def diagonal(entries: list[Any]) -> Matrix:
    result = flint.arb_mat(len(entries), len(entries))
    for i, entry in enumerate(entries):
        result[i, i] = entry
    return result


def block(rows: list[list[Any]], down: range, across: range) -> Matrix:
    """A block of the matrix whose `tolist` is `rows`."""
    entries = [entry for i in down for entry in rows[i][across.start : across.stop]]
    return flint.arb_mat(len(down), len(across), entries)


def scaled_rows(array: Array, weights: list[Any]) -> Matrix:
    rows = zip(array.tolist(), weights, strict=True)
    return flint.arb_mat(
        len(array), array.shape[1], [weight * entry for row, weight in rows for entry in row]
    )


def ratios(top: Array, bottom: Array) -> list[Any]:
    """``top / bottom`` entry by entry, with 0 where `bottom` is 0, which leaves out an exact row."""
    return [
        flint.arb(a) / b if b else flint.arb(0) for a, b in zip(top.tolist(), bottom.tolist(), strict=True)
    ]


def two_floats(value: Matrix) -> tuple[Array, Array]:
    """The entries as high and low floats: the rounded values, and the remainders."""
    high = list(map(float, value.entries()))
    left = value - flint.arb_mat(value.nrows(), value.ncols(), high)
    return np.array(high), np.array(list(map(float, left.entries())))


def radii(value: Matrix) -> list[float]:
    return [float(entry.rad()) for entry in value.entries()]


@dataclass(frozen=True)
class Mode:
    """The precision of a run. With `rigorous`, every ball encloses the truth; else only midpoints count."""

    bits: int
    rigorous: bool

    def solve(self, left: Matrix, right: Matrix) -> Matrix:
        if not (left.nrows() and right.ncols()):
            return right
        return left.solve(right) if self.rigorous else left.solve(right, algorithm="approx")

    def inverse(self, value: Matrix) -> Matrix:
        return self.solve(value, diagonal([1] * value.nrows()))

    def carried(self, value: Matrix) -> Matrix:
        """The `value` to carry to the next epoch: without its radii, unless the mode is rigorous.

        A radius that grew unchecked would make python-flint shorten the midpoint.
        """
        return value if self.rigorous else value.mid()

    def determinant(self, value: Matrix) -> Any:
        return value.det() if self.rigorous else value.mid().det().mid()

    def cholesky(self, rows: list[list[Any]], n: int) -> Matrix:
        """The upper triangular R for which ``Rᵀ R`` is the leading n×n block of `rows`."""
        R = np.zeros((n, n), dtype=object)
        for k in range(n):
            rest = np.array(rows[k][k:n], dtype=object) - R[:k, k] @ R[:k, k:]
            pivot = rest[0] if self.rigorous else rest[0].mid()
            if not pivot > 0:
                raise ZeroDivisionError("not positive definite at this precision")
            R[k, k:] = rest / pivot.sqrt()
        return matrix(R)

    def sum(self, first: Matrix, second: Matrix) -> Matrix:
        """Add information matrices.

        On midpoints the diagonal is then raised by a few rounding units. A term too small to survive the
        sum is thereby replaced by one that depends on the precision, so that two precisions which both
        lose it cannot agree on the wrong answer.
        """
        if self.rigorous:
            return first + second
        total, inflation = (first + second).mid(), 1 + flint.arb(2) ** (4 - self.bits)
        for i in range(total.nrows()):
            total[i, i] = (total[i, i] * inflation).mid()
        return total

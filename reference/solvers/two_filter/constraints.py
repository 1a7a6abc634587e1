"""Exact equations for `two_filter`, in rational numbers, so that their rank is never in doubt."""

from dataclasses import dataclass
from typing import Any

import flint
import numpy as np
from numpy.typing import NDArray

from ....cases.linalg import exact
from ....cases.support.arrays import Array
from .balls import Matrix

Equations = NDArray[Any]
"""Rows of `flint.fmpq` whose products with a vector are zero. The vector's last entry is −1."""


def equations(rows: Array) -> Equations:
    """Rows of floats as exact rational numbers."""
    entries = [flint.fmpq(*value.as_integer_ratio()) for value in rows.ravel().tolist()]
    return np.array(entries, dtype=object).reshape(rows.shape)


@dataclass(frozen=True)
class SolvedEquations:
    """Equations on ``[u; v]``, solved for as many entries of u as they fix. Earlier entries go first.

    Attributes:
        free: The entries of u that they leave free.
        mapping: u as a function of those and of v.
        left: The independent equations that they put on v alone.
    """

    free: list[int]
    mapping: Equations
    left: Equations


def solved(rows: Equations, unknowns: int) -> SolvedEquations:
    """Solve the `rows` for u, which is their first `unknowns` columns."""
    height, width = rows.shape
    reduced, pivots = exact.echelon(flint.fmpq_mat(height, width, rows.ravel().tolist()))
    echelon = np.array(reduced.entries(), dtype=object).reshape(rows.shape)
    fixed = [pivot for pivot in pivots if pivot < unknowns]
    free = [k for k in range(unknowns) if k not in fixed]
    others = [*free, *range(unknowns, width)]
    mapping = equations(np.eye(unknowns, width)[:, others])
    mapping[fixed] = -echelon[: len(fixed), others]
    return SolvedEquations(free, mapping, echelon[len(fixed) : len(pivots), unknowns:])


def as_balls(rows: Equations) -> Matrix:
    height, width = rows.shape
    return flint.arb_mat(height, width, rows.ravel().tolist())

"""Estimates and covariances from the arrays: Eqs. 2-19 to 2-22, and with smoothed inputs 4-10 to 4-12."""

from math import sqrt
from typing import Any, NamedTuple

from .scalars import Columns, Vector, accumulate, quotient


class Computed(NamedTuple):
    """Eq. 2-19. Only the upper triangle of `Pc` counts; `SEN` is a list of columns."""

    Xc: Vector
    Pc: list[Vector]
    SEN: Columns


class Covariance(NamedTuple):
    """A covariance of y: the columns of the triangle R_y, and the `full` matrix ``R_y⁻¹ R_y⁻ᵀ``."""

    R: Columns
    full: list[Vector]


class Parameters(NamedTuple):
    """The estimate of y and its covariance."""

    y: Vector
    Py: Covariance


def back_substitute(R: Columns, b: Vector) -> Vector:
    """``R⁻¹ b``, with the leading part of the upper triangular `R` that is as long as `b`."""
    x = list(b)
    for J in reversed(range(len(x))):
        x[J] = quotient(x[J], R[J][J])
        x[:J] = [x_I - r * x[J] for x_I, r in zip(x[:J], R[J][:J], strict=True)]
    return x


def forward_substitute(R: Columns, row: Vector) -> Vector:
    """``row R⁻¹`` for an upper triangular `R`."""
    x: Vector = []
    for J, entry in enumerate(row):
        x.append(quotient(entry - accumulate(0.0, x, R[J][:J]), R[J][J]))
    return x


def covariance(R: Columns) -> list[Vector]:
    """The upper triangle of ``R⁻¹ R⁻ᵀ`` (Eq. 2-10). Erratum: Section V prints it as ``R⁻ᵀ``."""
    n = len(R)
    inverse = [back_substitute(R, [0.0] * J + [1.0]) + [0.0] * (n - J - 1) for J in range(n)]
    rows = list(zip(*inverse, strict=True))
    return [[0.0] * I + [accumulate(0.0, rows[I][J:], rows[J][J:]) for J in range(I, n)] for I in range(n)]


def mirrored(P: list[Vector]) -> list[Vector]:
    return [[P[J][I] for J in range(I)] + P[I][I:] for I in range(len(P))]


def computed_solution(S: Columns, Npx: int) -> Computed:
    """Eq. 2-19, from the triangular upper rows of `S`."""
    R = S[:Npx]
    SEN = [[-s for s in back_substitute(R, column[:Npx])] for column in S[Npx:-1]]
    return Computed(back_substitute(R, S[-1][:Npx]), covariance(R), SEN)


def unpacked(Ry: Vector, Ny: int) -> tuple[Columns, Vector]:
    """The columns of R_y, each down to its diagonal, and z_y."""
    starts = [J * (J + 1) // 2 for J in range(Ny + 1)]
    R = [Ry[starts[J] : starts[J + 1]] for J in range(Ny)]
    return R, Ry[starts[Ny] : starts[Ny] + Ny]


def whole_triangle(S: Columns, Ry: Vector, Npx: int) -> list[Vector]:
    """The rows of the R of Eq. 2-9: the upper rows of `S`, and R_y below them."""
    Ny = len(S) - Npx - 1
    R_y, _ = unpacked(Ry, Ny)
    upper = [[column[I] for column in S[:-1]] for I in range(Npx)]
    lower = [[0.0] * (Npx + I) + [column[I] for column in R_y[I:]] for I in range(Ny)]
    return upper + lower


def parameter_solution(Ry: Vector, Ny: int) -> Parameters:
    """Eq. 2-13 on the vector-stored y array."""
    R, z_y = unpacked(Ry, Ny)
    return Parameters(back_substitute(R, z_y), Covariance(R, mirrored(covariance(R))))


def widened(Pc: list[Vector], SEN: list[Vector], Py: Covariance) -> tuple[list[Vector], list[Vector]]:
    """``Pc + SEN Py SENᵀ`` and ``SEN Py``; here `SEN` is a list of rows.

    Both come from the factor ``SEN R_y⁻¹`` (Section II, note 1). Products with the full Py would cancel
    twice as many digits where the y are strongly correlated.
    """
    factor = [forward_substitute(Py.R, row) for row in SEN]
    n = len(Pc)
    upper = [
        [0.0] * I + [Pc[I][J] + accumulate(0.0, factor[I], factor[J]) for J in range(I, n)] for I in range(n)
    ]
    return mirrored(upper), [back_substitute(Py.R, row) for row in factor]


def outputs(computed: Computed, parameters: Parameters, prior_Py: Covariance | None) -> dict[str, Any]:
    """One epoch's outputs. `prior_Py` is the a priori covariance of y, if it has one."""
    Xc, Pc, columns = computed
    y, Py = parameters
    SEN = [[column[I] for column in columns] for I in range(len(Xc))]
    found = {"computed_estimate": list(Xc), "computed_covariance": mirrored(Pc), "sensitivity": SEN}
    if prior_Py is not None:
        found["consider_covariance"] = widened(Pc, SEN, prior_Py)[0]  # Eqs. 2-20, 4-10
        sigma_y = [sqrt(row[J]) for J, row in enumerate(prior_Py.full)]
        found["perturbation"] = [[s * sigma for s, sigma in zip(row, sigma_y, strict=True)] for row in SEN]
    X = [x + accumulate(0.0, row, y) for x, row in zip(Xc, SEN, strict=True)]  # Eqs. 2-21, 4-11
    Px, Pxy = widened(Pc, SEN, Py)  # Eq. 4-12; erratum: Eq. 2-22 starts from the consider covariance
    top = [left + right for left, right in zip(Px, Pxy, strict=True)]
    bottom = [[row[J] for row in Pxy] + Py.full[J] for J in range(len(y))]
    return found | {"estimate": X + y, "covariance": top + bottom}

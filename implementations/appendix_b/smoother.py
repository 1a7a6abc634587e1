"""Appendix B, part III: smoothing, one component of p at a time.

The scan lacks the listing between labels 115 and 192; that part follows Eqs. B-7 to B-15. Here ``Pc[i][j]``
is the listing's ``Pc*(i, j)``, and only ``i <= j`` is read or written.
"""

from typing import NamedTuple

from .scalars import Columns, Vector, accumulate, quotient
from .solutions import Computed


class StoredStep(NamedTuple):
    """What one time update leaves for the smoother: σ*, the rows of S*, and the Nd columns of Vp."""

    sigma_star: Vector
    S_star: list[Vector]
    Vp: Columns


def smoothing_step(computed: Computed, stored: StoredStep) -> None:
    """Replace the smoothed `computed` at T + DT by that at T."""
    Xc, Pc, SEN = computed
    Np = len(stored.sigma_star)
    Npx = len(Xc)
    for K in reversed(range(Np)):  # DO 200
        L = Np - (K + 1)
        row = stored.S_star[K]
        row = row[L:Np] + row[:L] + row[Np:]  # 102 to 106, Eq. B-3
        gamma = quotient(1.0, stored.sigma_star[K])  # 110, Eq. B-4
        v = [s * gamma for s in row[:Npx]]  # Eq. B-5
        V = stored.Vp[K] if len(stored.Vp) > K else []  # Beyond Nd, the loops over V are empty.
        Xc[K] = row[-1] * gamma - accumulate(0.0, v, Xc)  # 115, Eqs. B-6 and B-7
        for J, V_J in enumerate(V):
            Xc[Np + J] = Xc[Np + J] - V_J * Xc[K]  # Eq. B-8
        smooth_sensitivity(SEN, v, [s * gamma for s in row[Npx:-1]], V, K, Np)  # Eq. B-9
        smooth_covariance(Pc, v, gamma, V, K, Np)


def smooth_sensitivity(SEN: Columns, v: Vector, v_y: Vector, V: Vector, K: int, Np: int) -> None:
    """Eq. B-10. Erratum: Eq. 4-6 has SEN_p(j + 1) where this has the new SEN_p(j), which is −δ."""
    for column, v_y_M in zip(SEN, v_y, strict=True):
        delta = accumulate(0.0, v, column) + v_y_M
        for J, V_J in enumerate(V):
            column[Np + J] = column[Np + J] + V_J * delta
        column[K] = -delta


def smooth_covariance(Pc: list[Vector], v: Vector, gamma: float, V: Vector, K: int, Np: int) -> None:
    """Eqs. B-11 to B-15. The listing keeps z in its work vector v."""
    Npx = len(v)
    z = [-accumulate(0.0, [Pc[I][J] for I in range(J)] + Pc[J][J:], v) for J in range(Npx)]  # Eq. B-11
    for M in range(K):  # Eq. B-12; erratum: printed with no range for m
        Pc[M][K] = z[M]
        for J, V_J in enumerate(V):
            Pc[M][Np + J] = Pc[M][Np + J] - z[M] * V_J
    Pc[K][K] = gamma * gamma - accumulate(0.0, v, z)  # Eq. B-13
    Pc[K][K + 1 :] = z[K + 1 :]  # Eq. B-14, and the first term of Eq. B-15
    for L, V_L in enumerate(V):  # DO 198, Eq. B-15
        IJ = Np + L
        for J in range(K + 1, Np):
            Pc[J][IJ] = Pc[J][IJ] - z[J] * V_L  # 192
        Pc[K][IJ] = Pc[K][IJ] - Pc[K][K] * V_L  # 194
        for J in range(L + 1):
            Pc[Np + J][IJ] = Pc[Np + J][IJ] - V[J] * Pc[K][IJ] - z[Np + J] * V_L  # 196

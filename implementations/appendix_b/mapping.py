"""Appendix B, part II: time updating, one component of p at a time (Eq. B-1).

`S` has ``Npx + Np`` rows. Each step eliminates the p in the first column, shifts the other p one column
left, and puts the new p in column `Np`; so after `Np` steps they are back in order. Row ``Npx + J1`` receives
the smoothing equation B-2. The upper rows are left untriangular.
"""

from math import exp, sqrt

from .scalars import Columns, Vector, accumulate, quotient


def time_update(S: Columns, Npx: int, tau: Vector, DT: float, Vp: Columns, Rw: Vector, zw: Vector) -> Vector:
    """The whole listing, from T to T + `DT` with time constants `tau`. Returns σ*."""
    D = [0.0] * len(tau)  # Erratum: the listing leaves D(J) unset where τ(J) is zero.
    for J in range(len(tau)):  # DO 100
        if tau[J] != 0:
            D[J] = exp(-DT / tau[J])
    return propagate(S, Npx, D, Vp, Rw, zw)


def propagate(S: Columns, Npx: int, D: Vector, Vp: Columns, Rw: Vector, zw: Vector) -> Vector:
    """The listing after label 100, where `D` is the diagonal of M. `Vp` has Nd columns. Returns σ*."""
    Np = len(D)
    Nd = len(Vp)
    Ntot = len(S)
    sigma_star = [0.0] * Np
    for J1 in range(Np):  # DO 106
        if Nd > J1:
            for I in range(Npx):
                for K in range(Npx - Np):
                    S[0][I] = S[0][I] - S[Np + K][I] * Vp[J1][K]  # 101
        lam = -Rw[J1] * D[J1]  # 102
        w = S[0][:Npx]
        sigma = accumulate(lam * lam, w, w)  # 103
        sigma = sqrt(sigma)
        if lam > 0:  # The listing's D is never negative. A case's M may be, and needs the sign of A-1.
            sigma = -sigma
        lam = lam - sigma
        sigma_star[J1] = sigma
        sigma = quotient(1.0, sigma * lam)
        for J2 in range(1, Ntot):  # DO 105
            column = S[J2][:Npx]
            delta = lam * zw[J1] if Ntot - 1 == J2 else 0.0
            delta = accumulate(delta, column, w)  # 104
            delta = delta * sigma
            L = J2 - 1 if Np > J2 else J2
            S[L][Npx + J1] = delta * lam
            S[L][:Npx] = [s + delta * w_I for s, w_I in zip(column, w, strict=True)]  # 105
        S[-1][Npx + J1] = S[-1][Npx + J1] + zw[J1]  # Erratum: printed with δ·z_w(J1).
        delta = lam * Rw[J1] * sigma
        S[Np - 1][Npx + J1] = Rw[J1] + delta * lam
        S[Np - 1][:Npx] = [delta * w_I for w_I in w]  # 106
    return sigma_star

"""Appendix B, part I: measurement updating.

::

            Npx    Ny    1
    Npx  [  S_px   S_y   S_z ]      Ry holds the y information array [R_y, z_y]: the upper
    m    [  A_px   A_y   z   ]      triangle, column after column, in Ny (Ny + 3) / 2 places.

A skipped column leaves its row as it was. That row is not lost: it takes part as soon as the column is no
longer zero, and until then the state is undetermined.
"""

from math import sqrt

from .scalars import UNDERFLOW, Columns, Vector, accumulate


def measurement_update(S: Columns, Ry: Vector, Npx: int) -> float:
    """Reduce the rows of `S` below `Npx` into those above and into `Ry`. Returns ‖e‖² of Eq. 2-12."""
    reduce_s(S, Npx)
    below = [column[Npx:] for column in S[Npx:]]
    reduce_y(below, Ry)
    return accumulate(0.0, below[-1], below[-1])


def reduce_s(S: Columns, Npx: int) -> None:
    """Labels 10 to 40: triangularise the first `Npx` columns. ``w[0]`` is the listing's ``w(J)``."""
    for J in range(Npx):  # DO 40
        w = S[J][J:]
        S[J][J:] = [0.0] * len(w)
        sigma = accumulate(0.0, w, w)  # 10
        if sigma < UNDERFLOW:
            continue  # Column J is zero, and this step of the reduction is omitted.
        sigma = sqrt(sigma)
        if w[0] > 0:
            sigma = -sigma
        S[J][J] = sigma
        w[0] = w[0] - sigma
        sigma = 1 / (sigma * w[0])
        for K in range(J + 1, len(S)):  # DO 30
            column = S[K][J:]
            delta = accumulate(0.0, column, w)  # 20
            delta = delta * sigma
            S[K][J:] = [s + delta * w_I for s, w_I in zip(column, w, strict=True)]  # 30


def reduce_y(below: Columns, Ry: Vector) -> None:
    """Labels 50 to 90. ``below[J][I]`` is the listing's ``S(Npx + I, Npx + J)``."""
    Ny = len(below) - 1
    KK = 0
    for J in range(Ny):  # DO 90
        pivot = below[J]
        sigma = accumulate(Ry[KK] * Ry[KK], pivot, pivot)  # 50; erratum: printed with α for σ
        if not sigma < UNDERFLOW:
            sigma = sqrt(sigma)
            if Ry[KK] > 0:
                sigma = -sigma
            delta = Ry[KK] - sigma
            Ry[KK] = sigma
            beta = 1 / (sigma * delta)
            JJ = KK
            L = J + 1
            for K in range(J + 1, Ny + 1):  # DO 80
                JJ = JJ + L
                L = L + 1
                sigma = accumulate(delta * Ry[JJ], pivot, below[K])  # 60
                if sigma == 0:
                    continue
                sigma = sigma * beta
                Ry[JJ] = Ry[JJ] + sigma * delta
                below[K] = [s + sigma * u for s, u in zip(below[K], pivot, strict=True)]  # 70
        KK = KK + (J + 1) + 1  # 90; erratum: printed with I for 1

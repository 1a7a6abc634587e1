"""Kalman filter steps in so many bits that their only error is the rounding of what they return.

So a supplied step fits the budget of every algorithm, and a failure belongs to the other step.
"""

from typing import Any

import flint
import numpy as np

from ...cases.support.arrays import Array

Matrix = Any
_BITS = 384
_NO_VARIANCE = 2.0**-300
"""A variance is taken as zero under this part of the terms that it is summed from."""
_NO_VARIANCE_IN_A_ROOT = 2.0**-100
"""The same for a row that repeats a constraint. Its gain would be a root's rounding error over its square."""


def update_covariance(x: Array, P: Array, H: Array, R: Array, z: Array) -> tuple[Array, Array]:
    with flint.ctx.workprec(_BITS):
        new_x, new_P = _updated(x, _matrix(P), H, _matrix(R), z, _NO_VARIANCE)
        return new_x, _floats(new_P)


def predict_covariance(x: Array, P: Array, F: Array, Q: Array) -> tuple[Array, Array]:
    with flint.ctx.workprec(_BITS):
        transition = _matrix(F)
        new_P = transition * _matrix(P) * transition.transpose() + _matrix(Q)
        return _mapped(transition, x), _floats(new_P)


def update_root(x: Array, S: Array, H: Array, R_root: Array, z: Array) -> tuple[Array, Array]:
    with flint.ctx.workprec(_BITS):
        P = _squared(_matrix(S))
        new_x, new_P = _updated(x, P, H, _squared(_matrix(R_root)), z, _NO_VARIANCE_IN_A_ROOT)
        return new_x, _upper_root(new_P, P)


def predict_root(x: Array, S: Array, F: Array, Q_root: Array) -> tuple[Array, Array]:
    with flint.ctx.workprec(_BITS):
        transition = _matrix(F)
        new_P = _squared(transition * _matrix(S)) + _squared(_matrix(Q_root))
        return _mapped(transition, x), _upper_root(new_P, new_P)


def square_root(S: Array) -> Array:
    """An n×n root of the covariance ``S Sᵀ``, where S is n×k."""
    with flint.ctx.workprec(_BITS):
        P = _squared(_matrix(S))
        return _upper_root(P, P)


def _updated(x: Array, P: Matrix, H: Array, R: Matrix, z: Array, negligible: float) -> tuple[Array, Matrix]:
    """The estimate and covariance after the rows, of which any that say nothing new are left out."""
    partials = _matrix(H)
    estimate = _matrix(x[:, None])
    S = partials * P * partials.transpose() + R
    used = _informative_rows(S, H, P, R, negligible)
    if not used:
        return x, P
    choice = _matrix(np.eye(len(z))[used])
    S = (choice * S * choice.transpose()).mid()
    cross = choice * partials * P.transpose()
    gain = S.transpose().solve(cross, nonstop=True, algorithm="approx").transpose()
    innovation = choice * (_matrix(z[:, None]) - partials * estimate)
    return _floats(estimate + gain * innovation)[:, 0], (P - gain * (choice * partials * P)).mid()


def _informative_rows(S: Matrix, H: Array, P: Matrix, R: Matrix, negligible: float) -> list[int]:
    """Every noisy row, and each exact one whose innovation has a variance that is not `negligible`."""
    sigma = np.sqrt([abs(float(P[k, k])) for k in range(P.nrows())])
    terms = (np.abs(H) @ sigma) ** 2
    return [i for i in range(len(H)) if R[i, i] != 0 or abs(float(S[i, i])) > negligible * terms[i]]


def _upper_root(P: Matrix, before: Matrix) -> Array:
    """Cholesky's upper triangular U with ``U Uᵀ = P``, where P may be singular.

    `before` is the covariance that P was subtracted from, whose variances tell which pivots are zero.
    """
    n = P.nrows()
    root = flint.arb_mat(n, n)
    for k in reversed(range(n)):
        row = flint.arb_mat(n, 1, [root[k, i] for i in range(n)])
        explained = root * row
        pivot = (P[k, k] - explained[k, 0]).mid()
        if pivot > (_NO_VARIANCE * before[k, k]).mid():
            sigma = pivot.sqrt()
            for i in range(k + 1):
                root[i, k] = ((P[i, k] - explained[i, 0]) / sigma).mid()
    return _floats(root)


def _matrix(array: Array) -> Matrix:
    return flint.arb_mat(array.shape[0], array.shape[1], array.ravel().tolist())


def _floats(matrix: Matrix) -> Array:
    return np.array([float(entry) for entry in matrix.entries()]).reshape(matrix.nrows(), matrix.ncols())


def _squared(root: Matrix) -> Matrix:
    return root * root.transpose()


def _mapped(transition: Matrix, x: Array) -> Array:
    return _floats(transition * _matrix(x[:, None]))[:, 0]

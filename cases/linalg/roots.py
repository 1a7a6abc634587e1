"""Conversions between square roots, in which each entry of the result is rounded only once.

A root holds thin directions that its square in float64 would lose. So the work is done on balls, numbers that
carry a bound on their error, and the precision is doubled until each bound is far below the rounding.
"""

from collections.abc import Callable
from typing import Any

import flint
import numpy as np
from numpy.typing import NDArray

from ..support.arrays import Array
from .exact import independent_columns, working_precision

Balls = NDArray[Any]
"""A matrix of `flint.arb`."""

_FIRST_BITS = 192
_BITS_NEEDED = 80
_BELOW_EVERY_FLOAT = flint.arb(2) ** -1080


def mean_and_root(R0: Array, z0: Array) -> tuple[Array, Array]:
    """A prior ``R0 X = z0 − ν`` as its mean and a root of its covariance.

    Args:
        R0: n×n and nonsingular. It need not be triangular.
        z0: n.

    Returns:
        The mean (n), and the upper triangular S (n×n) with a positive diagonal and ``S Sᵀ = (R0ᵀ R0)⁻¹``.
    """

    def compute() -> Balls:
        _, inverse = _cholesky(_product(R0.T, R0))
        mean = _product(inverse.T, _product(inverse, _product(R0.T, z0[:, None])))
        return np.hstack([mean, inverse.T])

    both = _rounded_once(compute)
    return both[:, 0].copy(), both[:, 1:].copy()


def singular_prior(R0: Array, z0: Array, sigma0: Array) -> tuple[Array, Array, Array]:
    """A prior with exact rows as its mean (n), its covariance (n×n) and a root of that (n×n).

    The root is upper triangular, and has a column of zeros for each state that those after it fix.

    Args:
        R0: n×n and nonsingular.
        z0: n.
        sigma0: n. It is 0 for an exact row, and else 1.
    """
    n = len(z0)
    fixed = independent_columns(R0[sigma0 == 0])
    backwards = [k for k in reversed(range(n)) if k not in fixed]

    def compute() -> Balls:
        right_sides = flint.arb_mat(np.column_stack([z0, np.diag(sigma0)]).tolist())
        solved = np.array(flint.arb_mat(R0.tolist()).solve(right_sides, nonstop=True).tolist(), dtype=object)
        P = _product(solved[:, 1:], solved[:, 1:].T)
        root = _balls(np.zeros((n, n)))
        if backwards:
            _, inverse = _cholesky(P[np.ix_(backwards, backwards)])
            root[:, backwards] = _product(P[:, backwards], inverse.T)
        root[np.tril_indices(n, -1)] = flint.arb(0)
        return np.hstack([solved[:, :1], P, root])

    together = _rounded_once(compute)
    return together[:, 0].copy(), together[:, 1 : n + 1].copy(), together[:, n + 1 :].copy()


def noise_root(G: Array, Rw: Array) -> Array:
    """``G Rw⁻¹`` (n×k), for a full and nonsingular `Rw` (k×k)."""

    def compute() -> Balls:
        transposed = flint.arb_mat(Rw.T.tolist()).solve(flint.arb_mat(G.T.tolist()), nonstop=True)
        return np.array(transposed.tolist(), dtype=object).T

    return _rounded_once(compute)


def measurement_root(sigma: Array, corr: Array) -> Array:
    """The Cholesky factor of a covariance: m×m, lower triangular, with a positive diagonal.

    Args:
        sigma: m, at least one. The standard deviations.
        corr: m×m and positive definite. The correlations.
    """

    def compute() -> Balls:
        lower, _ = _cholesky(_balls(corr))
        return _balls(sigma[:, None]) * lower

    return _rounded_once(compute)


def whiten(root: Array, data: Array) -> Array:
    """Rows with errors ``root ν``, recombined to have errors of unit covariance.

    Args:
        root: m×k, with m at least one and independent rows.
        data: m×c. The rows.

    Returns:
        ``L⁻¹ data`` (m×c), where L is the Cholesky factor of ``root rootᵀ``.
    """

    def compute() -> Balls:
        _, inverse = _cholesky(_product(root, root.T))
        return _product(inverse, data)

    return _rounded_once(compute)


def data_equation(x0: Array, root: Array) -> tuple[Array, Array]:
    """`R0` (n×n) and `z0` (n) of a prior.

    Args:
        x0: n. Its mean.
        root: n×n and nonsingular. Any S for which ``S Sᵀ`` is its covariance.

    Raises:
        OverflowError: The root is too small to invert in float64.
    """
    # With the order of the states reversed, the lower triangular L⁻¹ is an upper triangular R0.
    R0 = whiten(root[::-1], np.eye(len(x0)))[::-1, ::-1]
    if not np.isfinite(R0).all():
        raise OverflowError("the inverse of the root overflows")
    z0 = _rounded_once(lambda: _product(R0, x0[:, None]))
    return R0, z0[:, 0]


def affine(matrix: Array, terms: list[Array], constant: Array) -> Array:
    """``matrix · Σ terms + constant``.

    Args:
        matrix: m×n.
        terms: Each n.
        constant: m. NaN stays NaN.
    """
    terms = [term for term in terms if term.any()]
    if not terms or not len(constant):
        return constant.copy()
    left = np.column_stack([*[matrix] * len(terms), np.nan_to_num(constant)])
    right = np.concatenate([*terms, [1.0]])
    total = _rounded_once(lambda: _product(left, right[:, None]))
    return np.where(np.isnan(constant), np.nan, total[:, 0])


def _rounded_once(compute: Callable[[], Balls]) -> Array:
    bits = _FIRST_BITS
    while True:
        with working_precision(bits):
            result = compute()
            if all(map(_is_settled, result.flat)):
                return result.astype(float) + 0.0  # Adding 0 turns −0 into 0.
        bits *= 2


def _is_settled(ball: Any) -> bool:
    """Whether a ball is accurate enough to round. A zero from cancellation counts once it underflows."""
    return ball.rel_accuracy_bits() >= _BITS_NEEDED or abs(ball) < _BELOW_EVERY_FLOAT


def _cholesky(matrix: Balls) -> tuple[Balls, Balls]:
    """The lower triangular L with ``L Lᵀ = matrix``, and its inverse. Too few bits give NaN.

    It works by halves, so that nearly all the work is in products of matrices.
    """
    if len(matrix) == 1:
        root = matrix[0, 0].sqrt()
        return np.array([[root]]), np.array([[1 / root]])
    half = len(matrix) // 2
    first, first_inverse = _cholesky(matrix[:half, :half])
    below = _product(matrix[half:, :half], first_inverse.T)
    second, second_inverse = _cholesky(matrix[half:, half:] - _product(below, below.T))
    below_inverse = -_product(second_inverse, _product(below, first_inverse))
    zeros = _balls(np.zeros(below.T.shape))
    lower = np.block([[first, zeros], [below, second]])
    inverse = np.block([[first_inverse, zeros], [below_inverse, second_inverse]])
    return lower, inverse


def _product(left: Array | Balls, right: Array | Balls) -> Balls:
    product = flint.arb_mat(left.tolist()) * flint.arb_mat(right.tolist())
    return np.array(product.tolist(), dtype=object)


def _balls(matrix: Array) -> Balls:
    return np.array(flint.arb_mat(matrix.tolist()).tolist(), dtype=object)

"""The budget's arithmetic: floating point, with random noise the size of each backward error."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...cases.support.arrays import Array
from .batched import column_norms, diagonal_of, each, lu
from .protocol import Numbers, transposed

NO_DIGIT = 0.1
"""An error from here up leaves no correct digit."""

_ROWS_PER_UNIT = 64
"""Roundings add up like a random walk along a column, whether it is summed in one loop or its rows are
taken one at a time. So in a taller array the noise grows with the square root of the height."""
_POOL_SIZE = 2**19
_MOST_COPIED = 128
"""Up to this many entries, a copy for each run is quicker to make than a view."""
_MIXED_UNITS = 1e6
"""Above this ratio of two diagonal entries, the units may mislead the choice of pivots."""
_ELIMINATIONS = 8


@dataclass(frozen=True)
class Divisor:
    """A matrix, and the ``|L| |U|`` of its elimination by rows and by columns."""

    matrix: Numbers
    by_rows: Array
    by_columns: Array


class Noisy:
    """`Arithmetic` on a stack of runs in the type `dtype`; run i has noise of relative size ``levels[i]``."""

    def __init__(self, levels: Array, dtype: type[np.floating], rng: np.random.Generator) -> None:
        self.levels = levels[:, None, None]
        self.dtype = dtype
        self.rng = rng

    def forked(self) -> "Noisy":
        return Noisy(self.levels[:, 0, 0], self.dtype, self.rng.spawn(1)[0])

    def of_runs(self, runs: NDArray[np.bool_]) -> "Noisy":
        """The same arithmetic, on a stack of only these runs."""
        return Noisy(self.levels[runs, 0, 0], self.dtype, self.rng)

    def exact(self, array: NDArray[Any]) -> Numbers:
        stored = array.astype(self.dtype)
        if stored.size <= _MOST_COPIED:
            return stored[None].repeat(len(self.levels), axis=0)
        return np.broadcast_to(stored, (len(self.levels), *array.shape))

    def as_runs(self, array: Numbers) -> Numbers:
        return array

    def rounded(self, array: Numbers) -> Numbers:
        return self.disturbed(array, array)

    def disturbed(self, array: Numbers, size: Numbers) -> Numbers:
        """The array plus noise in each entry, as large as the rounding of a number of the given `size`."""
        noise = self.normal(array.shape) * (self.levels * size)
        noise += array
        return noise.astype(self.dtype, copy=False)

    def normal(self, shape: tuple[int, ...]) -> Array:
        """Standard normal numbers. A random stretch of a fixed pool is as good as new ones, and faster."""
        size = math.prod(shape)
        if size > _POOL_SIZE // 2:
            return self.rng.standard_normal(shape)
        start = int(self.rng.random() * (_POOL_SIZE - size))
        return _pool()[start : start + size].reshape(shape)

    def product(self, left: Numbers, right: Numbers, length: int | None = None) -> Numbers:
        """``left @ right`` with noise. `length` is the terms in each sum, if this models a longer product."""
        terms = np.abs(left) @ np.abs(right)
        return self.disturbed(left @ right, terms * _growth(length or left.shape[-1]))

    def congruence(self, outer: Numbers, inner: Numbers) -> Numbers:
        """``outer @ inner @ outerᵀ``."""
        return self.product(self.product(outer, inner), transposed(outer))

    def symmetric(self, matrix: Numbers) -> Numbers:
        """The matrix as it is stored: rounded, with one triangle copied to the other."""
        lower = np.tril(self.rounded(matrix))
        return lower + transposed(np.tril(lower, -1))

    def triangularise(self, array: Numbers, with_q: bool) -> tuple[Numbers, Any]:
        """Householder reduction, after noise in proportion to its column's norm is added to every entry."""
        array = self.disturbed(array, column_norms(array) * _growth(array.shape[-2]))
        if not with_q:
            return np.asarray(np.linalg.qr(array, mode="r")), None
        Q, R = np.linalg.qr(array)
        return R, transposed(Q)

    def solve_upper(self, R: Numbers, B: Numbers) -> Numbers:
        # Elimination finds nothing to exchange below a triangular diagonal, so this is back substitution.
        return each(np.linalg.solve, R, B)

    def divisor(self, matrix: NDArray[Any]) -> Divisor:
        stored = matrix.astype(self.dtype)
        return Divisor(stored, _elimination_size(stored), _elimination_size(stored.T).T)

    def divisor_of(self, matrix: Numbers) -> Divisor:
        """As `divisor`, for a stack. The runs differ only by noise, so the first gives ``|L| |U|``."""
        return replace(self.divisor(np.nan_to_num(matrix[0])), matrix=matrix)

    def inverse(self, divisor: Divisor) -> Numbers:
        """The inverse by partial pivoting, on rows in half the runs and on columns in the rest.

        Which pivots are taken depends on the units, and so does the backward error, ``|L| |U|``.
        """
        on_rows = self.half_the_runs()
        size = np.where(on_rows, divisor.by_rows, divisor.by_columns)
        matrix = self.disturbed(np.broadcast_to(divisor.matrix, size.shape), size)
        inverse = each(np.linalg.inv, np.where(on_rows, matrix, transposed(matrix)))
        return np.where(on_rows, inverse, transposed(inverse))

    def definite_inverse(self, matrix: Numbers, terms: Numbers | None = None) -> Numbers:
        """The stored inverse of a positive definite matrix; NaN where rounding could make that singular.

        A product with this inverse errs at least as much as a solution does. The noise is Cholesky's backward
        error. Elimination can add to that when the units are mixed, by far less than its bound, so its part
        is measured: the difference between inverting with a unit diagonal and inverting as the matrix is.
        `terms` is the size of what was summed to make the diagonal, where that may have cancelled.
        """
        if not matrix.size:
            return matrix
        roots = np.sqrt(diagonal_of(matrix))
        scale = roots[:, :, None] * roots[:, None, :]
        balanced = matrix / scale
        plain = each(np.linalg.inv, balanced)
        by_cholesky = each(np.linalg.inv, self.disturbed(balanced, plain != 0)) / scale
        by_elimination = self._elimination_error(matrix, plain / scale, _inverse_in_units)
        inverse = self.rounded(by_cholesky + by_elimination)
        is_definite = self._stays_definite(inverse, diagonal_of(matrix) if terms is None else terms)
        inverse = np.where(self.half_the_runs(), inverse, transposed(inverse))
        return np.where(is_definite, inverse, np.nan)

    def definite_quotient(self, B: Numbers, matrix: Numbers, terms: Numbers) -> Numbers:
        """``B matrix⁻¹`` by solving, with a backward error for each row. `terms` is as for the inverse."""
        roots = np.sqrt(diagonal_of(matrix))[:, :, None]
        scale = roots * transposed(roots)
        balanced = matrix / scale
        inverse = each(np.linalg.inv, balanced)
        right_sides = transposed(B) / roots
        plain = each(np.linalg.solve, balanced, right_sides)
        noisy_sides = self.disturbed(right_sides, (inverse != 0) @ np.abs(plain))
        by_cholesky = each(np.linalg.solve, balanced, noisy_sides) / roots
        solve = functools.partial(_solution_in_units, transposed(B))
        solution = self.rounded(by_cholesky + self._elimination_error(matrix, plain / roots, solve))
        return np.where(self._stays_definite(inverse / scale, terms), transposed(solution), np.nan)

    def _stays_definite(self, inverse: Numbers, terms: Numbers) -> Any:
        """For each run, whether no rounding of the `terms` on a matrix's diagonal could make it singular."""
        inflation = (diagonal_of(inverse) * terms)[:, None, :]
        return ((inflation > 0) & (self.levels * inflation < NO_DIGIT)).all(axis=-1, keepdims=True)

    def _elimination_error(
        self, matrix: Numbers, accurate: Numbers, eliminate: Callable[[Numbers, Numbers], Numbers]
    ) -> Numbers:
        """The error of ``eliminate(matrix, units)`` from the `accurate` result, at each run's level of noise.

        In mixed units it can depend on a single rounding, so it is usually zero and occasionally large. A few
        runs would miss that. So there each run tries several slightly different units, and pools the errors.
        """
        diagonal = diagonal_of(matrix)
        error = eliminate(matrix, np.ones_like(diagonal)) - accurate
        if (diagonal.max(axis=-1) > _MIXED_UNITS * diagonal.min(axis=-1)).any():
            for _ in range(_ELIMINATIONS - 1):
                units = (1 + self.normal(diagonal.shape) / 64).astype(self.dtype)
                error += eliminate(matrix, units) - accurate
            error = error / math.sqrt(_ELIMINATIONS)
        return (self.levels / (np.finfo(self.dtype).eps / 2)).astype(self.dtype) * error

    def dividend(self, B: Numbers, divisor: Divisor, inverse: Numbers) -> Numbers:
        """`B` plus the backward error of dividing it by the matrix, drawn separately for each row.

        One error for all the rows would only change the dynamics, to which Σ can be far less sensitive.
        """
        size = np.where(self.half_the_runs(), divisor.by_rows, divisor.by_columns)
        return self.disturbed(B, np.abs(B @ inverse) @ size)

    def half_the_runs(self) -> NDArray[np.bool_]:
        """A mask of every other run, starting at random. It divides the runs between two methods."""
        return self.in_turn(2) == 0

    def in_turn(self, ways: int) -> NDArray[np.int64]:
        """For each run, the index of the method that it takes. They rotate from a random start."""
        return (np.arange(len(self.levels)) + self.rng.integers(ways))[:, None, None] % ways

    def cholesky(self, matrix: Numbers) -> Numbers:
        return each(np.linalg.cholesky, matrix)

    def sqrt(self, array: Numbers) -> Numbers:
        return np.sqrt(array)

    def log_product(self, vector: Numbers) -> Numbers:
        """A sum of logarithms, each of which is rounded."""
        terms = np.log(np.abs(vector))[:, None, :]
        return self.product(terms, np.ones_like(transposed(terms)))


def _inverse_in_units(matrix: Numbers, units: Numbers) -> Numbers:
    scale = units[:, :, None] * units[:, None, :]
    return each(np.linalg.inv, matrix * scale) * scale


def _solution_in_units(right_sides: Numbers, matrix: Numbers, units: Numbers) -> Numbers:
    column = units[:, :, None]
    return each(np.linalg.solve, matrix * (column * transposed(column)), right_sides * column) * column


@functools.cache
def _pool() -> Array:
    return np.random.default_rng(33_735).standard_normal(_POOL_SIZE)


def _growth(terms: int) -> float:
    """The factor by which noise grows in a sum of this many terms."""
    return math.sqrt(max(1.0, terms / _ROWS_PER_UNIT))


def _elimination_size(matrix: Numbers) -> Array:
    """``|L| |U|``, which bounds the backward error of elimination on the matrix."""
    if not matrix.size:
        return matrix.astype(float)
    factors = lu(matrix.astype(float), permute_l=True, check_finite=False)
    return np.abs(factors[0]) @ np.abs(factors[1])

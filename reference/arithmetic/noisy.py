"""The budget's arithmetic: floating point, with random noise the size of each backward error."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...cases.support.arrays import Array
from . import compiler
from .batched import column_norms, diagonal_of, each, lu
from .noise_stream import NoiseStream
from .protocol import Numbers, transposed

NO_DIGIT = 0.1
"""An error from here up leaves no correct digit."""

_ROWS_PER_UNIT = 64
"""Roundings add up like a random walk along a column, whether it is summed in one loop or its rows are
taken one at a time. So in a taller array the noise grows with the square root of the height."""
_MOST_COPIED = 4096
"""Up to this many entries in all, a copy for each run is quicker to make than a view."""
_MOST_TERMS_COMPILED = 4096
"""Of one run's product. BLAS is quicker at a larger one."""
_MOST_ENTRIES_COMPILED = 4096
"""Of one run's array, to triangularise or to solve for. LAPACK is quicker at a larger one."""
_MOST_ROWS_INVERTED = 8
"""LAPACK is quicker at a larger matrix."""
_MIXED_UNITS = 1e6
"""Above this ratio of two diagonal entries, the units may mislead the choice of pivots."""
_ELIMINATIONS = 8


@dataclass(frozen=True)
class Divisor:
    """For each epoch a matrix, and the ``|L| |U|`` of its elimination by rows and by columns."""

    matrix: Numbers
    by_rows: Array
    by_columns: Array


class Noisy:
    """`Arithmetic` on a stack of runs in the type `dtype`; run i has noise of relative size ``levels[i]``.

    For a `count` of epochs, the stack has all the runs of the first, then those of the second, and so on.
    """

    def __init__(self, levels: Array, dtype: type[np.floating], stream: NoiseStream, count: int = 1) -> None:
        self.dtype = dtype
        self.stream = stream
        self.count = count
        self._run_levels = levels
        self._stack_levels = np.tile(levels, count)
        self.levels = self._stack_levels[:, None, None]
        self._kernels = compiler.load("noisy_kernels")

    @functools.cached_property
    def _levels_in_units(self) -> Numbers:
        return (self.levels / (np.finfo(self.dtype).eps / 2)).astype(self.dtype)

    @functools.cached_property
    def _every_other_run(self) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        is_even = np.arange(len(self.levels)).reshape(-1, 1, 1) % 2 == 0
        return is_even, ~is_even

    def over(self, count: int) -> "Noisy":
        return Noisy(self._run_levels, self.dtype, self.stream, count)

    def forked(self, purpose: str) -> "Noisy":
        return Noisy(self._run_levels, self.dtype, self.stream.forked(purpose), self.count)

    def of_runs(self, runs: NDArray[np.bool_]) -> "Noisy":
        """The same arithmetic, on a stack of only these runs."""
        return Noisy(self._run_levels[runs], self.dtype, self.stream, self.count)

    def by_epoch(self, array: NDArray[Any]) -> Numbers:
        if self.count == 1:
            return self.exact(array[0])
        return array.astype(self.dtype).repeat(len(self._run_levels), axis=0)

    def joined(self, arrays: Sequence[Numbers]) -> Numbers:
        return np.concatenate(arrays)

    def split(self, array: Numbers) -> list[Numbers]:
        return list(array.reshape(self.count, len(array) // self.count, *array.shape[1:]))

    def by_run(self, array: Numbers) -> Numbers:
        return array.reshape(self.count, len(self._run_levels), *array.shape[1:]).swapaxes(0, 1)

    def exact(self, array: NDArray[Any]) -> Numbers:
        shape = (len(self.levels), *array.shape)
        if array.size * shape[0] > _MOST_COPIED:
            return np.broadcast_to(array.astype(self.dtype), shape)
        stack = np.empty(shape, self.dtype)
        stack[:] = array
        return stack

    def as_runs(self, array: Numbers) -> Numbers:
        return array

    def rounded(self, array: Numbers) -> Numbers:
        return self.disturbed(array, array)

    def disturbed(self, array: Numbers, size: Numbers) -> Numbers:
        """The array plus noise in each entry, as large as the rounding of a number of the given `size`."""
        if self._kernels and array.shape == size.shape:
            size = np.asarray(size, float)
            return self._compiled(self._kernels.disturbed, array.shape[1], array.shape[2], array, size)
        noise = self.normal(array.shape) * (self.levels * size)
        noise += array
        return noise.astype(self.dtype, copy=False)

    def normal(self, shape: tuple[int, ...]) -> Array:
        return self.stream.normal(math.prod(shape)).reshape(shape)

    def _compiled(self, kernel: Callable[..., None], rows: int, columns: int, *stacks: Numbers) -> Numbers:
        """What a `kernel` that adds noise makes of one or two `stacks`: `rows` by `columns` in each run."""
        levels = self._stack_levels
        if not len(stacks[0]) == len(stacks[-1]) == len(levels):  # A kernel checks no bounds.
            raise ValueError(f"a stack lacks a matrix for each of the {len(levels)} runs")
        result = np.empty((len(levels), rows, columns))
        if self.dtype is np.float64:
            kernel(*stacks, levels, self.stream.normal(result.size), result)
            return result
        kernel(*(stack.astype(float) for stack in stacks), levels, self.stream.normal(result.size), result)
        return result.astype(self.dtype)

    def product(self, left: Numbers, right: Numbers, length: int | None = None) -> Numbers:
        """``left @ right`` with noise. `length` is the terms in each sum, if this models a longer product."""
        rows, inner = left.shape[-2:]
        columns = right.shape[-1]
        summed: int = inner if length is None else length
        is_small = rows * inner * columns <= _MOST_TERMS_COMPILED and summed <= _ROWS_PER_UNIT
        if self._kernels and is_small and inner == right.shape[-2]:
            return self._compiled(self._kernels.product, rows, columns, left, right)
        terms = np.abs(left) @ np.abs(right)
        return self.disturbed(left @ right, terms * _growth(summed))

    def congruence(self, outer: Numbers, inner: Numbers) -> Numbers:
        """``outer @ inner @ outerᵀ``."""
        return self.product(self.product(outer, inner), transposed(outer))

    def symmetric(self, matrix: Numbers) -> Numbers:
        """The matrix as it is stored: rounded, with one triangle copied to the other."""
        if self._kernels:
            return self._compiled(self._kernels.symmetric, matrix.shape[1], matrix.shape[1], matrix)
        rounded = self.rounded(matrix)
        return np.where(np.tri(matrix.shape[-1], dtype=bool), rounded, transposed(rounded))

    def triangularise(self, array: Numbers, with_q: bool) -> tuple[Numbers, Any]:
        """Householder reduction, after noise in proportion to its column's norm is added to every entry."""
        _, rows, columns = array.shape
        if self._kernels and rows * columns <= _MOST_ENTRIES_COMPILED and rows <= _ROWS_PER_UNIT:
            reduced = self._compiled(self._kernels.triangularised, rows, columns + with_q * rows, array)
            return reduced[:, :columns, :columns], reduced[:, :columns, columns:] if with_q else None
        array = self.disturbed(array, column_norms(array) * _growth(rows))
        if not with_q:
            return np.asarray(np.linalg.qr(array, mode="r")), None
        Q, R = np.linalg.qr(array)
        return R, transposed(Q)

    def solve_upper(self, R: Numbers, B: Numbers) -> Numbers:
        if self._kernels and B[0].size <= _MOST_ENTRIES_COMPILED and R.shape[:2] == B.shape[:2]:
            X = np.array(B, float, order="C")
            self._kernels.back_substitute(np.asarray(R, float), X)
            return np.asarray(X, self.dtype)
        # Elimination finds nothing to exchange below a triangular diagonal, so this is back substitution.
        return each(np.linalg.solve, R, B)

    def divisor(self, matrices: NDArray[Any]) -> Divisor:
        stored = matrices.astype(self.dtype)
        return Divisor(stored, _elimination_size(stored), transposed(_elimination_size(transposed(stored))))

    def divisor_of(self, matrix: Numbers) -> Divisor:
        """As `divisor`, for a stack. The runs differ only by noise, so the first gives ``|L| |U|``."""
        return replace(self.divisor(np.nan_to_num(matrix[:1])), matrix=matrix)

    def inverse(self, divisor: Divisor) -> Numbers:
        """The inverse by partial pivoting, on rows in half the runs and on columns in the rest.

        Which pivots are taken depends on the units, and so does the backward error, ``|L| |U|``.
        """
        on_rows = self.half_the_runs()
        matrix = self.disturbed(self._in_each_run(divisor.matrix), self._backward_error(divisor, on_rows))
        inverse = self._inverted(np.where(on_rows, matrix, transposed(matrix)))
        return np.where(on_rows, inverse, transposed(inverse))

    def _backward_error(self, divisor: Divisor, on_rows: NDArray[np.bool_]) -> Array:
        return np.where(on_rows, self._in_each_run(divisor.by_rows), self._in_each_run(divisor.by_columns))

    def _in_each_run(self, stack: Numbers) -> Numbers:
        """A `stack` that may have only one matrix for each epoch, with one for each run."""
        return stack.repeat(len(self.levels) // len(stack), axis=0)

    def definite_inverse(self, matrix: Numbers, terms: Numbers | None = None) -> Numbers:
        """The stored inverse of a positive definite matrix; NaN where rounding could make that singular.

        A product with this inverse errs at least as much as a solution does. The noise is Cholesky's backward
        error. Elimination can add to that when the units are mixed, by far less than its bound, so its part
        is measured: the difference between inverting with a unit diagonal and inverting as the matrix is.
        `terms` is the size of what was summed to make the diagonal, where that may have cancelled.
        """
        if not matrix.size:
            return matrix
        terms = diagonal_of(matrix) if terms is None else terms
        if matrix.shape[-1] == 1:
            inverse = self.rounded(1 / self.rounded(matrix))
            return np.where(self._stays_definite(inverse, terms), inverse, np.nan)
        roots = np.sqrt(diagonal_of(matrix))
        scale = roots[:, :, None] * roots[:, None, :]
        balanced = matrix / scale
        plain = self._inverted(balanced)
        by_cholesky = self._inverted(self.disturbed(balanced, plain != 0)) / scale
        by_elimination = self._elimination_error(matrix, plain / scale, self._inverse_in_units)
        inverse = self.rounded(by_cholesky + by_elimination)
        is_definite = self._stays_definite(inverse, terms)
        inverse = np.where(self.half_the_runs(), inverse, transposed(inverse))
        return np.where(is_definite, inverse, np.nan)

    def definite_quotient(self, B: Numbers, matrix: Numbers, terms: Numbers) -> Numbers:
        """``B matrix⁻¹`` by solving, with a backward error for each row. `terms` is as for the inverse."""
        roots = np.sqrt(diagonal_of(matrix))[:, :, None]
        scale = roots * transposed(roots)
        balanced = matrix / scale
        inverse = self._inverted(balanced)
        right_sides = transposed(B) / roots
        plain = each(np.linalg.solve, balanced, right_sides)
        noisy_sides = self.disturbed(right_sides, (inverse != 0) @ np.abs(plain))
        by_cholesky = each(np.linalg.solve, balanced, noisy_sides) / roots
        solve = functools.partial(_solution_in_units, transposed(B))
        solution = self.rounded(by_cholesky + self._elimination_error(matrix, plain / roots, solve))
        return np.where(self._stays_definite(inverse / scale, terms), transposed(solution), np.nan)

    def _inverted(self, matrices: Numbers) -> Numbers:
        """By elimination, with no noise."""
        if not self._kernels or matrices.shape[-1] > _MOST_ROWS_INVERTED:
            return each(np.linalg.inv, matrices)
        inverse = np.empty(matrices.shape)
        self._kernels.invert(np.asarray(matrices, float), inverse)
        return np.asarray(inverse, matrices.dtype)

    def _inverse_in_units(self, matrix: Numbers, units: Numbers | None) -> Numbers:
        if units is None:
            return self._inverted(matrix)
        scale = units[:, :, None] * units[:, None, :]
        return self._inverted(matrix * scale) * scale

    def _stays_definite(self, inverse: Numbers, terms: Numbers) -> Any:
        """For each run, whether no rounding of the `terms` on a matrix's diagonal could make it singular."""
        inflation = (diagonal_of(inverse) * terms)[:, None, :]
        return ((inflation > 0) & (self.levels * inflation < NO_DIGIT)).all(axis=-1, keepdims=True)

    def _elimination_error(
        self, matrix: Numbers, accurate: Numbers, eliminate: Callable[[Numbers, Numbers | None], Numbers]
    ) -> Numbers:
        """The error of ``eliminate(matrix, units)`` from the `accurate` result, at each run's level of noise.

        In mixed units it can depend on a single rounding, so it is usually zero and occasionally large. A few
        runs would miss that. So there each run tries several slightly different units, and pools the errors.
        """
        diagonal = diagonal_of(matrix)
        error = eliminate(matrix, None) - accurate
        if (diagonal[:, :, None] > _MIXED_UNITS * diagonal[:, None, :]).any():
            for _ in range(_ELIMINATIONS - 1):
                units = (1 + self.normal(diagonal.shape) / 64).astype(self.dtype)
                error += eliminate(matrix, units) - accurate
            error = error / math.sqrt(_ELIMINATIONS)
        return self._levels_in_units * error

    def dividend(self, B: Numbers, divisor: Divisor, inverse: Numbers) -> Numbers:
        """`B` plus the backward error of dividing it by the matrix, drawn separately for each row.

        One error for all the rows would only change the dynamics, to which Σ can be far less sensitive.
        """
        size = self._backward_error(divisor, self.half_the_runs())
        return self.disturbed(B, np.abs(B @ inverse) @ size)

    def half_the_runs(self) -> NDArray[np.bool_]:
        """A mask of every other run, starting at random. It divides the runs between two methods."""
        return self._every_other_run[self.stream.rng.random() < 0.5]

    def half_the_runs_in_pairs(self) -> NDArray[np.bool_]:
        """The same, for methods that use `half_the_runs` themselves: each then meets both of its halves."""
        return self.in_turn(4) < 2

    def in_turn(self, ways: int) -> NDArray[np.int64]:
        """For each run, the index of the method that it takes. They rotate from a random start."""
        start = int(self.stream.rng.random() * ways)
        return np.arange(start, start + len(self.levels)).reshape(-1, 1, 1) % ways

    def cholesky(self, matrix: Numbers) -> Numbers:
        return each(np.linalg.cholesky, matrix)

    def sqrt(self, array: Numbers) -> Numbers:
        return np.sqrt(array)

    def log_product(self, vector: Numbers) -> Numbers:
        """A sum of logarithms, each of which is rounded."""
        terms = np.log(np.abs(vector))[:, None, :]
        return self.product(terms, np.ones_like(transposed(terms)))


def _solution_in_units(right_sides: Numbers, matrix: Numbers, units: Numbers | None) -> Numbers:
    if units is None:
        return each(np.linalg.solve, matrix, right_sides)
    column = units[:, :, None]
    return each(np.linalg.solve, matrix * (column * transposed(column)), right_sides * column) * column


def _growth(terms: int) -> float:
    """The factor by which noise grows in a sum of this many terms."""
    return math.sqrt(max(1.0, terms / _ROWS_PER_UNIT))


def _elimination_size(matrices: Numbers) -> Array:
    """``|L| |U|``, which bounds the backward error of elimination on each matrix of a stack."""
    if not matrices.size:
        return matrices.astype(float)
    factors = lu(matrices.astype(float), permute_l=True, check_finite=False)
    return np.abs(factors[0]) @ np.abs(factors[1])

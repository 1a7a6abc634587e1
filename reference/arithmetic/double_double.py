"""Arrays of double-double numbers, with as much of NumPy's interface as `srif` uses."""

import math
from collections.abc import Sequence
from typing import Any

import flint
import numpy as np
from numpy.typing import NDArray

from ...cases.linalg.exact import working_precision
from ...cases.support.arrays import Array, Shape
from . import double_double_kernels as kernels

_BITS_OF_A_LOGARITHM = 160


class Pairs:
    """An array of double-double numbers: ``parts[0]`` has the high floats, and ``parts[1]`` the low ones."""

    __array_ufunc__ = None  # NumPy must refuse these, and never round them by accident.

    def __init__(self, parts: Array) -> None:
        self.parts = parts

    @staticmethod
    def of(floats: Any) -> "Pairs":
        parts = np.zeros((2, *np.shape(floats)))
        parts[0] = floats
        return Pairs(parts)

    @staticmethod
    def stack_of(high: Array, low: Array) -> "Pairs":
        """From arrays whose first axis is over the epochs."""
        return Pairs(np.stack([high, low], axis=1).swapaxes(0, 1))

    @property
    def shape(self) -> Shape:
        return self.parts.shape[1:]

    def __getitem__(self, index: Any) -> "Pairs":
        if type(index) is tuple and index[0] is ...:
            return Pairs(self.parts[index])
        inner = index if isinstance(index, tuple) else (index,)
        return Pairs(self.parts[(slice(None), *inner)])

    def __neg__(self) -> "Pairs":
        return Pairs(-self.parts)

    def __add__(self, other: "Pairs") -> "Pairs":
        return self._combined(kernels.ADD, other)

    def __sub__(self, other: "Pairs") -> "Pairs":
        return self._combined(kernels.ADD, -other)

    def __mul__(self, other: "Pairs") -> "Pairs":
        return self._combined(kernels.MULTIPLY, other)

    def __truediv__(self, other: "Pairs") -> "Pairs":
        return self._combined(kernels.DIVIDE, other)

    def __matmul__(self, other: "Pairs") -> "Pairs":
        left = _stack(self)
        right = _stack(other)
        count, _, rows, inner = left.shape
        if right.shape[:3] != (count, 2, inner):
            raise ValueError(f"shapes {self.shape} and {other.shape} have no product")
        result = np.zeros((count, 2, rows, right.shape[3]))
        kernels.add_product(result, left, right)
        return _of_stack(result, like=self)

    def sum(self, axis: int) -> "Pairs":
        """The sum along the last axis, which is the only one supported."""
        if axis != -1:
            raise NotImplementedError(axis)
        *others, length = self.shape
        rows = Pairs(self.parts.reshape(2, math.prod(others), length))
        return Pairs((rows @ Pairs.of(np.ones((length, 1)))).parts.reshape(2, *others))

    def _combined(self, operation: int, other: "Pairs") -> "Pairs":
        if self.parts.shape == other.parts.shape:
            result, operand = self.parts.copy(), other.parts.copy()
        else:
            shape = np.broadcast_shapes(self.shape, other.shape)
            result, operand = self._spread(shape), other._spread(shape)
        kernels.entry_by_entry(operation, result.reshape(2, -1), operand.reshape(2, -1))
        return Pairs(result)

    def _spread(self, shape: Shape) -> Array:
        """A copy of the parts, broadcast to `shape`."""
        parts = np.empty((2, *shape))
        parts[0] = self.parts[0]
        parts[1] = self.parts[1]
        return parts

    def swapaxes(self, first: int, second: int) -> "Pairs":
        """Here, as in `take`, `diagonal` and concatenation, axes are negative, to fit `parts` too."""
        return Pairs(self.parts.swapaxes(first, second))

    def take(self, places: list[int], axis: int) -> "Pairs":
        return Pairs(self.parts.take(places, axis))

    def diagonal(self, offset: int, first: int, second: int) -> "Pairs":
        return Pairs(self.parts.diagonal(offset, first, second))

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        if function is np.concatenate:
            return Pairs(np.concatenate([block.parts for block in arguments[0]], **options))
        return NotImplemented


def _stack(matrices: Pairs, copy: bool = False) -> Array:
    """As the kernels take them: by epoch, then high or low, then row and column."""
    parts = matrices.parts
    stack = parts[None] if parts.ndim == 3 else parts.swapaxes(0, 1)
    flags = stack.flags
    return stack if flags.c_contiguous and flags.writeable and not copy else stack.copy()


def _of_stack(stack: Array, like: Pairs) -> Pairs:
    return Pairs(stack[0] if like.parts.ndim == 3 else stack.swapaxes(0, 1))


class DoubleDouble:
    """`Arithmetic` on `Pairs`. For a `count` of epochs above 1, they have a first axis over those."""

    def __init__(self, count: int = 1) -> None:
        self.count = count

    def over(self, count: int) -> "DoubleDouble":
        return DoubleDouble(count)

    def by_epoch(self, array: NDArray[Any]) -> Any:
        if self.count == 1:
            return Pairs.of(array[0])
        stack = np.zeros((self.count, 2, *array.shape[1:]))
        stack[:, 0] = array
        return Pairs(stack.swapaxes(0, 1))

    def joined(self, arrays: Sequence[Any]) -> Any:
        return Pairs(np.array([array.parts for array in arrays]).swapaxes(0, 1))

    def split(self, array: Any) -> list[Any]:
        return [Pairs(parts) for parts in np.ascontiguousarray(array.parts.swapaxes(0, 1))]

    def by_run(self, array: Any) -> Array:
        return array.parts[:, None] if self.count == 1 else array.parts

    def exact(self, array: NDArray[Any]) -> Any:
        return self.by_epoch(array[None])

    def as_runs(self, array: Any) -> Array:
        return array.parts[:1]

    def rounded(self, array: Any) -> Any:
        return array

    def product(self, left: Any, right: Any) -> Any:
        return left @ right

    def forked(self, purpose: str) -> "DoubleDouble":
        return self

    def log_product(self, vector: Any) -> Any:
        """Computed in python-flint, which has a logarithm and no limit on the range of the product."""
        with working_precision(_BITS_OF_A_LOGARITHM):
            logarithms = [_log_product(pairs) for pairs in np.moveaxis(self.by_run(vector), 0, -1).tolist()]
        return Pairs(np.array(logarithms).T.reshape(2, *vector.shape[:-1], 1, 1))

    def sqrt(self, array: Any) -> Any:
        parts = array.parts.copy().reshape(2, -1)
        kernels.entry_by_entry(kernels.SQUARE_ROOT, parts, parts)
        return Pairs(parts.reshape(array.parts.shape))

    def triangularise(self, array: Any, with_q: bool) -> tuple[Any, Any]:
        rows, columns = array.shape[-2:]
        size = min(rows, columns)
        reduced = _stack(array, copy=True)
        reflections = np.zeros((self.count, 2, size, rows))
        spare_row = np.empty((1, 2, 1, columns))
        kernels.triangularise(reduced, reflections, spare_row)
        R = _of_stack(reduced[:, :, :size].copy(), like=array)
        if not with_q:
            return R, None
        Q = _stack(self.exact(np.eye(rows, size)))
        kernels.apply_reflections(Q, reflections, spare_row)
        return R, _of_stack(Q.swapaxes(2, 3), like=array)

    def solve_upper(self, R: Any, B: Any) -> Any:
        X = _stack(B, copy=True)
        kernels.back_substitute(_stack(R), X)
        return _of_stack(X, like=B)

    def divisor(self, matrices: NDArray[Any]) -> Pairs:
        return self.divisor_of(self.by_epoch(matrices))

    def divisor_of(self, matrix: Any) -> Pairs:
        """The inverse, by elimination. The budget's runs use the same method, so they show what it loses."""
        reduced = _stack(matrix, copy=True)
        inverse = _stack(self.exact(np.eye(matrix.shape[-1])))
        kernels.eliminate(reduced, inverse)
        kernels.back_substitute(reduced, inverse)
        return _of_stack(inverse, like=matrix)

    def inverse(self, divisor: Any) -> Any:
        return divisor

    def dividend(self, B: Any, divisor: Any, inverse: Any) -> Any:
        return B

    def cholesky(self, matrix: Any) -> Any:
        upper = _stack(matrix).swapaxes(2, 3).copy()
        kernels.cholesky(upper)
        return _of_stack(np.triu(upper).swapaxes(2, 3), like=matrix)


def _log_product(pairs: list[list[float]]) -> tuple[float, float]:
    product = flint.arb(1)
    for high, low in pairs:
        product *= flint.arb(high) + low
    logarithm = abs(product).log()
    return float(logarithm), float(logarithm - float(logarithm))

"""Arrays of double-double numbers, with as much of NumPy's interface as `srif` uses."""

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

    @property
    def shape(self) -> Shape:
        return self.parts.shape[1:]

    def __getitem__(self, index: Any) -> "Pairs":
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
        rows, inner = self.shape
        if inner != other.shape[0]:
            raise ValueError(f"shapes {self.shape} and {other.shape} have no product")
        result = np.zeros((2, rows, other.shape[1]))
        kernels.add_product(result, _contiguous(self), _contiguous(other))
        return Pairs(result)

    def sum(self, axis: int) -> "Pairs":
        """The sum along the last axis, which is the only one supported."""
        if axis != -1:
            raise NotImplementedError(axis)
        *others, length = self.shape
        rows = Pairs(self.parts.reshape(2, int(np.prod(others)), length))
        return Pairs((rows @ Pairs.of(np.ones((length, 1)))).parts.reshape(2, *others))

    def _combined(self, operation: int, other: "Pairs") -> "Pairs":
        shape = self.shape if self.shape == other.shape else np.broadcast_shapes(self.shape, other.shape)
        result = self._spread(shape)
        kernels.entry_by_entry(operation, result.reshape(2, -1), other._spread(shape).reshape(2, -1))
        return Pairs(result)

    def _spread(self, shape: Shape) -> Array:
        """A copy of the parts, broadcast to `shape`."""
        if shape == self.parts.shape[1:]:
            return self.parts.copy()
        parts = np.empty((2, *shape))
        parts[0] = self.parts[0]
        parts[1] = self.parts[1]
        return parts

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        """Support the NumPy functions that only move entries. Negative axes fit `parts` too."""
        if function is np.concatenate:
            return Pairs(np.concatenate([block.parts for block in arguments[0]], **options))
        if function in (np.swapaxes, np.diagonal):
            return Pairs(function(self.parts, *arguments[1:], **options))
        return NotImplemented


def _contiguous(numbers: Pairs) -> Array:
    parts = numbers.parts
    return parts if parts.flags.c_contiguous and parts.flags.writeable else parts.copy()


class DoubleDouble:
    """`Arithmetic` on `Pairs`."""

    @staticmethod
    def parts_of(array: Any) -> Array:
        return array.parts

    def exact(self, array: NDArray[Any]) -> Any:
        return Pairs.of(array)

    def as_runs(self, array: Any) -> Array:
        return array.parts[:1]

    def rounded(self, array: Any) -> Any:
        return array

    def product(self, left: Any, right: Any) -> Any:
        return left @ right

    def forked(self) -> "DoubleDouble":
        return self

    def log_product(self, vector: Any) -> Any:
        """Computed in python-flint, which has a logarithm and no limit on the range of the product."""
        with working_precision(_BITS_OF_A_LOGARITHM):
            product = flint.arb(1)
            for high, low in vector.parts.T.tolist():
                product *= flint.arb(high) + low
            logarithm = abs(product).log()
            high = float(logarithm)
            return Pairs(np.array([high, float(logarithm - high)]).reshape(2, 1, 1))

    def sqrt(self, array: Any) -> Any:
        parts = array.parts.copy().reshape(2, -1)
        kernels.entry_by_entry(kernels.SQUARE_ROOT, parts, parts)
        return Pairs(parts.reshape(array.parts.shape))

    def triangularise(self, array: Any, with_q: bool) -> tuple[Any, Any]:
        rows, columns = array.shape
        size = min(rows, columns)
        reduced = array.parts.copy()
        reflections = np.zeros((2, size, rows))
        spare_row = np.empty((2, 1, columns))
        kernels.triangularise(reduced, reflections, spare_row)
        R = Pairs(reduced[:, :size].copy())
        if not with_q:
            return R, None
        Q = Pairs.of(np.eye(rows, size))
        kernels.apply_reflections(Q.parts, reflections, spare_row)
        return R, Pairs(Q.parts.swapaxes(1, 2))

    def solve_upper(self, R: Any, B: Any) -> Any:
        X = B.parts.copy()
        kernels.back_substitute(_contiguous(R), X)
        return Pairs(X)

    def divisor(self, matrix: NDArray[Any]) -> Pairs:
        return self.divisor_of(Pairs.of(matrix))

    def divisor_of(self, matrix: Any) -> Pairs:
        """The inverse, by elimination. The budget's runs use the same method, so they show what it loses."""
        reduced = Pairs(matrix.parts.copy())
        inverse = Pairs.of(np.eye(matrix.shape[0]))
        kernels.eliminate(reduced.parts, inverse.parts)
        kernels.back_substitute(reduced.parts, inverse.parts)
        return inverse

    def inverse(self, divisor: Any) -> Any:
        return divisor

    def dividend(self, B: Any, divisor: Any, inverse: Any) -> Any:
        return B

    def cholesky(self, matrix: Any) -> Any:
        upper = matrix.parts.swapaxes(1, 2).copy()
        kernels.cholesky(upper)
        return Pairs(np.triu(upper).swapaxes(1, 2))

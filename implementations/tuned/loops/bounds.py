"""The bounds checks of `lanes.py`, which only the tests switch on.

An access must begin inside its array. Lanes may run on past the last column of a slice, but not past the end
of that row in the buffer from which the slice was cut. So an overrun into the next row is caught too.
"""

from typing import Any

from llvmlite import ir
from numba.core import cgutils

_WORD: Any = cgutils.intp_t
_INT: Any = ir.IntType(32)
_ENTRY_BYTES = 8
_C_CONTIGUOUS = 1
_NDARRAY: Any = ir.LiteralStructType(
    [ir.ArrayType(ir.IntType(8), object.__basicsize__), _WORD, _INT, _WORD.as_pointer(), *[_WORD] * 3, _INT]
)
"""NumPy's ``PyArrayObject``: Python's header, then data, nd, dimensions, strides, base, descr and flags."""
_DATA = 1
_AXES = 2
_SHAPE = 3
_FLAGS = 7


def require_inside(context: Any, builder: Any, array: Any, row: Any, column: Any, count: int) -> None:
    """Emit the code that raises `IndexError` unless `count` entries from this row and column may be used."""
    rows, columns = cgutils.unpack_tuple(builder, array.shape)
    # As an unsigned number, a negative index is too large.
    allowed = builder.and_(builder.icmp_unsigned("<", row, rows), builder.icmp_unsigned("<", column, columns))
    if count > 1:
        column_stride = builder.extract_value(array.strides, 1)
        are_neighbours = builder.icmp_signed("==", column_stride, _WORD(_ENTRY_BYTES))
        stop = builder.add(column, _WORD(count))
        in_array = builder.icmp_signed("<=", stop, columns)
        in_buffer = builder.icmp_signed("<=", stop, _room(builder, array))
        allowed = builder.and_(allowed, builder.and_(are_neighbours, builder.or_(in_array, in_buffer)))
    with builder.if_then(builder.not_(allowed), likely=False):
        context.call_conv.return_user_exc(builder, IndexError, ("the lanes are out of bounds",))


def _room(builder: Any, array: Any) -> Any:
    """The entries from an array's first column to the end of its buffer's rows; 0 if those have gaps.

    The buffer is the NumPy array that Python passed, which numba keeps as the `parent` of every slice.
    """
    buffer = builder.bitcast(array.parent, _NDARRAY.as_pointer())

    def field(index: int) -> Any:
        return builder.load(cgutils.gep(builder, buffer, 0, index))

    last_axis = builder.sub(field(_AXES), _INT(1))
    width = builder.load(builder.gep(field(_SHAPE), [last_axis]))
    offset = builder.sub(builder.ptrtoint(array.data, _WORD), field(_DATA))
    divisor = builder.select(cgutils.is_null(builder, width), _WORD(1), width)
    first_column = builder.urem(builder.udiv(offset, _WORD(_ENTRY_BYTES)), divisor)
    has_gaps = cgutils.is_null(builder, builder.and_(field(_FLAGS), _INT(_C_CONTIGUOUS)))
    return builder.select(has_gaps, _WORD(0), builder.sub(width, first_column))

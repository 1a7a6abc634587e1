"""Neighbouring entries of a row as one value, which LLVM maps to the processor's vector registers.

A filter's rows are too short for a compiler to vectorise on its own. A value has `LANES` entries, or
twice that if it comes from `double_zeros`, and a load is as wide as the value that it is like. Nothing here
checks bounds: it is only for the padded buffers of `work.py`, or for entries known to be inside the row.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 8
_intrinsic: Any = intrinsic


class _Lanes(types.Type):
    def __init__(self, count: int) -> None:
        super().__init__(f"srifcheck_lanes{count}")
        self.count = count

    @property
    def vector(self) -> Any:
        return ir.VectorType(ir.DoubleType(), self.count)


register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.vector))


def _address(context: Any, builder: Any, signature: Any, arguments: Any, kind: Any) -> Any:
    # The loops around this are a few turns long. Left to itself, LLVM would unroll them and turn them
    # into gathers and scatters, at a loss.
    builder.function.attributes.add("optsize")
    builder.function.attributes.add("noimplicitfloat")
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    entry = cgutils.get_item_pointer(context, builder, signature.args[0], array, arguments[1:3])
    return builder.bitcast(entry, kind.as_pointer())


def _call(builder: Any, name: str, arguments: Any) -> Any:
    kind = arguments[0].type
    name += f".v{kind.count}f64" if isinstance(kind, ir.VectorType) else ".f64"
    function = ir.FunctionType(kind, [kind] * len(arguments))
    return builder.call(cgutils.get_or_insert_function(builder.module, function, name), arguments)


def _repeated(builder: Any, value: Any, count: int) -> Any:
    first = builder.insert_element(ir.VectorType(value.type, count)(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), count)(None))


def _zeros(count: int) -> Any:
    """The intrinsic that gives `count` lanes of zeros."""
    kind = _Lanes(count)

    def emit(*_: Any) -> Any:
        return kind.vector(None)

    return _intrinsic(lambda _: (kind(), emit))


zeros = _zeros(LANES)
double_zeros = _zeros(2 * LANES)


@_intrinsic
def load(_: Any, array: Any, row: Any, column: Any, like: Any) -> Any:
    """The entries of a row from this column on, as many as `like` has lanes."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments, like.vector), align=8)

    return like(array, types.intp, types.intp, like), emit


@_intrinsic
def store(_: Any, array: Any, row: Any, column: Any, value: Any) -> Any:
    """Write the lanes of `value` to a row, from this column on."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[3], _address(context, builder, signature, arguments, value.vector), align=8)

    return types.void(array, types.intp, types.intp, value), emit


@_intrinsic
def entry(_: Any, array: Any, row: Any, column: Any) -> Any:
    """``array[row, column]`` without the test for negative indices."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments, ir.DoubleType()))

    return types.float64(array, types.intp, types.intp), emit


@_intrinsic
def put(_: Any, array: Any, row: Any, column: Any, number: Any) -> Any:
    """``array[row, column] = number``, likewise."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[3], _address(context, builder, signature, arguments, ir.DoubleType()))

    return types.void(array, types.intp, types.intp, types.float64), emit


@_intrinsic
def prefetch(_: Any, array: Any, offset: Any) -> Any:
    """Start to fetch, for writing, the cache line of a contiguous array's entry. It cannot fault."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        start = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(start, [arguments[1]]), cgutils.voidptr_t)
        given = [address, *map(ir.IntType(32), (1, 3, 1))]  # to write, to keep near, as data
        kind = ir.FunctionType(ir.VoidType(), [value.type for value in given])
        builder.call(builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind), given)

    return types.void(array, types.intp), emit


@_intrinsic
def spread(_: Any, number: Any, like: Any) -> Any:
    """The number in every lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _repeated(builder, arguments[0], like.count)

    return like(types.float64, like), emit


@_intrinsic
def lane(_: Any, value: Any, index: Any) -> Any:
    """The number in one lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.extract_element(*arguments)

    return types.float64(value, types.intp), emit


@_intrinsic
def replaced(_: Any, value: Any, index: Any, number: Any) -> Any:
    """`value` with `number` in one lane, if it has that lane. A scalar store would stall the next load."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        indices = _repeated(builder, arguments[1], value.count)
        numbers = _repeated(builder, arguments[2], value.count)
        places = indices.type(list(range(value.count)))
        chosen = builder.icmp_signed("==", places, indices)
        return builder.select(chosen, numbers, arguments[0])

    return value(value, types.intp, types.float64), emit


@_intrinsic
def magnitude(_: Any, value: Any) -> Any:
    """The absolute value of each lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _call(builder, "llvm.fabs", arguments)

    return value(value), emit


@_intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """``a b + c`` with one rounding, on lanes or on numbers."""
    kind = a if isinstance(a, _Lanes) else types.float64

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _call(builder, "llvm.fma", arguments)

    return kind(kind, kind, kind), emit


def _define(function: Any, instruction: str) -> None:
    """Make an operator work lane by lane, on two values of the same width."""

    def result_type(a: Any, b: Any) -> Any:
        return a if isinstance(a, _Lanes) and a == b else None

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(*arguments)

    type_callable(function)(lambda _: result_type)
    lower_builtin(function, _Lanes, _Lanes)(emit)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")

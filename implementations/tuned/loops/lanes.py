"""Eight neighbouring entries of a row as one value, which LLVM maps to the processor's vector registers.

A filter's rows are too short for a compiler to vectorise on its own. `load` and `store` check no bounds:
they are only for the padded buffers of `work.py`, or for entries known to be inside the row.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 8
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_intrinsic: Any = intrinsic


class _LanesType(types.Type):
    pass


_lanes = _LanesType("srifcheck_lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    entry = cgutils.get_item_pointer(context, builder, signature.args[0], array, arguments[1:3])
    return builder.bitcast(entry, _VECTOR.as_pointer())


def _call(builder: Any, name: str, arguments: Any) -> Any:
    kind = ir.FunctionType(arguments[0].type, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


@_intrinsic
def load(_: Any, array: Any, row: Any, column: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return _lanes(array, types.intp, types.intp), emit


@_intrinsic
def store(_: Any, array: Any, row: Any, column: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[3], _address(context, builder, signature, arguments), align=8)

    return types.void(array, types.intp, types.intp, _lanes), emit


@_intrinsic
def entry(_: Any, array: Any, row: Any, column: Any) -> Any:
    """``array[row, column]`` without the test for negative indices."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments)
        return builder.load(builder.bitcast(address, ir.DoubleType().as_pointer()))

    return types.float64(array, types.intp, types.intp), emit


@_intrinsic
def prefetch(_: Any, array: Any, offset: Any) -> Any:
    """Start to fetch, for writing, the cache line of a contiguous array's entry. It cannot fault."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        start = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(start, [arguments[1]]), cgutils.voidptr_t)
        hints = [ir.IntType(32)(flag) for flag in (1, 3, 1)]  # to write, to keep near, as data
        kind = ir.FunctionType(ir.VoidType(), [address.type, *(hint.type for hint in hints)])
        builder.call(builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind), [address, *hints])

    return types.void(array, types.intp), emit


@_intrinsic
def spread(_: Any, number: Any) -> Any:
    """The number in every lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(_VECTOR(None), arguments[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))

    return _lanes(types.float64), emit


@_intrinsic
def lane(_: Any, value: Any, index: Any) -> Any:
    return types.float64(_lanes, types.intp), lambda _, builder, __, pair: builder.extract_element(*pair)


@_intrinsic
def magnitude(_: Any, value: Any) -> Any:
    return _lanes(_lanes), lambda _, builder, __, one: _call(builder, f"llvm.fabs.v{LANES}f64", one)


@_intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """``a b + c`` with one rounding, on lanes or on numbers."""
    kind, name = (_lanes, f"llvm.fma.v{LANES}f64") if a == _lanes else (types.float64, "llvm.fma.f64")
    return kind(kind, kind, kind), lambda _, builder, __, three: _call(builder, name, three)


def _define(function: Any, instruction: str) -> None:
    type_callable(function)(lambda _: lambda a, b: _lanes if a == b == _lanes else None)
    lower_builtin(function, _LanesType, _LanesType)(
        lambda _, code, __, pair: getattr(code, instruction)(*pair)
    )


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")

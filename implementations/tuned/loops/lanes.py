"""Neighbouring entries of a row as one value, which LLVM keeps in the processor's vector registers.

A filter's rows are too short for a compiler to vectorise on its own. A value fills one register of `LANES`
entries, or two or three if it comes from `double_zeros` or `triple_zeros`. A load is as wide as the value
that it is like. Outside the tests nothing here checks bounds: it is only for the padded buffers of `work.py`,
or for entries known to be inside the row.
"""

import operator
from collections.abc import Iterable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from .bounds import require_inside
from .target import CHECKED, LANES

_intrinsic: Any = intrinsic
_REGISTER: Any = ir.VectorType(ir.DoubleType(), LANES)


class _Lanes(types.Type):
    """An array of registers. LLVM would take a vector of three registers apart into its entries."""

    def __init__(self, registers: int) -> None:
        super().__init__(f"srifcheck_lanes{registers}")
        self.registers = registers
        self.layout: Any = ir.ArrayType(_REGISTER, registers)


register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.layout))


def _address(context: Any, builder: Any, signature: Any, arguments: Any, count: int) -> Any:
    """Where the `count` entries begin that the arguments ``array, row, column`` name."""
    kind = signature.args[0]
    array = context.make_array(kind)(context, builder, arguments[0])
    if CHECKED:
        require_inside(context, builder, array, arguments[1], arguments[2], count)
    return cgutils.get_item_pointer(context, builder, kind, array, arguments[1:3])


def _register_addresses(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """The address of each register's entries, for the arguments ``array, row, column, value``."""
    registers = signature.args[3].registers
    start = _address(context, builder, signature, arguments, registers * LANES)
    first = builder.bitcast(start, _REGISTER.as_pointer())
    return [cgutils.gep(builder, first, index) for index in range(registers)]


def _joined(builder: Any, registers: Iterable[Any]) -> Any:
    return cgutils.pack_array(builder, list(registers))


def _by_register(builder: Any, values: Any) -> Iterable[tuple[Any, ...]]:
    """The first register of each value, then the second, and so on."""
    return zip(*(cgutils.unpack_tuple(builder, value) for value in values), strict=True)


def _call(builder: Any, name: str, arguments: Any) -> Any:
    """Call one of LLVM's functions on numbers, or on each register of some values."""
    kind = arguments[0].type
    if isinstance(kind, ir.ArrayType):
        return _joined(builder, (_call(builder, name, parts) for parts in _by_register(builder, arguments)))
    name += f".v{LANES}f64" if kind == _REGISTER else ".f64"
    function = ir.FunctionType(kind, [kind] * len(arguments))
    return builder.call(cgutils.get_or_insert_function(builder.module, function, name), arguments)


def _repeated(builder: Any, value: Any) -> Any:
    first = builder.insert_element(ir.VectorType(value.type, LANES)(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


def _zeros(registers: int) -> Any:
    """The intrinsic that gives this many registers of zeros."""
    kind = _Lanes(registers)

    def emit(*_: Any) -> Any:
        return kind.layout(None)

    return _intrinsic(lambda _: (kind(), emit))


zeros = _zeros(1)
double_zeros = _zeros(2)
triple_zeros = _zeros(3)


@_intrinsic
def load(_: Any, array: Any, row: Any, column: Any, like: Any) -> Any:
    """The entries of a row from this column on, as many as `like` has lanes."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        addresses = _register_addresses(context, builder, signature, arguments)
        return _joined(builder, (builder.load(address, align=8) for address in addresses))

    return like(array, types.intp, types.intp, like), emit


@_intrinsic
def store(_: Any, array: Any, row: Any, column: Any, value: Any) -> Any:
    """Write the lanes of `value` to a row, from this column on."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        for index, address in enumerate(_register_addresses(context, builder, signature, arguments)):
            builder.store(builder.extract_value(arguments[3], index), address, align=8)

    return types.void(array, types.intp, types.intp, value), emit


@_intrinsic
def entry(_: Any, array: Any, row: Any, column: Any) -> Any:
    """``array[row, column]`` without the test for negative indices."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments, 1))

    return types.float64(array, types.intp, types.intp), emit


@_intrinsic
def put(_: Any, array: Any, row: Any, column: Any, number: Any) -> Any:
    """``array[row, column] = number``, likewise."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[3], _address(context, builder, signature, arguments, 1))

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
        return _joined(builder, [_repeated(builder, arguments[0])] * like.registers)

    return like(types.float64, like), emit


@_intrinsic
def lane(_: Any, value: Any, index: Any) -> Any:
    """The number in one of the first `LANES` lanes."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if CHECKED:
            cgutils.do_boundscheck(context, builder, arguments[1], cgutils.intp_t(LANES))
        return builder.extract_element(builder.extract_value(arguments[0], 0), arguments[1])

    return types.float64(value, types.intp), emit


@_intrinsic
def replaced(_: Any, value: Any, index: Any, number: Any) -> Any:
    """`value` with `number` in one lane, if that is among the first `LANES`.

    A scalar store would stall the next load.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        indices = _repeated(builder, arguments[1])
        chosen = builder.icmp_signed("==", indices.type(list(range(LANES))), indices)
        first = builder.extract_value(arguments[0], 0)
        changed = builder.select(chosen, _repeated(builder, arguments[2]), first)
        return builder.insert_value(arguments[0], changed, 0)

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
        operate = getattr(builder, instruction)
        return _joined(builder, (operate(a, b) for a, b in _by_register(builder, arguments)))

    type_callable(function)(lambda _: result_type)
    lower_builtin(function, _Lanes, _Lanes)(emit)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")

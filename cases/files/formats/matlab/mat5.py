"""Read the level 5 MAT-file of MATLAB's ``-v6`` and ``-v7``.

SciPy's reader is not used: one wrong type code crashes the interpreter, and it cannot show the sizes inside
a struct before it allocates them.
"""

import io
import math
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from ....support.limits import MAX_DIMENSIONS, check_shapes
from .values import cells_in_order, check_cell, dense, refusal, text_rows

_MATRIX = 14
_COMPRESSED = 15
_UTF8 = 16
_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_TYPES |= {_UTF8: "u1", 17: "u2", 18: "u4"}
_CLASSES = {1: "cell", 2: "struct", 4: "char", 5: "sparse"} | dict.fromkeys(range(6, 16), "numbers")
_OPAQUE = 17
_COMPLEX_FLAG = 0x800
_LOGICAL_FLAG = 0x200
_NAMES_BYTES = 2**16


class _Stream:
    """The bytes of one variable, inflated no further than they are read."""

    def __init__(self, data: bytes, order: str, compressed: bool) -> None:
        self.data = io.BytesIO(data)
        self.order = order
        self.position = 0
        self.inflater = zlib.decompressobj() if compressed else None

    def take(self, size: int) -> bytes:
        data = self._next(size)
        if len(data) < size:
            raise EOFError("a variable ends early")
        self.position += size
        return data

    def _next(self, size: int) -> bytes:
        if self.inflater is None or not size:
            return self.data.read(size)
        return self.inflater.decompress(self.inflater.unconsumed_tail or self.data.read(), size)

    def finish(self) -> None:
        """Read on to the end, where zlib tests its checksum."""
        if self.inflater is not None and (len(self._next(64)) == 64 or not self.inflater.eof):
            raise ValueError("a compressed variable does not end where it should")

    def tag(self) -> tuple[int, int]:
        """The next element's type and size in bytes. A small element packs both in one word."""
        self.take(-self.position % 8)
        (word,) = struct.unpack(self.order + "I", self.take(4))
        if word >> 16:
            return word & 0xFFFF, word >> 16
        return word, struct.unpack(self.order + "I", self.take(4))[0]

    def element(self, most: int) -> NDArray[Any]:
        """The next element, which may have `most` entries."""
        return np.frombuffer(*self._bytes_and_type(most))

    def logicals(self, count: int, most: int) -> NDArray[Any]:
        """The `count` stored entries of a logical sparse matrix, which may have room for `most`.

        MATLAB writes a byte for each but calls them doubles. Other writers mean the type that they give.
        """
        data, kind = self._bytes_and_type(most)
        are_bytes = len(data) < count * kind.itemsize or data[:count] == b"\1" * count
        return np.frombuffer(data, "u1" if are_bytes else kind)

    def _bytes_and_type(self, most: int) -> tuple[bytes, np.dtype[Any]]:
        code, size = self.tag()
        if code not in _TYPES or size > most * np.dtype(_TYPES[code]).itemsize:
            raise ValueError("an element has a wrong type or size")
        return self.take(size), np.dtype(self.order + _TYPES[code])


@dataclass(frozen=True)
class _Header:
    name: str
    kind: str
    shape: tuple[int, ...]
    is_logical: bool = False


def variables(file: BinaryIO, order: str) -> Iterator[tuple[str, Any]]:
    """Each variable's name and value, or each field's if the only variable is a struct.

    Args:
        file: The open file.
        order: Its byte order, ``"<"`` or ``">"``.
    """
    streams = list(_streams(file, order))
    headers = [_header(stream) for stream in streams]
    if len(headers) == 1 and headers[0].kind == "struct" and math.prod(headers[0].shape) == 1:
        yield from _fields(streams[0])
        streams[0].finish()
        return
    pairs = sorted(zip(headers, streams, strict=True), key=lambda pair: pair[0].name != "format_version")
    for header, stream in pairs:
        yield header.name, _value(header.name, header, stream)
        stream.finish()


def _streams(file: BinaryIO, order: str) -> Iterator[_Stream]:
    end = file.seek(0, io.SEEK_END)
    file.seek(128)
    while tag := file.read(8):
        code, size = struct.unpack(order + "II", tag)
        if size > end - file.tell():
            raise EOFError("the file ends inside a variable")
        compressed = code == _COMPRESSED
        yield _Stream(file.read(size) if compressed else tag + file.read(size), order, compressed)


def _header(stream: _Stream) -> _Header:
    code, size = stream.tag()
    if code != _MATRIX:
        raise ValueError("an element is not a matrix")
    if not size:
        return _Header("", "nothing", (0, 0))
    flags = int(stream.element(2)[0])
    shape = () if flags & 0xFF == _OPAQUE else tuple(map(int, stream.element(MAX_DIMENSIONS)))
    name = stream.element(_NAMES_BYTES).tobytes().decode()
    kind = "complex" if flags & _COMPLEX_FLAG else _CLASSES.get(flags & 0xFF, "object")
    return _Header(name, kind, shape, bool(flags & _LOGICAL_FLAG))


def _fields(stream: _Stream) -> Iterator[tuple[str, Any]]:
    width = stream.element(1).item()
    names = stream.element(_NAMES_BYTES).tobytes()
    for start in range(0, len(names), width):
        name = names[start : start + width].split(b"\0")[0].decode()
        yield name, _value(name, _header(stream), stream)


def _value(key: str, header: _Header, stream: _Stream) -> Any:
    check_shapes({key: header.shape})
    size = math.prod(header.shape)
    match header.kind:
        case "nothing":
            return np.zeros(header.shape)
        case "numbers":
            first = stream.element(size)
            # Octave gives a logical sparse matrix the class of a full one. Only its row indices show it.
            if header.is_logical and first.dtype.str[1:] == "i4":
                return _sparse(first, header, stream)
            return first.reshape(header.shape, order="F")
        case "char":
            return _chars(stream.element(4 * size), header.shape)
        case "sparse":
            return _sparse(stream.element(max(size, 1)), header, stream)
        case "cell":
            check_cell(key, header.shape)
            cells = [_cell(key, _header(stream), stream) for _ in range(size)]
            return cells_in_order(key, cells, header.shape)
    raise refusal(key, header.kind)


def _sparse(rows: NDArray[Any], header: _Header, stream: _Stream) -> NDArray[Any]:
    """The rest of a sparse matrix, after the `rows` of its entries."""
    most = max(math.prod(header.shape), 1)
    starts = stream.element(header.shape[1] + 1)
    values = stream.logicals(int(starts[-1]), most) if header.is_logical else stream.element(most)
    return dense(header.shape, rows, starts, values)


def _cell(key: str, header: _Header, stream: _Stream) -> str:
    if header.kind != "char":
        raise refusal(key, "cell")
    return "\n".join(_value(key, header, stream))


def _chars(units: NDArray[Any], shape: tuple[int, ...]) -> list[str]:
    """Writers differ on whether the shape counts characters or the units that encode them."""
    if units.size != math.prod(shape):
        text = "".join(text_rows(units[None, :]))
        units = np.frombuffer(text.encode("utf-32-le"), "<u4")
    return text_rows(units.reshape((shape[0], -1), order="F")) if units.size else []

"""NumPy's archive: a zip file with a member ``KEY.npy`` for each key."""

import io
import math
import zipfile
from collections.abc import Mapping
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.lib import format as npy

from ...support.errors import InputError
from ...support.limits import MAX_TEXT_BYTES, check_memory, check_shapes, check_size
from ..damage import UnreadableValue, parsing
from ..version import check_version

_MOST_BYTES_AT_ONCE = 2**20


class _Header(NamedTuple):
    """What comes before a member's entries, and its `length` in bytes."""

    shape: tuple[int, ...]
    is_fortran: bool
    dtype: np.dtype[Any]
    length: int


def read(file: BinaryIO) -> dict[str, Any]:
    """The keys in an open `file`. Its version and its sizes are checked."""
    if file.read(len(npy.MAGIC_PREFIX)) == npy.MAGIC_PREFIX:
        raise InputError("holds one unnamed array, from numpy.save; use numpy.savez(file, A=A, z=z, ...)")
    with parsing("an .npz archive"), zipfile.ZipFile(file) as archive:
        members = _members(archive)
        if version := members.get("format_version"):
            check_version(_array(archive, version, _header(archive, "format_version", version)))
        headers = {key: _header(archive, key, member) for key, member in members.items()}
        shapes = {key: header.shape for key, header in headers.items()}
        check_shapes(shapes)
        check_memory(shapes.values())
        return {key: _array(archive, member, headers[key]) for key, member in members.items()}


def _members(archive: zipfile.ZipFile) -> dict[str, zipfile.ZipInfo]:
    members: dict[str, zipfile.ZipInfo] = {}
    for member in archive.infolist():
        key = member.filename.removesuffix(".npy")
        if members.setdefault(key, member) is not member:
            raise InputError(f"{key}: appears twice")
        if b"PK\x01\x02" in member.comment:
            # No checksum covers the index, and zipfile would silently lose the entries that follow.
            raise zipfile.BadZipFile("one entry of the index runs into the next")
    return members


def _array(archive: zipfile.ZipFile, member: zipfile.ZipInfo, header: _Header) -> Any:
    """A small one is read by its known `header`, as parsing that again would take most of the time."""
    if member.file_size > _MOST_BYTES_AT_ONCE or not header.dtype.itemsize:
        with archive.open(member) as file:
            return npy.read_array(file, allow_pickle=False)
    entries = np.frombuffer(archive.read(member), header.dtype, offset=header.length)
    return entries.reshape(header.shape, order="F" if header.is_fortran else "C").copy()


def _header(archive: zipfile.ZipFile, key: str, member: zipfile.ZipInfo) -> _Header:
    """A member's header, if the member is safe to read."""
    if key == member.filename:
        raise InputError(f"{key}: this member of the archive is not an .npy array")
    with archive.open(member) as file:
        is_version_1 = npy.read_magic(file) == (1, 0)
        read_header = npy.read_array_header_1_0 if is_version_1 else npy.read_array_header_2_0
        shape, is_fortran, dtype = read_header(file)
        header = _Header(shape, is_fortran, dtype, file.tell())
    stored = member.file_size - header.length
    if dtype.hasobject:
        raise UnreadableValue(
            key,
            "holds pickled Python objects (None, a dict, or rows of different lengths), and nothing "
            "is ever unpickled; save a plain array of numbers or text, or leave the key out",
        )
    check_shapes({key: shape})
    size = math.prod(shape) * dtype.itemsize
    if dtype.kind not in "biufc":
        check_size(f"{key}: the size in bytes", size, MAX_TEXT_BYTES)
    if size != stored:
        raise InputError(f"{key}: truncated or damaged: its shape needs {size:,} bytes, not {stored:,}")
    return header


def encode(keys: Mapping[str, Any]) -> bytes:
    """`keys` as `numpy.savez_compressed` writes them, but with no byte that depends on the time or system."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for key, value in keys.items():
            member = zipfile.ZipInfo(f"{key}.npy")
            member.compress_type = zipfile.ZIP_DEFLATED
            member.create_system = 3  # Unix
            member.external_attr = 0o644 << 16
            with archive.open(member, "w") as file:
                npy.write_array(file, np.asarray(value, order="C"), allow_pickle=False)
    return buffer.getvalue()

"""MATLAB files. Versions 4 to 7.3 are read; level 5, which MATLAB and Octave both load, is written."""

import io
from collections.abc import Iterator, Mapping
from typing import Any, BinaryIO

import numpy as np

from ....support.errors import InputError
from ....support.limits import MAX_FILE_ENTRIES, check_shapes, check_size
from ...damage import parsing
from ...version import check_version
from . import mat5

_BYTE_ORDERS = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}
_HDF5_MARKS = (b"\x00\x02IM", b"\x02\x00MI")
_BANNER = b"MATLAB 5.0 MAT-file, written by srifcheck".ljust(116)
# The format has no closing mark. With keys that need each other at its two ends, a case that is cut
# between variables is refused too.
_PLACES = {"format_version": -2, "A": -1, "R0": -1, "z0": 1, "z": 2}


def read(file: BinaryIO) -> dict[str, Any]:
    """The keys in an open `file`. Its version and its sizes are checked."""
    keys: dict[str, Any] = {}
    total = 0
    with parsing("a MATLAB file"):
        for key, value in _variables(file):
            if key in keys:
                raise InputError(f"{key}: appears twice")
            if key == "format_version":
                check_version(value)
            keys[key] = value
            total += np.size(value)
            check_size("the number of entries in all", total, MAX_FILE_ENTRIES)
    return keys


def _variables(file: BinaryIO) -> Iterator[tuple[str, Any]]:
    head = file.read(128)
    file.seek(0)
    if 0 in head[:4] and head[:2] != b"\x1f\x8b":
        return _version_4(file)
    if head[124:] in _BYTE_ORDERS:
        return mat5.variables(file, _BYTE_ORDERS[head[124:]])
    if head[124:] in _HDF5_MARKS:
        from . import mat73

        return mat73.variables(file)
    if head.startswith(b"MATLAB"):
        raise InputError("is truncated or damaged, or a newer MAT-file than version 7.3")
    is_octave = head.startswith((b"# Created by Octave", b"# name:", b"Octave-1-"))
    found = "is in Octave's own format, not MATLAB's" if is_octave else "is not a MATLAB file"
    raise InputError(f"{found}; save it with -v7, as in save('-v7', 'case.mat', 'A', 'z')")


def _version_4(file: BinaryIO) -> Iterator[tuple[str, Any]]:
    from scipy import io as matlab
    from scipy.sparse import issparse

    listed = matlab.whosmat(file)
    check_shapes({key: shape for key, shape, _ in listed})
    loaded = matlab.loadmat(file)
    for key, _, kind in listed:
        value = loaded[key].toarray() if issparse(loaded[key]) else loaded[key]
        yield key, [row.rstrip() for row in value.tolist()] if kind == "char" else value


def encode(keys: Mapping[str, Any]) -> bytes:
    """The bytes of a compressed level 5 file that holds `keys` as variables."""
    from scipy.io import savemat

    buffer = io.BytesIO()
    ordered = sorted(keys, key=lambda key: _PLACES.get(key, 0))
    savemat(buffer, {key: _variable(keys[key]) for key in ordered}, do_compression=True)
    # SciPy's banner holds the time of day.
    return _BANNER + buffer.getvalue()[len(_BANNER) :]


def _variable(value: Any) -> Any:
    """Text as char, a list as a cell, a vector as a column, and every number as a double."""
    if isinstance(value, str):
        return value.encode(errors="backslashreplace").decode()
    if isinstance(value, list):
        return np.array([_variable(entry) for entry in value], dtype=object)
    array = np.asarray(value, dtype=float)
    return array.reshape(array.size, 1) if array.ndim < 2 else array

"""Choose a file's format by its suffix, and put the file's name on whatever goes wrong."""

import os
import stat
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from ..errors import InputError
from . import npz
from .atomic import write_atomically

PathLike = str | os.PathLike[str]

# Each has `read(file) -> keys` and `encode(keys) -> bytes`. A value is numbers, a text or a list of texts.
_MODULES = {".npz": npz}
FORMATS = tuple(_MODULES)
NIST_SUFFIX = ".dat"
CASE_SUFFIXES = (*FORMATS, NIST_SUFFIX)


@contextmanager
def naming(path: PathLike) -> Iterator[None]:
    """Start the message of any `InputError` with `path`."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from error.__cause__


def suffix_of(path: PathLike, known: tuple[str, ...]) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in known:
        found = f"unknown suffix {Path(path).suffix!r}" if suffix else "has no suffix"
        raise InputError(f"{found}; the suffix names the format, and is one of {', '.join(known)}")
    return suffix


def check_file(path: PathLike) -> None:
    """Refuse what cannot hold a case or a result. Opening a pipe could wait for ever."""
    try:
        status = os.stat(path)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', None) or error}") from None
    if stat.S_ISDIR(status.st_mode):
        raise InputError("is a folder, not a file")
    if not stat.S_ISREG(status.st_mode):
        raise InputError("is not an ordinary file")
    if not status.st_size:
        raise InputError("the file is empty")


@contextmanager
def opened(path: PathLike) -> Iterator[BinaryIO]:
    check_file(path)
    try:
        with open(path, "rb") as file:
            yield file
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror or error}") from None
    except MemoryError:
        raise InputError("does not fit in memory") from None


def read_keys(path: PathLike) -> dict[str, Any]:
    with opened(path) as file:
        return _MODULES[suffix_of(path, FORMATS)].read(file)


def write_keys(path: PathLike, keys: Mapping[str, Any]) -> None:
    with naming(path):
        data = _MODULES[suffix_of(path, FORMATS)].encode(keys)
    write_atomically(path, data)

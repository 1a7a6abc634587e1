"""Open a file, and put its name on whatever goes wrong."""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO

from ..support.errors import InputError
from ..support.memory import LESS_MEMORY

PathLike = str | os.PathLike[str]


@contextmanager
def naming(path: PathLike) -> Iterator[None]:
    """Start the message of any `InputError` with `path`."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from error.__cause__


@contextmanager
def opened(path: PathLike) -> Iterator[BinaryIO]:
    """The file at `path`, open for reading bytes. Any failure to read it is an `InputError`."""
    check_file(path)
    try:
        with open(path, "rb") as file:
            yield file
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror or error}") from None
    except MemoryError:
        raise InputError(f"does not fit in memory; {LESS_MEMORY}") from None


def check_file(path: PathLike) -> None:
    """Refuse a `path` that cannot hold a case or a result. Opening a pipe could wait for ever."""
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

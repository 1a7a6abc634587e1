"""Keep on disk what grows as epochs × states², so that memory holds only a few epochs of it.

The files have no names, so the system deletes them however the process ends. They are read in pieces and
never mapped, since a mapping counts against a limit on address space.
"""

import contextlib
import functools
import io
import math
import os
import pickle
import tempfile
import threading
import weakref
from collections.abc import Iterator, Sequence
from typing import Any, Generic, TypeVar

import numpy as np
import psutil
from numpy.typing import ArrayLike

from ...cases.support.arrays import Array, Shape
from ...cases.support.errors import InputError

T = TypeVar("T")

MOST_ENTRIES_IN_MEMORY = 2**20
"""A larger stack of matrices is kept on disk."""
_ENTRIES_OF_A_SPAN = 2**18
_FLOAT_BYTES = 8
_SPARE_FOLDER = "/var/tmp"


class NoRoom(InputError):
    """srifcheck's own work does not fit in memory or on disk. No implementation is to blame for that."""


@functools.cache
def scratch_folder() -> str:
    """The usual folder for temporary files, unless that is itself held in memory and another is not."""
    usual = tempfile.gettempdir()
    with contextlib.suppress(OSError):
        partitions = psutil.disk_partitions(all=True)
        in_memory = {_device(found.mountpoint) for found in partitions if found.fstype == "tmpfs"}
        if (
            _device(usual) in in_memory
            and _device(_SPARE_FOLDER) not in in_memory
            and os.access(_SPARE_FOLDER, os.W_OK)
        ):
            return _SPARE_FOLDER
    return usual


def _device(path: str) -> int | None:
    return os.stat(path).st_dev if os.path.exists(path) else None


class _File:
    """A temporary file that several threads may read and write at given offsets."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        with _reporting_errors():
            self._file = tempfile.TemporaryFile(prefix="srifcheck-", dir=scratch_folder())  # noqa: SIM115
        weakref.finalize(self, _close, self._file)

    def write(self, offset: int, data: Any) -> None:
        with self._lock, _reporting_errors():
            self._file.seek(offset)
            self._file.write(data)
            self._file.flush()

    def read_into(self, offset: int, buffer: Any) -> None:
        with self._lock, _reporting_errors():
            self._file.seek(offset)
            self._file.readinto(buffer)


def _close(file: io.IOBase) -> None:
    with contextlib.suppress(OSError):  # What could not be written is no longer wanted.
        file.close()


@contextlib.contextmanager
def _reporting_errors() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise NoRoom(
            f"a temporary file cannot be written: {error.strerror or error}; a large case is kept on disk, "
            "so set TMPDIR to a folder with more room"
        ) from None


class DiskArray:
    """An array of floats on disk, zero at first. Only its first axis, the epochs, can be indexed."""

    def __init__(self, shape: Shape) -> None:
        self.shape = shape
        self.size = math.prod(shape)
        self._epoch_bytes = math.prod(shape[1:]) * _FLOAT_BYTES
        self._file = _File()

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, epochs: int | slice) -> Array:
        chosen = self._chosen(epochs)
        values = np.zeros((len(chosen), *self.shape[1:]))
        self._file.read_into(chosen.start * self._epoch_bytes, values)
        return values if isinstance(epochs, slice) else values[0]

    def __setitem__(self, epochs: int | slice, values: ArrayLike) -> None:
        chosen = self._chosen(epochs)
        stack = np.broadcast_to(np.asarray(values, float), (len(chosen), *self.shape[1:]))
        for span in spans(stack.shape):
            self._file.write(
                (chosen.start + span.start) * self._epoch_bytes, np.ascontiguousarray(stack[span])
            )

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return self[:]

    def _chosen(self, epochs: int | slice) -> range:
        every = range(len(self))
        return every[epochs] if isinstance(epochs, slice) else range(every[epochs], every[epochs] + 1)


ByEpoch = Array | DiskArray


def belongs_on_disk(shape: Shape) -> bool:
    return len(shape) == 3 and math.prod(shape) > MOST_ENTRIES_IN_MEMORY


def zeros_by_epoch(shape: Shape) -> ByEpoch:
    return DiskArray(shape) if belongs_on_disk(shape) else np.zeros(shape)


def spans(shape: Shape) -> list[slice]:
    """The epochs of an array of this shape, in stretches that are small enough to hold."""
    length = max(_ENTRIES_OF_A_SPAN // max(math.prod(shape[1:]), 1), 1)
    return [slice(start, min(start + length, shape[0])) for start in range(0, shape[0], length)]


class DiskList(Sequence[T], Generic[T]):
    """An append-only list on disk, for the history that a filter stores for its smoother."""

    def __init__(self) -> None:
        self._file = _File()
        self._offsets = [0]

    def append(self, item: T) -> None:
        data = pickle.dumps(item, pickle.HIGHEST_PROTOCOL)
        self._file.write(self._offsets[-1], data)
        self._offsets.append(self._offsets[-1] + len(data))

    def __len__(self) -> int:
        return len(self._offsets) - 1

    def __getitem__(self, index: Any) -> Any:
        j = range(len(self))[index]
        data = bytearray(self._offsets[j + 1] - self._offsets[j])
        self._file.read_into(self._offsets[j], data)
        return pickle.loads(data)

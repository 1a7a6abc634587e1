"""Messages between the harness and a worker. They are pickles, which is safe as both ends are srifcheck.

A `DiskArray` is sent after its message, a few epochs at a time, and is written to disk on arrival.
"""

import copyreg
import io
import pickle
from enum import Enum, auto
from typing import IO, Any

import numpy as np

from ....cases.support.memory import LESS_MEMORY
from ....reference.storage.disk import DiskArray, NoRoom, spans


class Kind(Enum):
    """What a message from a worker holds."""

    RETURNED = auto()
    RAISED = auto()
    BUSY = auto()  # its activities
    CAVEAT = auto()


def send(pipe: IO[bytes], message: object) -> None:
    on_disk: list[DiskArray] = []

    def shape_only(array: DiskArray) -> tuple[Any, ...]:
        on_disk.append(array)
        return DiskArray, (array.shape,)

    pickler = pickle.Pickler(pipe, pickle.HIGHEST_PROTOCOL)
    pickler.dispatch_table = copyreg.dispatch_table | {DiskArray: shape_only}
    # The list is full by the time that it is reached, and its arrays are then known to the pickler.
    pickler.dump((message, on_disk))
    for array in on_disk:
        for epochs in spans(array.shape):
            pipe.write(array[epochs].tobytes())
    pipe.flush()


def receive(pipe: io.BufferedReader) -> Any:
    """The next message. Raises `EOFError` if the pipe ends first, and `NoRoom` if it cannot be held."""
    try:
        return _received(pipe)
    except MemoryError:
        raise NoRoom(
            f"srifcheck ran out of memory in passing a case or its outputs on; {LESS_MEMORY}"
        ) from None


def _received(pipe: io.BufferedReader) -> Any:
    message, on_disk = pickle.load(pipe)
    for array in on_disk:
        for epochs in spans(array.shape):
            part = np.empty((epochs.stop - epochs.start, *array.shape[1:]))
            if pipe.readinto(part.data) < part.nbytes:
                raise EOFError
            array[epochs] = part
    return message

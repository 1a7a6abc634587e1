"""Arrays that can be read while another thread is still filling them, from one end or the other."""

import contextlib
import threading
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from ...cases.support.arrays import Array
from .disk import ByEpoch

Part = tuple[str, slice, Array]
"""An array's name, a stretch of its first axis, and the values there."""


@contextlib.contextmanager
def arriving(arrays: Mapping[str, ByEpoch], parts: Iterable[Part]) -> Iterator[dict[str, Any]]:
    """Yield stand-ins for the `arrays`, whose reads wait for the `parts`. The block ends when all are in."""
    delivery = _Delivery(arrays)
    threading.Thread(target=delivery.store, args=(parts,), daemon=True).start()
    yield {name: _Awaited(name, array, delivery) for name, array in arrays.items()}
    delivery.wait_for_all()


class _Delivery:
    def __init__(self, arrays: Mapping[str, ByEpoch]) -> None:
        self._arrays = arrays
        self._filled: dict[str, range] = {}
        self._is_over = False
        self._error: Exception | None = None
        self._changed = threading.Condition()

    def store(self, parts: Iterable[Part]) -> None:
        try:
            for name, part, values in parts:
                self._arrays[name][part] = values
                with self._changed:
                    before = self._filled.get(name, part)
                    self._filled[name] = range(min(before.start, part.start), max(before.stop, part.stop))
                    self._changed.notify_all()
        except Exception as error:
            self._error = error
        with self._changed:
            self._is_over = True
            self._changed.notify_all()

    def wait_for(self, name: str, wanted: range) -> None:
        def has_arrived() -> bool:
            filled = self._filled.get(name, range(0))
            return self._is_over or (filled.start <= wanted.start and wanted.stop <= filled.stop)

        with self._changed:
            self._changed.wait_for(has_arrived)
        if self._error is not None:
            raise self._error

    def wait_for_all(self) -> None:
        self.wait_for("", range(1))


class _Awaited:
    def __init__(self, name: str, array: ByEpoch, delivery: _Delivery) -> None:
        self.shape = array.shape
        self._name = name
        self._array = array
        self._delivery = delivery

    def __getitem__(self, index: int | slice) -> Array:
        every = range(self.shape[0])
        wanted = every[index] if isinstance(index, slice) else range(every[index], every[index] + 1)
        self._delivery.wait_for(self._name, wanted)
        return self._array[index]

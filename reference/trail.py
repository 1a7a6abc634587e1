"""What a filter leaves for its smoother, held in bounded memory."""

import pickle
import tempfile
from collections.abc import Iterator
from typing import IO, Generic, TypeVar

T = TypeVar("T")

_MOST_BYTES_IN_MEMORY = 200_000_000


class Trail(Generic[T]):
    """A list that is written forwards and read once backwards. A long one is kept in a temporary file."""

    def __init__(self, bytes_an_item: int) -> None:
        """`bytes_an_item` is a rough size, which decides when the items go to the file."""
        self._capacity = max(_MOST_BYTES_IN_MEMORY // max(bytes_an_item, 1), 1)
        self._latest: list[T] = []
        self._file: IO[bytes] | None = None
        self._offsets: list[int] = []

    def append(self, item: T) -> None:
        if len(self._latest) == self._capacity:
            self._put_away()
        self._latest.append(item)

    def backwards(self) -> Iterator[T]:
        """The items from the last to the first. Each is dropped as it is read."""
        try:
            while self._latest or self._bring_back():
                yield self._latest.pop()
        finally:
            if self._file is not None:
                self._file.close()

    def _put_away(self) -> None:
        if self._file is None:
            self._file = tempfile.TemporaryFile(prefix="srifcheck-")  # noqa: SIM115
        self._offsets.append(self._file.tell())
        for item in self._latest:
            pickle.dump(item, self._file, pickle.HIGHEST_PROTOCOL)
        self._latest = []

    def _bring_back(self) -> bool:
        """Read the last batch that was put away, if one is left."""
        if self._file is None or not self._offsets:
            return False
        self._file.seek(self._offsets.pop())
        self._latest = [pickle.load(self._file) for _ in range(self._capacity)]
        return True

"""Make ahead of time, a window at once, what a recursion needs at each epoch but does not change."""

from collections.abc import Callable, Hashable, Iterable
from typing import Any

from .windows import grouped


class Prepared:
    """A value for each of `n_epochs`, made `length` epochs at a time.

    A value is handed out once, so that whatever asks for it again gets new noise.
    """

    def __init__(self, n_epochs: int, length: int) -> None:
        self._n_epochs = n_epochs
        self._length = length
        self._start: int | None = None
        self._values: dict[int, Any] = {}

    def take(
        self, j: int, kind: Callable[[int], Hashable], make: Callable[[list[int]], Iterable[Any]]
    ) -> Any:
        """That of epoch j. `make` gives the values of some epochs that are of one `kind`."""
        start = j - j % self._length
        if start != self._start:
            self._start = start
            self._values = {}
            for epochs in grouped(range(start, min(start + self._length, self._n_epochs)), kind):
                self._values.update(zip(epochs, make(epochs), strict=True))
        if j in self._values:
            return self._values.pop(j)
        (value,) = make([j])
        return value

"""Run a generator in a worker process. The worker goes on while its last items are being used."""

import time
from collections.abc import Callable, Iterator
from typing import Any

from .worker import Workers

_SECONDS_OF_A_CALL = 0.1

_running: list[Iterator[Any]] = []


def elsewhere(function: Callable[..., Iterator[Any]], *arguments: Any) -> Iterator[Any]:
    """The items of ``function(*arguments)``."""
    with Workers() as workers, workers.borrow("") as worker:
        worker.call(_begin, function, arguments)
        worker.start(_next_items)
        while items := worker.result():
            worker.start(_next_items)
            yield from items


def _begin(function: Callable[..., Iterator[Any]], arguments: tuple[Any, ...]) -> None:
    _running[:] = [function(*arguments)]


def _next_items() -> list[Any]:
    """There are none only at the end."""
    deadline = time.monotonic() + _SECONDS_OF_A_CALL
    items = []
    for item in _running[0]:
        items.append(item)
        if time.monotonic() > deadline:
            break
    return items

"""Wait for threads in a way that Ctrl-C always ends."""

import queue
from collections.abc import Iterable, Iterator
from concurrent.futures import Future
from typing import TypeVar

T = TypeVar("T")
_NAP_SECONDS = 0.1


def results_as_ready(futures: Iterable[Future[T]]) -> Iterator[T]:
    """The result of each future, as it comes.

    Python acts on a signal in the main thread alone. One that arrives just before a wait, or in another
    thread, does not end that wait, so no wait may be long.
    """
    ready: queue.SimpleQueue[Future[T]] = queue.SimpleQueue()
    pending = 0
    for future in futures:
        future.add_done_callback(ready.put)
        pending += 1
    while pending:
        try:
            future = ready.get(timeout=_NAP_SECONDS)
        except queue.Empty:
            continue
        pending -= 1
        yield future.result()
        del future  # Its result may be large.

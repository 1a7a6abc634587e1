"""Wait for threads in a way that Ctrl-C always ends."""

from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import TypeVar

T = TypeVar("T")
_NAP_SECONDS = 0.1


def results_as_ready(futures: Iterable[Future[T]]) -> Iterator[T]:
    """The result of each future, as it comes.

    Python acts on a signal in the main thread alone. One that arrives just before a wait, or in another
    thread, does not end that wait, so no wait may be long.
    """
    pending = set(futures)
    while pending:
        done, pending = wait(pending, _NAP_SECONDS, FIRST_COMPLETED)
        while done:
            yield done.pop().result()

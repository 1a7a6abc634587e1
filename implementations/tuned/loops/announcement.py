"""Tell the user when numba has to compile, which takes seconds. A load from its cache prints nothing."""

import contextlib
import sys
from collections.abc import Iterator
from typing import Any

from numba.core import event

from ....cases.support.progress import doing

_TEXT = "tuned: compiling its loops"


class _Announcer(event.Listener):
    """At the first compilation it prints a line, and lists an activity until `stack` is closed."""

    def __init__(self, stack: contextlib.ExitStack) -> None:
        self._stack = stack
        self._announced = False

    def on_start(self, event: Any) -> None:
        if not self._announced:
            self._announced = True
            self._stack.enter_context(doing(_TEXT))
            print(f"{_TEXT}, which takes some seconds; numba caches them for later runs", file=sys.stderr)

    def on_end(self, event: Any) -> None:
        pass


@contextlib.contextmanager
def announcing() -> Iterator[None]:
    """Announce, once, any compiling that is done inside."""
    with contextlib.ExitStack() as stack, event.install_listener("numba:compile", _Announcer(stack)):
        yield

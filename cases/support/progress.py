"""What a process is busy with, so that a command can show it. Nothing here prints."""

import contextlib
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

_SETTLING_SECONDS = 1.0
"""Work that has run for less than this is not shown: its pace does not yet predict the rest."""

Source = Callable[[], list[str]]
_sources: dict[object, Source] = {}


@dataclass
class Activity:
    """A task of `total` steps, or of unknown length if that is 0. Whoever does it increases `done`."""

    text: str
    total: float = 0
    done: float = 0
    started: float = field(default_factory=time.monotonic)

    def lines(self) -> list[str]:
        elapsed = time.monotonic() - self.started
        if elapsed < _SETTLING_SECONDS:
            return []
        if not (self.total and self.done):
            return [f"{self.text}, {duration(elapsed)} so far"]
        share = min(self.done / self.total, 1.0)
        return [f"{self.text}, {share:.0%}, about {duration(elapsed * (1 - share) / share)} left"]


@contextlib.contextmanager
def doing(text: str, total: float = 0) -> Iterator[Activity]:
    """List a piece of work among the `activities` for as long as it lasts.

    Args:
        text: What is being done, such as ``"my-case: the reference"``.
        total: The number of its steps, if that is known.
    """
    activity = Activity(text, total)
    with relaying(activity.lines):
        yield activity


@contextlib.contextmanager
def relaying(source: Source) -> Iterator[None]:
    """Add the lines of `source`, such as another process's progress, to the `activities` during a block."""
    key = object()
    _sources[key] = source
    try:
        yield
    finally:
        del _sources[key]


def activities() -> list[str]:
    """A line for each piece of work that has gone on for a while, the oldest first."""
    return [line for source in _sources.copy().values() for line in source()]


def duration(seconds: float) -> str:
    """Such as ``"40 s"``, ``"12 min"`` or ``"2.5 h"``."""
    if seconds < 100:
        return f"{max(seconds, 1):.0f} s"
    if seconds < 6000:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:.1f} h"

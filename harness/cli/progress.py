"""Show that a command is at work: how far it has come, and what it is doing within a case."""

import contextlib
import threading
from collections.abc import Callable, Iterator
from typing import Any

import typer

from ..records.text import one_line

_SECONDS_BETWEEN_LOG_LINES = 10.0


@contextlib.contextmanager
def progress_bar(doing: str) -> Iterator[Callable[[int, int], None]]:
    """A function to call with the work done and its total. A terminal gets a bar, and a log a few lines."""
    from rich.console import Console

    console = Console(stderr=True)
    with _on_a_terminal(doing, console) if console.is_terminal else _in_a_log(doing) as update:
        yield update


@contextlib.contextmanager
def _on_a_terminal(doing: str, console: Any) -> Iterator[Callable[[int, int], None]]:
    from rich.console import Group
    from rich.live import Live
    from rich.progress import MofNCompleteColumn, Progress, TimeElapsedColumn
    from rich.text import Text

    bar = Progress(
        *Progress.get_default_columns()[:2], MofNCompleteColumn(), TimeElapsedColumn(), console=console
    )
    task = bar.add_task(doing, total=None)

    def picture() -> Group:
        return Group(bar, *(Text(f"  {line}") for line in _activities()))

    with Live(get_renderable=picture, console=console, transient=True):
        yield lambda done, total: bar.update(task, completed=done, total=total)


@contextlib.contextmanager
def _in_a_log(doing: str) -> Iterator[Callable[[int, int], None]]:
    heading = doing
    is_over = threading.Event()

    def update(done: int, total: int) -> None:
        nonlocal heading
        heading = f"{doing}: {done}/{total}"

    def write_lines() -> None:
        while not is_over.wait(_SECONDS_BETWEEN_LOG_LINES):
            typer.echo("; ".join([heading, *_activities()]), err=True)

    threading.Thread(target=write_lines, daemon=True).start()
    try:
        yield update
    finally:
        is_over.set()


def _activities() -> list[str]:
    from ...cases.support.progress import activities

    return [one_line(line) for line in activities()]

"""Standard output and error that take any write, so that a command always reaches its own exit status."""

import contextlib
import io
import sys
from collections.abc import Iterator
from typing import Any, TextIO


class _Tolerant(io.FileIO):
    """After a write has failed, the rest is dropped. `failure` says why."""

    failure: OSError | None = None

    def write(self, data: Any, /) -> int:
        if self.failure is None:
            try:
                return super().write(data)
            except OSError as error:
                self.failure = error
        return len(data)


@contextlib.contextmanager
def tolerant_streams() -> Iterator[None]:
    """Run a command, which ends with `SystemExit`.

    A reader that has left, as ``head`` does, changes nothing. If standard output is lost in another way, such
    as on a full disk, that is said, and a status of 0 becomes 2.
    """
    sys.stdout, output = _made_tolerant(sys.stdout, sys.__stdout__)
    sys.stderr, _ = _made_tolerant(sys.stderr, sys.__stderr__)
    try:
        yield
    except SystemExit as ending:
        if output is None:
            raise
        sys.stdout.flush()
        if output.failure is None or isinstance(output.failure, BrokenPipeError):
            raise
        print(f"srifcheck: standard output cannot be written: {output.failure.strerror}", file=sys.stderr)
        sys.exit(ending.code or 2)


def _made_tolerant(stream: TextIO, original: TextIO | None) -> tuple[TextIO, _Tolerant | None]:
    """A terminal, and a stream that a caller has put in the place of the `original`, stay as they are."""
    if not isinstance(stream, io.TextIOWrapper):
        return stream, None
    stream.reconfigure(errors="backslashreplace")
    if stream is not original or stream.isatty():
        return stream, None
    file = _Tolerant(stream.fileno(), "w", closefd=False)
    return io.TextIOWrapper(
        io.BufferedWriter(file), stream.encoding, stream.errors, line_buffering=True
    ), file

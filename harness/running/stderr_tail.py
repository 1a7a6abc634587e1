"""Run a program, and keep the last line that it wrote to standard error."""

import contextlib
import os
import re
import subprocess
import threading
from typing import IO

_KEPT_BYTES = 8000
_SECONDS_FOR_THE_REST = 1.0
"""A child of the program may keep the pipe open after the program has ended."""
_STANDARD_ERROR = 2
_EPILOGUE = re.compile(
    r"(ERROR )?STOP( \d+)?$"
    r"|Note: The following floating-point exceptions are signalling"
    r"|error: ignoring const \w+& while preparing to exit"
)
"""What the run-time libraries of Fortran and Octave add when a program ends."""


def call(words: list[str]) -> tuple[int, str]:
    """The exit status, and the last line. What the program writes still reaches this process's streams."""
    process = subprocess.Popen(words, stdin=subprocess.DEVNULL, stderr=subprocess.PIPE)
    tail = bytearray()
    reader = threading.Thread(target=_relay, args=(process.stderr, tail), daemon=True)
    reader.start()
    try:
        status = process.wait()
    finally:
        process.kill()
    reader.join(_SECONDS_FOR_THE_REST)
    lines = [line.strip() for line in tail.decode(errors="replace").splitlines()]
    own_lines = [line for line in lines if line and not _EPILOGUE.match(line)]
    return status, own_lines[-1] if own_lines else ""


def _relay(pipe: IO[bytes], tail: bytearray) -> None:
    with pipe:
        while chunk := os.read(pipe.fileno(), 1 << 16):
            tail[:] = (tail + chunk)[-_KEPT_BYTES:]
            with contextlib.suppress(OSError):
                os.write(_STANDARD_ERROR, chunk)

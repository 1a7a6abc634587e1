"""A process that runs functions for the harness, so that a crash, hang or flood of output stays in it."""

import contextlib
import io
import os
import pickle
import queue
import secrets
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from typing import IO, Any, TypeVar

import psutil

from ....cases.support.progress import relaying
from ....reference.storage.disk import NoRoom
from ..outcome import Broke, TimedOut
from ..program import ending
from .channel import Kind, receive, send
from .guard import APART, Guard
from .process_tree import MARK, ProcessTree
from .scratch import scratch_directory

T = TypeVar("T")
_TAIL = 1500
_TEMPORARY_FOLDER = ("TMPDIR", "TEMP", "TMP")
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def is_in_a_worker() -> bool:
    return MARK in os.environ


class Worker:
    """One child process, which ends with this one. After `Broke` it is closed and cannot be used again.

    Attributes:
        busy: Its latest progress lines.
        caveats: The text of each `Caveat` that has been issued in it.
        cases: The names of the cases that an implementation has run in it.
    """

    def __init__(self) -> None:
        self.closed = False
        self.busy: list[str] = []
        self.caveats: list[str] = []
        self.cases: list[str] = []
        self._closing = threading.Lock()
        self._scratch = scratch_directory()
        self._replies: queue.SimpleQueue[tuple[Kind, Any]] = queue.SimpleQueue()
        self._printed = b""
        token = secrets.token_hex(8)
        own_variables = {MARK: token} | dict.fromkeys(_TEMPORARY_FOLDER, self._scratch.name)
        self._process: Any = subprocess.Popen(
            [sys.executable, "-P", "-u", "-m", f"{__package__}.worker_main"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env=_ONE_THREAD | dict(os.environ) | own_variables,
            **APART,
        )
        self._tree = ProcessTree(self._process.pid, token)
        self._guard = Guard(self._process.pid, token, self._scratch.name)
        with contextlib.suppress(OSError):
            pickle.dump(sys.path, self._process.stdin)
            self._process.stdin.flush()
        for reader, pipe in (
            (self._read_replies, self._process.stdout),
            (self._read_printed, self._process.stderr),
        ):
            threading.Thread(target=reader, args=(pipe,), daemon=True).start()

    def call(self, function: Callable[..., T], *arguments: Any, timeout: float | None = None) -> T:
        """Call ``function(*arguments)`` in the worker. A crash or a time-out raises `Broke`."""
        self.start(function, *arguments)
        return self.result(timeout)

    def start(self, function: Callable[..., object], *arguments: Any) -> None:
        """Begin a call without waiting. Follow it with `result`."""
        self._printed = b""
        try:
            send(self._process.stdin, (function, arguments))
        except NoRoom:
            self.close()  # It would wait for the rest of the message.
            raise
        except (OSError, ValueError):
            pass  # A dead process is noticed while waiting for it.

    def result(self, timeout: float | None = None) -> Any:
        """Wait for the call that was started, and return or raise its result."""
        deadline = time.monotonic() + (timeout or float("inf"))
        while True:
            status = self._process.poll()
            try:
                kind, value = self._replies.get(timeout=0.05)
            except queue.Empty:
                if status is None and time.monotonic() < deadline:
                    continue
                self.close()
                if status is None:
                    raise TimedOut(self.with_last_output(f"timed out after {timeout:g} s")) from None
                raise Broke(self.with_last_output(f"its process {ending(status)}")) from None
            if kind is Kind.RETURNED:
                return value
            raise value

    def with_last_output(self, message: str) -> str:
        """The message, and the end of what the process has printed during this call."""
        time.sleep(0.02)  # the output comes by another pipe than the reply, and may be a little behind
        lines = self._printed.decode(errors="replace").strip().splitlines()[-8:]
        return "\n".join([f"{message}; its last output:", *lines]) if lines else message

    def close(self) -> None:
        """Kill the process and all that it started. Any thread may call this."""
        with self._closing:
            if self.closed:
                return
            self.closed = True
            offspring = self._tree.kill()
            self._process.kill()
            self._process.wait()
            psutil.wait_procs(offspring, timeout=0.2)
            with contextlib.suppress(OSError):
                self._process.stdin.close()
            self._scratch.cleanup()
            self._guard.dismiss()

    def _read_replies(self, pipe: io.BufferedReader) -> None:
        with pipe, contextlib.suppress(EOFError, pickle.UnpicklingError):
            try:
                while True:
                    self._take(*receive(pipe))
            except NoRoom as error:
                self._take(Kind.RAISED, error)

    def _take(self, kind: Kind, value: Any) -> None:
        if kind is Kind.BUSY:
            self.busy = value
        elif kind is Kind.CAVEAT:
            self.caveats.append(value)
        else:
            self._replies.put((kind, value))

    def _read_printed(self, pipe: IO[bytes]) -> None:
        with pipe:
            while chunk := os.read(pipe.fileno(), 1 << 16):
                self._printed = (self._printed + chunk)[-_TAIL:]


class Workers:
    """A pool of workers, kept apart by purpose, so that no implementation runs in another's process."""

    def __init__(self) -> None:
        self._all: list[Worker] = []
        self._idle: dict[str, list[Worker]] = {}
        self._spare: list[Worker] = []
        self._lock, self._closed = threading.Lock(), False

    def start_early(self, count: int) -> None:
        """Let this many processes start up while this one does other work. Any purpose may take them."""
        self._spare += [self._started() for _ in range(count)]

    def _started(self) -> Worker:
        self._all.append(Worker())
        return self._all[-1]

    @contextlib.contextmanager
    def borrow(self, purpose: str) -> Iterator[Worker]:
        with self._lock:
            if self._closed:
                raise Broke("the run was stopped")
            idle = self._idle.setdefault(purpose, [])
            if not idle:
                idle.append(self._spare.pop() if self._spare else self._started())
            worker = idle.pop()
        with relaying(lambda: worker.busy):
            yield worker
        if not worker.closed:
            idle.append(worker)

    @property
    def caveats(self) -> list[str]:
        """The caveats of all the workers, without repeats."""
        return list(dict.fromkeys(text for worker in self._all for text in worker.caveats))

    def __enter__(self) -> "Workers":
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._closed = True
        for worker in self._all:
            worker.close()

"""An implementation being timed, with the worker process that it has to itself."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from ...cases.case import Case
from ...cases.errors import InputError
from ..judging.truth import Truth
from ..running.outcome import Broke, Outcome
from ..running.program import Program
from ..running.subject import Subject
from ..running.worker import Workers
from . import stopwatch
from .record import Record
from .redirect import Redirect

T = TypeVar("T")
_QUICK_SECONDS = 0.2
_START_SECONDS = 30.0


class Contender:
    """One side of a benchmark. A fault ends its record of the current case, and no other.

    Args:
        name: What the report calls it.
        target: An implementation's name, or a program.
        timeout: The time limit for one call, in seconds.
        redirect: If given, its code comes from this old revision.
    """

    def __init__(
        self, name: str, target: str | Program, timeout: float, redirect: Redirect | None = None
    ) -> None:
        self.name = name
        self.target = target
        self.threads = 1
        self.records: dict[str, Record] = {}
        self._timeout = timeout
        self._redirect = redirect
        self._process = contextlib.ExitStack()
        self._workers: Workers | None = None
        self._declared: dict[str, str] | None = None

    def load(self) -> None:
        """Start a process and import the implementation, unless that is done. Raises `InputError`."""
        if self._workers is not None:
            return
        self._workers = self._process.enter_context(Workers())
        try:
            self.call(stopwatch.configure, allowance=_START_SECONDS)
            if self._redirect is not None:
                self.call(self._redirect.install, allowance=_START_SECONDS)
            self.call(stopwatch.load, self.target, allowance=_START_SECONDS)
        except Broke as error:
            raise InputError(f"{self.name}: cannot be imported: {error}") from None
        if self._declared is None:
            self._declared = Subject(self.target).load(self._workers, self._timeout).known_failures

    def close(self) -> None:
        """End the process; the next case starts a fresh one."""
        self._process.close()
        self._workers = None

    def call(self, function: Callable[..., T], *arguments: Any, allowance: float = 0) -> T:
        """`Worker.call` in its process. `allowance` adds seconds to the time limit."""
        assert self._workers is not None
        with self._workers.borrow(Subject(self.target).name) as worker:
            try:
                return worker.call(function, *arguments, timeout=self._timeout + allowance)
            except Broke as error:
                if worker.closed:
                    raise
                raise Broke(worker.with_last_output(str(error))) from None

    def begin(self, case: Case, truth: Truth) -> float | None:
        """Judge a first call and warm up. Return the rough time of a call, if there is one to be timed."""
        record = self.records.setdefault(case.name, Record(self.name, case, self._declared or {}))
        if record.stopped:
            return None
        with self._containing(case, truth):
            try:
                self.load()
            except InputError as error:  # it loaded before, so this is a fault and not bad usage
                raise Broke(str(error)) from None
            outcome, record.prepared = self.call(stopwatch.begin, case)
            record.judge(outcome, truth)
            if not record.stopped:
                seconds, threads = self.call(stopwatch.warm_up)
                self.threads = max(self.threads, threads)
                return seconds
        return None

    def sample(self, case: Case, truth: Truth, calls: int) -> None:
        """Record the time of one call, as the mean of `calls` in a row."""
        record = self.records[case.name]
        if not record.stopped:
            with self._containing(case, truth):
                record.samples.append(self.call(stopwatch.sample, calls))

    def finish(self, case: Case, truth: Truth) -> None:
        """Judge the last timed call and, the first time, measure memory and see whose code ran."""
        record = self.records[case.name]
        with self._containing(case, truth):
            if not record.stopped:
                record.judge(self.call(stopwatch.last_outcome), truth)
            if record.stopped or record.peak_memory is not None or isinstance(self.target, Program):
                return
            quick = min(record.samples) < min(_QUICK_SECONDS, self._timeout / 50)
            record.peak_memory = self.call(stopwatch.memory, quick)
            if self._redirect is not None:
                self.call(self._redirect.confirm, allowance=_START_SECONDS)

    @contextlib.contextmanager
    def _containing(self, case: Case, truth: Truth) -> Iterator[None]:
        try:
            yield
        except Broke as error:
            self.records[case.name].judge(Outcome(error=str(error)), truth)
            self.close()

"""An implementation being timed, with the worker process that it has to itself."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, TypeVar

from ...cases.case import Case
from ...cases.sized.size import ANY_SIZE
from ...cases.support.errors import InputError
from ...reference.algorithms.standards import DEFAULT_STANDARD
from ..records.result import Settings
from ..running.declarations import of_another_size, withheld
from ..running.outcome import Broke, Outcome
from ..running.processes.worker import Workers
from ..running.program import Program
from ..running.subject import Subject
from . import stopwatch
from .record import Measurements, TimedCase
from .redirect import Redirect

T = TypeVar("T")
_QUICK_SECONDS = 0.2
_START_SECONDS = 30.0


class TimedImplementation:
    """One side of a benchmark. A crash or an error stops its timing of the current case only.

    Args:
        name: What the report calls it.
        target: An implementation's name, or a program.
        timeout: The time limit for one call, in seconds.
        redirect: If given, its code comes from this old revision.
        settings: An `algorithm` here overrides the declared one, and `accepts` adds to the declared features.
    """

    def __init__(
        self,
        name: str,
        target: str | Program,
        timeout: float,
        redirect: Redirect | None = None,
        settings: Settings = Settings(),  # noqa: B008 (it is immutable)
    ) -> None:
        self.name = name
        self.target = target
        self.standard = DEFAULT_STANDARD  # until it is loaded
        self.size = ANY_SIZE  # likewise
        self.threads = 1
        self.records: dict[str, Measurements] = {}
        self.caveats: list[str] = []
        self._timeout = timeout
        self._redirect = redirect
        self._settings = settings
        self._features: frozenset[str] = frozenset()
        self._process = contextlib.ExitStack()
        self._workers: Workers | None = None
        self._declared: dict[str, str] | None = None

    def load(self) -> None:
        """Start a process and import the implementation, unless that is done. Raises `InputError`."""
        if self._workers is not None:
            return
        self._workers = self._process.enter_context(Workers())
        try:
            self.call(stopwatch.configure, extra_seconds=_START_SECONDS)
            if self._redirect is not None:
                self.call(self._redirect.install, extra_seconds=_START_SECONDS)
            self.call(stopwatch.load, self.target, extra_seconds=_START_SECONDS)
        except Broke as error:
            raise InputError(f"{self.name}: cannot be imported: {error}") from None
        if self._declared is None:
            declarations = Subject(self.target).load(self._workers, self._timeout)
            self._declared = declarations.known_failures
            self.standard = declarations.standard(self._settings.algorithm)
            self.size = declarations.size(self._settings)
            self._features = declarations.features(self._settings.accepts)

    def close(self) -> None:
        """End the process; the next case starts a fresh one."""
        self._process.close()
        self._workers = None

    def call(self, function: Callable[..., T], *arguments: Any, extra_seconds: float = 0) -> T:
        """`Worker.call` in its process. `extra_seconds` are added to the time limit."""
        assert self._workers is not None
        with self._workers.borrow(Subject(self.target).name) as worker:
            try:
                return worker.call(function, *arguments, timeout=self._timeout + extra_seconds)
            except Broke as error:
                if worker.closed:
                    raise
                raise Broke(worker.with_last_output(str(error))) from None

    def begin(self, problem: TimedCase) -> float | None:
        """Judge a first call and warm up. Return the rough time of a call, if there is one to be timed."""
        case = problem.case
        record = self.records.setdefault(case.name, Measurements(self.name, case, self._declared or {}))
        if record.stopped:
            return None
        if (unasked := of_another_size(case, self.size) or withheld(case, self._features)) is not None:
            self._judge(unasked, problem)
            return None
        with self._recording_crashes(problem):
            try:
                self.load()
            except InputError as error:  # it loaded before, so this is a fault and not bad usage
                raise Broke(str(error)) from None
            outcome, record.prepared = self.call(stopwatch.begin, case)
            self.caveats += self._workers.caveats if self._workers else []
            if outcome.error is not None:
                self._judge(replace(outcome, error=self._with_last_output(outcome.error)), problem)
                self.close()
                return None
            self._judge(outcome, problem)
            if not record.stopped:
                seconds, threads = self.call(stopwatch.warm_up)
                self.threads = max(self.threads, threads)
                return seconds
        return None

    def sample(self, problem: TimedCase, calls: int) -> None:
        """Record the time of one call, as the mean of `calls` in a row."""
        record = self.records[problem.case.name]
        if not record.stopped:
            with self._recording_crashes(problem):
                record.samples.append(self.call(stopwatch.sample, calls))

    def finish(self, problem: TimedCase) -> None:
        """Judge the last timed call. The first time, also measure memory and check which revision ran."""
        record = self.records[problem.case.name]
        with self._recording_crashes(problem):
            if not record.stopped:
                self._judge(self.call(stopwatch.last_outcome), problem)
            if record.stopped or record.peak_memory is not None or isinstance(self.target, Program):
                return
            quick = min(record.samples) < min(_QUICK_SECONDS, self._timeout / 50)
            record.peak_memory = self.call(stopwatch.memory, quick)
            if self._redirect is not None:
                self.call(self._redirect.confirm, extra_seconds=_START_SECONDS)

    def _with_last_output(self, error: str) -> str:
        assert self._workers is not None
        with self._workers.borrow(Subject(self.target).name) as worker:
            return worker.with_last_output(error)

    def _judge(self, outcome: Outcome, problem: TimedCase) -> None:
        self.records[problem.case.name].judge(outcome, problem.truths[self.standard], self._run_again)

    def _run_again(self, case: Case) -> Outcome:
        """In its own process, which may have an old revision's code. The case that is timed stays loaded."""
        if self._workers is None:
            return Outcome(error="its process has ended")
        try:
            return self.call(stopwatch.run_aside, case)
        except Broke as error:
            return Outcome(error=str(error))

    @contextlib.contextmanager
    def _recording_crashes(self, problem: TimedCase) -> Iterator[None]:
        try:
            yield
        except Broke as error:
            self._judge(Outcome(error=str(error)), problem)
            self.close()

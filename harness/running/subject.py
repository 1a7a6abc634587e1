"""An implementation under test, and where it runs."""

import contextlib
import inspect
import os
import sys
import traceback
import weakref
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from ...cases.case import Case
from ...cases.sized.size import ANY_SIZE, Size
from ...cases.support.errors import InputError
from ...cases.support.floating_point import modes_kept
from ...cases.support.progress import doing
from ...reference.storage.disk import NoRoom
from .declarations import Declarations, declarations_of, of_another_size, withheld
from .loading import load_implementation
from .outcome import Broke, Outcome, Run, TimedOut, attempt
from .processes.worker import Worker, Workers, is_in_a_worker
from .program import Program
from .stored import StoredResults

_IMPORT_SECONDS = 30.0
"""Allowed for starting a process and importing, on top of the time limit of a case."""
_GIVEN: weakref.WeakKeyDictionary[Run, dict[str, None]] = weakref.WeakKeyDictionary()
"""For each function that has run in this process, the names of its cases in order."""


@dataclass(frozen=True)
class Subject:
    """A name or a program runs in a worker process. A function runs in this one, where debuggers reach it."""

    target: str | Program | StoredResults | Run
    size: Size = ANY_SIZE

    @property
    def isolated(self) -> bool:
        return isinstance(self.target, str | Program)

    @property
    def is_a_function(self) -> bool:
        return not isinstance(self.target, str | Program | StoredResults)

    @property
    def name(self) -> str:
        """What results and baselines call it."""
        target = self.target
        if isinstance(target, str):
            return target
        if isinstance(target, Program):
            return target.command
        if isinstance(target, StoredResults):
            return os.path.normpath(target.path)
        return getattr(target, "__name__", type(target).__name__)

    @property
    def label(self) -> str:
        """What heads its column, unless its results say otherwise."""
        return self.target.label if isinstance(self.target, Program) else self.name

    @property
    def arguments(self) -> list[str] | None:
        """The command-line arguments that select it, if any can."""
        target = self.target
        if isinstance(target, str):
            return ["--impl", target]
        if isinstance(target, Program | StoredResults):
            return target.arguments
        if inspect.isfunction(target) and "<" not in target.__qualname__:
            path = target.__code__.co_filename
            with contextlib.suppress(ValueError):  # No path leads from one Windows drive to another.
                path = os.path.relpath(path)
            return ["--impl", f"{path}:{target.__name__}"] if os.path.isfile(path) else None
        return None

    def in_a_worker(self) -> "Subject | None":
        """The same implementation in a process that has made no call yet, if that can be had.

        A program has a new process for each call anyway. A script, or a module that is still being
        imported, is not imported there: that would run it again, with its own call of `verify`.
        """
        target = self.target
        if isinstance(target, str):
            return self
        if not inspect.isfunction(target) or self.arguments is None or is_in_a_worker():
            return None
        module = sys.modules.get(target.__module__)
        is_running = target.__module__ == "__main__" or _is_being_imported(target.__globals__)
        if is_running or getattr(module, target.__name__, None) is not target:
            return None
        return Subject(self.arguments[-1])

    def load(self, workers: Workers, timeout: float) -> Declarations:
        """Make sure that it can be loaded, and return what it declares."""
        if isinstance(self.target, StoredResults):
            return declarations_of(None, self.name)
        if not self.isolated:
            return _declared(self.target, self.name)
        with workers.borrow(self.name) as worker:
            try:
                return self._load_in(worker, timeout)
            except Broke as error:
                raise InputError(f"{self.name}: cannot be imported: {error}") from None

    def not_run(self, case: Case, accepted: frozenset[str]) -> Outcome | None:
        """What stands for a run of `case`, if there is to be none. It takes the `accepted` features."""
        if (refusal := of_another_size(case, self.size)) is not None:
            return refusal
        if isinstance(self.target, StoredResults):
            return self.target.not_run(case, accepted)
        return withheld(case, accepted)

    def run(self, case: Case, workers: Workers, timeout: float, after: Case | None = None) -> Outcome:
        """The outcome of `case`. The case `after` is run just before it, in the same process."""
        if isinstance(self.target, StoredResults):
            return self.target.outcome(case)
        if not self.isolated:
            run = _function(self.target)
            if after is not None:
                _run_here(run, after)
            return _run_here(run, case)
        with doing(f"{case.name}: running {self.name} (--timeout is {timeout:g} s)"):
            with workers.borrow(self.name) as worker:
                is_fresh = not worker.cases
                if after is not None:
                    self._run_in(worker, after, timeout)
                if not worker.closed:
                    return self._run_in(worker, case, timeout)
            # The earlier case has killed the process. Unless it did so alone, the pair gets another.
            return self.run(case, workers, timeout, None if is_fresh else after)

    def run_again(self, workers: Workers, timeout: float) -> Callable[[Case], Outcome] | None:
        """What runs it on any other case. A stored result has nothing of the kind."""
        if isinstance(self.target, StoredResults):
            return None
        return lambda case: of_another_size(case, self.size) or self.run(case, workers, timeout)

    @contextlib.contextmanager
    def later_runs(self, timeout: float) -> Iterator[Callable[[Case], Outcome] | None]:
        """As `run_again`, in processes of its own, for use after the run has ended."""
        with Workers() as workers:
            yield self.run_again(workers, timeout)

    def _run_in(self, worker: Worker, case: Case, timeout: float) -> Outcome:
        earlier = tuple(dict.fromkeys(worker.cases))
        try:
            if not earlier:
                self._load_in(worker, timeout)
            worker.cases.append(case.name)
            outcome = worker.call(_attempt, self.target, case, timeout=timeout)
        except NoRoom:
            raise
        except (Broke, InputError) as error:
            return Outcome(error=str(error), timed_out=isinstance(error, TimedOut), earlier=earlier)
        error = outcome.error and _with_last_output(outcome.error, worker)
        return replace(outcome, error=error, earlier=earlier)

    def _load_in(self, worker: Worker, timeout: float) -> Declarations:
        return worker.call(_declared, self.target, self.name, timeout=timeout + _IMPORT_SECONDS)


def _run_here(run: Run, case: Case) -> Outcome:
    given: dict[str, None] = {}
    with contextlib.suppress(TypeError):  # Not every callable can be a key.
        given = _GIVEN.setdefault(run, given)
    earlier = tuple(given)
    given[case.name] = None
    with modes_kept():
        return replace(attempt(run, case), earlier=earlier)


def _with_last_output(error: str, worker: Worker) -> str:
    """The error of a program ends with its last line already, and that may be all that it printed."""
    in_full = worker.with_last_output(error)
    printed = in_full.removeprefix(error).splitlines()[1:]
    return error if len(printed) == 1 and error.endswith(printed[0].strip()) else in_full


def _is_being_imported(namespace: dict[str, Any]) -> bool:
    """Whether the top level of the module with this `namespace` has led to this call."""
    frames = (frame for frame, _ in traceback.walk_stack(None))
    return any(frame.f_globals is namespace and frame.f_code.co_name == "<module>" for frame in frames)


def _function(target: str | Run) -> Run:
    return load_implementation(target) if isinstance(target, str) else target


def _declared(target: str | Run, name: str) -> Declarations:
    return declarations_of(_function(target), name)


def _attempt(target: str | Run, case: Case) -> Outcome:
    return attempt(_function(target), case)

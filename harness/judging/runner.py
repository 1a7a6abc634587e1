"""Run implementations on cases, several cases at a time, and judge each as it ends."""

import contextlib
import itertools
import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ...cases import library
from ...cases.case import Case
from ...cases.outputs import EVERY_OUTPUT
from ...cases.support.errors import InputError
from ...cases.support.memory import LESS_MEMORY
from ...reference.algorithms.standards import Standard
from ...reference.storage.size import is_large, work_of
from ..records.facts import CaseFacts, case_facts
from ..records.result import Row, Settings
from ..running.outcome import Broke, Outcome
from ..running.processes.threads import results_as_ready
from ..running.processes.worker import Worker, Workers
from ..running.subject import Subject
from . import large_case_worker
from .criteria import criterion_of
from .criteria.decision import Criterion
from .real_runs.fit import fit_of
from .truth import Truth, in_precision, truth_of, truth_with_budgets
from .undefined import Undefined, undefined_outputs
from .verdict import all_rows, judge, judge_unaided, needs_truth, outputs_to_judge

_MOST_DEFAULT_JOBS = 8

Judged = tuple[CaseFacts, dict[str, list[Row]]]
"""A case as it was run, and each subject's rows."""


class _Prepared(NamedTuple):
    """A case as it was selected and in the working precision, if it survives that; with what is known."""

    original: Case
    case: Case | None
    outcomes: dict[str, Outcome]
    truth: Truth | None = None


@dataclass(frozen=True)
class Call:
    """What is kept of a call that failed, so that it can be tried again.

    Attributes:
        original: The case as it was selected.
        case: The same in the working precision.
        earlier: The names of the cases that its process had been given before.
        digest: That of its outcome.
    """

    original: Case
    case: Case
    earlier: tuple[str, ...]
    digest: bytes

    @property
    def has_predecessor(self) -> bool:
        return library.predecessor(self.original) is not None


@dataclass(frozen=True)
class Runner:
    """What is kept of a run, beside its rows.

    Attributes:
        calls: Those that failed, by implementation and case.
        labels, known_failures: By implementation, what its result files have said.
        undefined: By implementation and case, the outputs that were returned but are not defined.
    """

    subjects: dict[str, Subject]
    standards: dict[str, Standard]
    features: dict[str, frozenset[str]]
    settings: Settings
    timeout: float
    workers: Workers
    calls: dict[tuple[str, str], Call] = field(default_factory=dict)
    labels: dict[str, set[str]] = field(default_factory=dict)
    known_failures: dict[str, dict[str, str]] = field(default_factory=dict)
    undefined: dict[str, dict[str, Undefined]] = field(default_factory=dict)

    @property
    def criterion(self) -> Criterion:
        return criterion_of(self.settings)

    def all(
        self, cases: list[Case], jobs: int | None, progress: Callable[[int, int], None]
    ) -> Iterator[Judged]:
        """The small cases share the cores. Each large one then has them, and the memory, to itself."""
        progress(0, len(cases))
        jobs = jobs or _default_jobs()
        wanted = []
        unwanted = []
        for case in cases:
            refusals = self._withheld(case)
            if len(refusals) < len(self.subjects):
                wanted.append(case)
            else:
                unwanted.append(self._unaided(case, refusals))
        small = self._small([case for case in wanted if not needs_the_machine(case)], jobs)
        large = (self._large(case, jobs) for case in wanted if needs_the_machine(case))
        for done, judged in enumerate(itertools.chain(unwanted, small, large), 1):
            yield judged
            progress(done, len(cases))

    def outcome(self, subject: Subject, original: Case, case: Case, workers: Workers) -> Outcome:
        """Run `case`, which is `original` in the working precision, after any case that it follows."""
        predecessor = library.predecessor(original)
        after = predecessor and in_precision(predecessor, self.settings.precision)
        return subject.run(case, workers, self.timeout, after)

    def _note(self, name: str, original: Case, case: Case, outcome: Outcome, rows: list[Row]) -> None:
        if outcome.label is not None:
            self.labels.setdefault(name, set()).add(outcome.label)
        self.known_failures.setdefault(name, {}).update(outcome.known_failures)
        self.undefined.setdefault(name, {})[case.name] = undefined_outputs(case, outcome)
        if any(row.verdict in ("fail", "error") for row in rows):
            self.calls[name, case.name] = Call(original, case, outcome.earlier, outcome.digest())

    def _withheld(self, case: Case) -> dict[str, Outcome]:
        """For each subject that is not to be given `case`, why not."""
        outcomes = {name: one.not_run(case, self.features[name]) for name, one in self.subjects.items()}
        return {name: outcome for name, outcome in outcomes.items() if outcome is not None}

    def _unaided(self, case: Case, outcomes: dict[str, Outcome]) -> Judged:
        """For outcomes of which none needs the true answer."""
        rows = {name: judge_unaided(name, case, self.standards[name], one) for name, one in outcomes.items()}
        return case_facts(case, ""), rows

    def _small(self, cases: list[Case], jobs: int) -> Iterator[Judged]:
        jobs = min(jobs, len(cases))
        prepared = (
            self._in_parallel(cases, jobs) if jobs > 1 else (self._prepare(case, False) for case in cases)
        )
        for original, case, outcomes, truth in prepared:
            if case is None:
                yield self._lost_to_rounding(original)
                continue
            for name, subject in self.subjects.items():
                if name not in outcomes:
                    outcomes[name] = self.outcome(subject, original, case, self.workers)
            facts, rows = self._unaided(case, outcomes) if truth is None else self._judged(truth, outcomes)
            for name, outcome in outcomes.items():
                self._note(name, original, case, outcome, rows[name])
            if truth is not None and not library.holds(original):
                facts = case_facts(case, truth.answer.method, fit_of(truth.answer))
            yield facts, rows

    def _judged(self, truth: Truth, outcomes: dict[str, Outcome]) -> Judged:
        case = truth.answer.case
        rows = {}
        for name, subject in self.subjects.items():
            run_again = subject.run_again(self.workers, self.timeout)
            under_its_standard = truth.under(self.standards[name])
            rows[name] = judge(name, case, under_its_standard, outcomes[name], self.criterion, run_again)
        return case_facts(case, truth.answer.method), rows

    def _in_parallel(self, cases: list[Case], jobs: int) -> Iterator[_Prepared]:
        """Threads here only wait for worker processes. The largest cases start first, to end together."""
        pool = ThreadPoolExecutor(jobs)
        try:
            by_size = sorted(cases, key=work_of, reverse=True)
            yield from results_as_ready(pool.submit(self._prepare, case, True) for case in by_size)
        finally:
            pool.shutdown(wait=False, cancel_futures=True)

    def _prepare(self, original: Case, in_worker: bool) -> _Prepared:
        """All the work on a case that comes before its verdicts. A function runs only in the main thread."""
        case = in_precision(original, self.settings.precision)
        if case is None:
            return _Prepared(original, None, {})
        outcomes = self._withheld(original)
        for name, subject in self.subjects.items():
            if name not in outcomes and not (in_worker and subject.is_a_function):
                outcomes[name] = self.outcome(subject, original, case, self.workers)
        wanted = EVERY_OUTPUT
        if len(outcomes) == len(self.subjects):
            if not self._needs_truth(outcomes):
                return _Prepared(original, case, outcomes)
            wanted = outputs_to_judge(outcomes, self.standards, self.criterion)
        if in_worker:
            return _Prepared(original, case, outcomes, self._truth_in_worker(case, outcomes, wanted))
        return _Prepared(original, case, outcomes, truth_of(case, self.settings, wanted=wanted))

    def _truth_in_worker(self, case: Case, outcomes: dict[str, Outcome], wanted: frozenset[str]) -> Truth:
        """With each budget that will be needed, as far as that is known before the functions have run."""
        needs = set()
        for name, standard in self.standards.items():
            outcome = outcomes.get(name, Outcome())
            if outcome.unsupported is None:
                needs.add((standard, outcome.given_covariances))
        with self._worker_for_the_truth(case) as worker:
            return worker.call(truth_with_budgets, case, self.settings, wanted, needs)

    def _large(self, original: Case, jobs: int) -> Judged:
        case = in_precision(original, self.settings.precision)
        if case is None:
            return self._lost_to_rounding(original)
        outcomes = self._withheld(original)
        for name, subject in self.subjects.items():
            if name not in outcomes:
                outcomes[name] = subject.run(case, self.workers, self.timeout)
        if self._needs_truth(outcomes):
            method, fit, rows = self._judged_in_a_worker(case, outcomes, jobs)
            facts = case_facts(case, method, None if library.holds(original) else fit)
        else:
            facts, rows = self._unaided(case, outcomes)
        for name, outcome in outcomes.items():
            self._note(name, original, case, outcome, rows[name])
        return facts, rows

    def _judged_in_a_worker(
        self, case: Case, outcomes: dict[str, Outcome], threads: int
    ) -> large_case_worker.Finished:
        """The runs that the worker asks for are made from here."""
        runs = {
            name: subject.run_again(self.workers, self.timeout) for name, subject in self.subjects.items()
        }
        stored = [name for name, run_again in runs.items() if run_again is None]
        with self._worker_for_the_truth(case) as worker:
            given = (case, outcomes, self.standards, self.settings, stored, threads)
            reply = worker.call(large_case_worker.begin, *given)
            while isinstance(reply, large_case_worker.RunWanted):
                run_again = runs[reply.implementation]
                assert run_again is not None
                reply = worker.call(large_case_worker.resume, run_again(reply.case))
        return reply

    def _needs_truth(self, outcomes: dict[str, Outcome]) -> bool:
        return any(needs_truth(one, self.standards[name], self.criterion) for name, one in outcomes.items())

    @contextlib.contextmanager
    def _worker_for_the_truth(self, case: Case) -> Iterator[Worker]:
        with self.workers.borrow("") as worker:
            try:
                yield worker
            except Broke as error:
                cause = f"{case.name}: the reference could not be computed"
                if is_large(case):
                    cause += f", most likely for lack of memory ({LESS_MEMORY})"
                raise InputError(f"{cause}: {error}") from None

    def _lost_to_rounding(self, case: Case) -> Judged:
        reason = f"the case does not survive rounding to {self.settings.precision} precision"
        rows = {
            name: [
                replace(row, algorithm=standard.name) for row in all_rows(name, case, "undecidable", reason)
            ]
            for name, standard in self.standards.items()
        }
        return case_facts(case, ""), rows


def needs_the_machine(case: Case) -> bool:
    """The library's largest frozen cases take a second, and little memory."""
    return is_large(case) and not (case.name in library.names() and library.holds(case))


def _default_jobs() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MOST_DEFAULT_JOBS)

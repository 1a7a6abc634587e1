"""Run implementations on cases, several cases at a time, and judge each as it ends."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

from ...cases.case import Case
from ...cases.errors import InputError
from ...reference.standards import Standard
from ..records.result import Row, Settings
from ..running.outcome import Broke, Outcome
from ..running.subject import Subject
from ..running.threads import results_as_ready
from ..running.worker import Workers
from .truth import Truth, in_precision, truth_of, truth_with_budgets
from .verdict import all_rows, judge

_MOST_DEFAULT_JOBS = 8


@dataclass(frozen=True)
class Runner:
    subjects: dict[str, Subject]
    standards: dict[str, Standard]
    settings: Settings
    timeout: float
    workers: Workers

    def all(
        self, cases: list[Case], jobs: int | None, progress: Callable[[int, int], None]
    ) -> Iterator[tuple[Case, str, dict[str, list[Row]]]]:
        """Yield each case as it was run, how its answer was made, and each subject's rows."""
        progress(0, len(cases))
        jobs = min(jobs or _default_jobs(), len(cases))
        prepared = (
            self._in_parallel(cases, jobs) if jobs > 1 else (self._prepare(case, False) for case in cases)
        )
        for done, (case, truth, outcomes) in enumerate(prepared, 1):
            rows = {name: self._rows(name, case, truth, outcomes.get(name)) for name in self.subjects}
            yield case, truth.answer.method if truth else "", rows
            progress(done, len(cases))

    def _in_parallel(
        self, cases: list[Case], jobs: int
    ) -> Iterator[tuple[Case, Truth | None, dict[str, Outcome]]]:
        """Threads here only wait for worker processes. The largest cases start first, to end together."""
        pool = ThreadPoolExecutor(jobs)
        try:
            by_size = sorted(cases, key=lambda case: -(case.n**2) * (len(case.z) + case.n * case.n_epochs))
            yield from results_as_ready(pool.submit(self._prepare, case, True) for case in by_size)
        finally:
            pool.shutdown(wait=False, cancel_futures=True)

    def _prepare(self, original: Case, in_worker: bool) -> tuple[Case, Truth | None, dict[str, Outcome]]:
        """All the work on a case that can be done outside this process."""
        case = in_precision(original, self.settings.precision)
        if case is None:
            return original, None, {}
        outcomes = {
            name: subject.run(case, self.workers, self.timeout)
            for name, subject in self.subjects.items()
            if subject.isolated
        }
        truth = self._truth_in_worker(case, outcomes) if in_worker else truth_of(case, self.settings)
        return case, truth, outcomes

    def _truth_in_worker(self, case: Case, outcomes: dict[str, Outcome]) -> Truth:
        """With each budget that will be needed, as far as that is known before the functions have run."""
        needs = set()
        for name, standard in self.standards.items():
            outcome = outcomes.get(name, Outcome())
            if outcome.unsupported is None:
                needs.add((standard, outcome.given_covariances))
        with self.workers.borrow("") as worker:
            try:
                return worker.call(truth_with_budgets, case, self.settings, needs)
            except Broke as error:
                raise InputError(f"{case.name}: the reference could not be computed: {error}") from None

    def _rows(self, name: str, case: Case, truth: Truth | None, outcome: Outcome | None) -> list[Row]:
        standard = self.standards[name]
        if truth is None:
            reason = f"the case does not survive rounding to {self.settings.precision} precision"
            return [
                replace(row, algorithm=standard.name) for row in all_rows(name, case, "undecidable", reason)
            ]
        outcome = outcome or self.subjects[name].run(case, self.workers, self.timeout)
        return judge(name, case, truth.under(standard), outcome, self.settings.min_digits)


def _default_jobs() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MOST_DEFAULT_JOBS)

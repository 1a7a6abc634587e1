"""Run implementations on cases and gather the verdicts."""

import contextlib
import math
import os
import shlex
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass, replace

from ..cases.case import Case
from ..cases.errors import InputError
from ..cases.files.paths import naming
from ..cases.select import Spec, select_with_sources
from ..implementations.builtin import DEFAULT, caveats
from ..reference.answer import METHODS
from ..reference.budget import PRECISIONS
from ..reference.structure import first_determined
from . import known as known_failures
from .baseline import compare
from .baseline_file import read_baseline
from .facts import case_facts
from .outcome import Broke, Outcome, Run
from .report import Report, Result, Settings
from .subject import Subject
from .truth import Truth, in_precision, truth_of
from .verdict import all_rows, judge
from .worker import Workers

_MOST_DEFAULT_JOBS = 8


def verify(
    implementations: str | Run | Iterable[str | Run] = DEFAULT,
    cases: Spec | Iterable[Spec] | None = None,
    *,
    tier: str | Iterable[str] | None = None,
    known: Mapping[str, str] | None = None,
    baseline: str | os.PathLike[str] | None = None,
    min_digits: float | None = None,
    precision: str = "double",
    reference: str = "reference",
    timeout: float = 600.0,
    jobs: int | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Report:
    """Judge implementations on cases, as ``srifcheck verify`` does with the options of the same names.

    An implementation given by name runs in worker processes, under `timeout`; one given as a function runs
    in this process, with no time limit. `cases` takes `Case` objects, library names, globs, files and
    folders, and defaults to the whole library. `known` maps ``"CASE"`` or ``"CASE:OUTPUT"`` globs to the
    reason for a declared failure. `progress` is called with the number of cases done and their total.
    Raises `InputError` for bad input.
    """
    settings = Settings(reference=reference, precision=precision, min_digits=min_digits)
    check_options(settings, timeout, jobs)
    subjects = _subjects(implementations)
    recorded = None if baseline is None else read_baseline(baseline, settings)
    selected = select_with_sources(cases, tier)
    for case, source in selected:
        with naming(source) if source and source != case.name else contextlib.nullcontext():
            first_determined(case, case.arrays())
    extra = known_failures.checked(known or {}, "known")
    with Workers() as workers:
        run = _Run(subjects, settings, timeout, workers)
        declared = {name: subject.load(workers, timeout) | extra for name, subject in subjects.items()}
        judged = {}
        for case, method, rows in run.all(
            [case for case, _ in selected], jobs, progress or (lambda *_: None)
        ):
            judged[case.name] = case_facts(case, method), rows
    results, notes = [], caveats(subjects)
    for name, subject in subjects.items():
        rows = [
            replace(row, repeat=repeat_command(row, subject, source, settings, timeout))
            for case, source in selected
            for row in known_failures.declare(judged[case.name][1][name], declared[name])
        ]
        results += rows
        notes += known_failures.stale(rows, declared[name])
    facts = {case.name: judged[case.name][0] for case, _ in selected}
    comparison = None if recorded is None else compare(recorded, results, facts)
    return Report(results=results, notes=notes, _cases=facts, _settings=settings, _comparison=comparison)


@dataclass(frozen=True)
class _Run:
    subjects: dict[str, Subject]
    settings: Settings
    timeout: float
    workers: Workers

    def all(
        self, cases: list[Case], jobs: int | None, progress: Callable[[int, int], None]
    ) -> Iterator[tuple[Case, str, dict[str, list[Result]]]]:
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
            for future in as_completed({pool.submit(self._prepare, case, True) for case in by_size}):
                yield future.result()
        finally:
            pool.shutdown(wait=False, cancel_futures=True)

    def _prepare(self, original: Case, in_worker: bool) -> tuple[Case, Truth | None, dict[str, Outcome]]:
        """All the work on a case that can be done outside this process."""
        case = in_precision(original, self.settings.precision)
        if case is None:
            return original, None, {}
        truth = self._truth_in_worker(case) if in_worker else truth_of(case, self.settings)
        isolated = {name: subject for name, subject in self.subjects.items() if subject.isolated}
        return case, truth, {name: s.run(case, self.workers, self.timeout) for name, s in isolated.items()}

    def _truth_in_worker(self, case: Case) -> Truth:
        with self.workers.borrow("") as worker:
            try:
                return worker.call(truth_of, case, self.settings)
            except Broke as error:
                raise InputError(f"{case.name}: the reference could not be computed: {error}") from None

    def _rows(self, name: str, case: Case, truth: Truth | None, outcome: Outcome | None) -> list[Result]:
        if truth is None:
            reason = f"the case does not survive rounding to {self.settings.precision} precision"
            return all_rows(name, case, "undecidable", reason)
        outcome = outcome or self.subjects[name].run(case, self.workers, self.timeout)
        return judge(name, case, truth, outcome, self.settings.min_digits)


def _default_jobs() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MOST_DEFAULT_JOBS)


def check_options(settings: Settings, timeout: float, jobs: int | None) -> None:
    if settings.reference not in METHODS:
        raise InputError(f"reference: {settings.reference!r} is not one of {', '.join(METHODS)}")
    if settings.precision not in PRECISIONS:
        raise InputError(f"precision: {settings.precision!r} is not one of {', '.join(PRECISIONS)}")
    if settings.min_digits is not None and not 0 < settings.min_digits < math.inf:
        raise InputError(f"min-digits: must be a number above 0, not {settings.min_digits}")
    if not timeout > 0:
        raise InputError(f"timeout: must be a number of seconds above 0, not {timeout}")
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs: must be at least 1, not {jobs}")


def _subjects(implementations: str | Run | Iterable[str | Run]) -> dict[str, Subject]:
    """Each implementation once, under a name of its own."""
    several = isinstance(implementations, Iterable) and not isinstance(implementations, str)
    subjects: dict[str, Subject] = {}
    for target in implementations if several else [implementations]:  # pyright: ignore[reportGeneralTypeIssues]
        if not (isinstance(target, str) or callable(target)):
            raise InputError(f"{target!r} is neither a function nor an implementation's name")
        if (subject := Subject(target)) not in subjects.values():  # pyright: ignore[reportArgumentType]
            name = subject.name
            subjects[f"{name} ({len(subjects) + 1})" if name in subjects else name] = subject
    if not subjects:
        raise InputError("no implementation was given")
    return subjects


def repeat_command(
    row: Result, subject: Subject, source: str | None, settings: Settings, timeout: float
) -> str | None:
    """The command that repeats a failing row, if the subject and the case can be named in one."""
    if row.verdict not in ("fail", "error", "known") or source is None or subject.arguments is None:
        return None
    words = ["srifcheck", "verify", *subject.arguments, "--case", source]
    for option, value in vars(settings).items():
        if value != getattr(Settings(), option):
            words += [f"--{option.replace('_', '-')}", str(value)]
    if (row.message or "").startswith("timed out"):
        words += ["--timeout", f"{timeout:g}"]
    return shlex.join(words)

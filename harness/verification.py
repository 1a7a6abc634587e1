"""`verify`, the whole command as one call, and the report that it returns."""

import functools
import os
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from ..cases.model.features import parse_features
from ..cases.select import Spec
from ..cases.support.errors import InputError, caveats_sent_to
from ..implementations.builtin import DEFAULT
from .diagnosis.other_standards import not_tried
from .gate.baseline_file import check_algorithms, read_baseline
from .gate.comparison import compare
from .judging import known as known_failures
from .judging.options import check_can_be_run_again, check_options, repeat_command
from .judging.repetition import recurrences
from .judging.runner import Runner
from .judging.selection import select_logged, select_solvable, with_sizes
from .judging.undefined import notes_on_undefined
from .records.facts import CaseFacts
from .records.findings import Findings
from .records.result import Result, Row, Settings
from .reports.run.notes import misfit_warnings, notes_on_recorded_runs
from .reports.summary import grouped
from .reports.terminal import as_text
from .running.declarations import checked_known_failures
from .running.outcome import Run
from .running.processes.worker import Workers
from .running.stored import StoredResults
from .running.subject import Subject


@dataclass(frozen=True, kw_only=True, repr=False)
class Report:
    """The outcome of `verify`. ``str(report)`` is what the command prints.

    `results` has a row for each implementation, case and output. `notes` holds what deserves a look but
    fails nothing, such as a declared failure that now passes. `warnings` say where a case file may not be
    the problem that was meant.
    """

    results: list[Result]
    notes: list[str]
    warnings: list[str]
    _findings: Findings

    @property
    def failures(self) -> list[Result]:
        """The rows whose verdict is ``fail`` or ``error``, whether or not a baseline holds them."""
        return list(self._findings.failures)

    @property
    def exit_status(self) -> int:
        """0 if all held, 1 if something failed (with a baseline: got worse), 2 if nothing was checked."""
        return self._findings.exit_status

    @property
    def passed(self) -> bool:
        """Whether the exit status is 0."""
        return self._findings.passed

    def __bool__(self) -> bool:
        # So that ``assert verify(...)`` cannot pass by accident.
        return self.passed

    def __str__(self) -> str:
        return as_text(self._findings)

    __repr__ = __str__


def findings_of(report: Report) -> Findings:
    """The whole record behind a report, for the rest of the harness."""
    return report._findings


def verify(
    implementations: str | Run | Iterable[str | Run] = DEFAULT,
    cases: Spec | Iterable[Spec] | None = None,
    *,
    result: str | os.PathLike[str] | None = None,
    run: str | os.PathLike[str] | None = None,
    tier: str | Iterable[str] | None = None,
    algorithm: str | None = None,
    accepts: str | Iterable[str] = (),
    states: int | None = None,
    rows: int | None = None,
    known: Mapping[str, str] | None = None,
    baseline: str | os.PathLike[str] | None = None,
    fail_on_fall: bool = False,
    min_digits: float | None = None,
    precision: str = "double",
    reference: str = "reference",
    timeout: float = 600.0,
    jobs: int | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Report:
    """Judge implementations on cases, as ``srifcheck verify`` does with the options of the same names.

    Args:
        implementations: Functions, or names as ``--impl`` takes them. One given by name runs in worker
            processes. A function runs in this one, with no time limit.
        cases: `Case` objects, library names, globs, files and folders. The default is the whole library.
        result: A result file made elsewhere, or a folder of them, to judge in place of the default
            implementations.
        run: The log of a real run, which is both the case and the result.
        tier: The library's tiers to take the cases from.
        algorithm: What every implementation is held to, in place of its own ``run.algorithm``.
        accepts: Features that every implementation takes, beside those of its ``run.accepts``.
        known: ``"CASE"`` or ``"CASE:OUTPUT"`` globs, each with the numerical reason for a declared failure.
        baseline: A baseline file. Only what got worse since then fails the run.
        fail_on_fall: Whether a fall of 3 digits from the baseline fails even inside the budget.
        min_digits: Ask for this many digits, whatever the algorithm attains.
        precision: ``"double"``, or ``"single"`` for inputs rounded to float32 and a float32 budget.
        reference: ``"reference"``, or one of its slower checks: ``"python-flint"`` or ``"mpmath"``.
        timeout: Seconds for one implementation on one case.
        jobs: How many cores to use. The default is all, up to 8.
        progress: Called with the number of cases done and their total.

    Raises:
        InputError: An argument or a file is wrong. The message names it and the cause.
    """
    settings = Settings(
        reference=reference,
        precision=precision,
        min_digits=min_digits,
        algorithm=algorithm,
        accepts=tuple(sorted(parse_features(accepts, "accepts"))),
        states=states,
        rows=rows,
    )
    check_options(settings, timeout, jobs)
    if fail_on_fall and baseline is None:
        raise InputError("fail-on-fall: a fall is measured from a baseline, so give --baseline too")
    if run is not None and (
        implementations is not DEFAULT or any(x is not None for x in (cases, result, tier))
    ):
        raise InputError("run: a log is both the case and the result, so give no other of either")
    subjects = _subjects(implementations, result) if run is None else {}
    recorded = None if baseline is None else read_baseline(baseline, settings)
    extra = checked_known_failures(known or {}, "known")
    with Workers() as workers:
        workers.start_early(sum(subject.isolated for subject in subjects.values()))
        issued: list[str] = []
        with caveats_sent_to(issued.append):
            if run is None:
                selected = select_solvable(cases, tier)
            else:
                subjects, selected = select_logged(run)
        warnings = list(dict.fromkeys(issued))
        claims = {name: subject.load(workers, timeout) for name, subject in subjects.items()}
        sizes = {name: claim.size(settings) for name, claim in claims.items()}
        subjects, selected = with_sizes(subjects, sizes, selected, cases)
        for name, subject in subjects.items():
            if isinstance(subject.target, StoredResults):
                subjects[name] = replace(subject, target=subject.target.matched(selected))
        standards = {name: claim.standard(algorithm) for name, claim in claims.items()}
        check_can_be_run_again(subjects, standards, settings)
        if recorded is not None:
            check_algorithms(recorded, {name: standard.name for name, standard in standards.items()})
        features = {name: claim.features(settings.accepts) for name, claim in claims.items()}
        runner = Runner(subjects, standards, features, settings, timeout, workers)
        judged = {}
        to_judge = [case for case, _ in selected]
        for as_run, by_subject in runner.all(to_judge, jobs, progress or (lambda *_: None)):
            judged[as_run.name] = as_run, by_subject
    sources = {case.name: source for case, source in selected}
    facts = {case: judged[case][0] for case in sources}
    results = []
    notes = workers.caveats
    declared = {}
    for name, subject in subjects.items():
        declared[name] = claims[name].known_failures | runner.known_failures.get(name, {}) | extra
        own_rows = [row for case in sources for row in judged[case][1][name]]
        own_rows = known_failures.declare(own_rows, declared[name])
        results += own_rows
        notes += known_failures.stale(own_rows, declared[name], sources)
        undefined = runner.undefined.get(name, {})
        notes += notes_on_undefined(name, {case: undefined[case] for case in sources if case in undefined})
        if isinstance(subject.target, StoredResults):
            notes += subject.target.doubts(
                dict.fromkeys(row.case for row in own_rows if row.verdict == "fail")
            )
    to_repeat = results
    if recorded is not None and runner.calls:
        to_repeat = [change.row for change in compare(recorded, results, facts, settings).regressions]
    results = _with_repeats(results, to_repeat, runner, sources)
    notes += not_tried(results, facts, settings)
    notes += notes_on_recorded_runs(results, facts, settings.precision)
    warnings += misfit_warnings(facts)
    adapted = [row for row in results if not isinstance(subjects[row.implementation].target, StoredResults)]
    notes += _may_be_misread(adapted, facts, features)
    comparison = None
    if recorded is not None:
        comparison = compare(recorded, results, facts, settings, fail_on_fall=fail_on_fall)
    findings = Findings(
        results=results,
        notes=notes,
        warnings=warnings,
        labels=_labels(runner),
        cases=facts,
        settings=settings,
        comparison=comparison,
        known=declared,
        implementations_named=implementations is not DEFAULT or result is not None or run is not None,
        runs={
            name: functools.partial(subject.later_runs, timeout)
            for name, subject in subjects.items()
            if not isinstance(subject.target, StoredResults)
        },
        cases_named=cases is not None or run is not None,
    )
    return Report(results=list(results), notes=notes, warnings=warnings, _findings=findings)


def _labels(run: Runner) -> dict[str, str]:
    """The name that each states in its results, or else its own, where that tells it from the others."""
    labels = {}
    for name, subject in run.subjects.items():
        stated = run.labels.get(name, set())
        labels[name] = min(stated) if len(stated) == 1 else subject.label
    uses = Counter(labels.values())
    return {name: label for name, label in labels.items() if uses[label] == 1}


def _with_repeats(
    rows: list[Row], to_repeat: list[Row], run: Runner, sources: Mapping[str, str | None]
) -> list[Row]:
    """The rows, with a command for each failure. The failures in `to_repeat` are first tried again."""
    failures = [row for row in to_repeat if row.verdict in ("fail", "error")]
    found = {}
    for name, own in grouped(failures, lambda row: row.implementation).items():
        found[name] = recurrences(run, name, own, sources)
    completed = []
    for row in rows:
        recurrence = found.get(row.implementation, {}).get(row.case)
        if recurrence is not None and row.verdict in ("fail", "error"):
            message = "; ".join(filter(None, (row.message, recurrence.remark)))
            row = replace(row, message=message, recurrence=recurrence)
        subject = run.subjects[row.implementation]
        repeat = repeat_command(row, subject, sources[row.case], run.settings, run.timeout)
        completed.append(row if repeat is None else replace(row, repeat=repeat))
    return completed


def _may_be_misread(
    rows: list[Row], cases: Mapping[str, CaseFacts], features: Mapping[str, frozenset[str]]
) -> list[str]:
    """A note for each feature of a user's own case that an implementation fails, and does not claim."""
    suspects: dict[tuple[str, str], str] = {}
    for row in rows:
        for feature in cases[row.case].case.features if row.verdict in ("fail", "error") else ():
            if feature not in features[row.implementation]:
                suspects.setdefault((row.implementation, feature), row.case)
    return [
        f"{name} fails {case}, which has the feature {feature!r}; it does not say that it accepts that, so "
        "its adapter may be ignoring it"
        for (name, feature), case in suspects.items()
    ]


def _subjects(
    implementations: str | Run | Iterable[str | Run], result: str | os.PathLike[str] | None
) -> dict[str, Subject]:
    """Each implementation once, under a name of its own."""
    several = isinstance(implementations, Iterable) and not isinstance(implementations, str)
    targets: list[Any] = list(implementations) if several else [implementations]  # pyright: ignore[reportArgumentType]
    if result is not None:
        stored = StoredResults(os.fspath(result))
        targets = [stored] if implementations is DEFAULT else [*targets, stored]
    subjects: dict[str, Subject] = {}
    for target in targets:
        if not (isinstance(target, str | StoredResults) or callable(target)):
            raise InputError(f"{target!r} is neither a function nor an implementation's name")
        if (subject := Subject(target)) not in subjects.values():  # pyright: ignore[reportArgumentType]
            name = subject.name
            subjects[f"{name} ({len(subjects) + 1})" if name in subjects else name] = subject
    if not subjects:
        raise InputError("no implementation was given")
    return subjects

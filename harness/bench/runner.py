"""Run a benchmark or a gate, and gather its report."""

import contextlib
import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from ...cases.case import Case
from ...cases.support.errors import InputError
from ...reference.measures.structure import first_determined
from ...reference.storage.resources import check_room
from ..judging.options import check_options
from ..judging.truth import truth_of
from ..records.environment import environment
from ..records.result import Settings
from ..running.program import Program
from ..running.subject import Subject
from . import memory, old_side, rounds
from .contender import TimedImplementation
from .old_side import OldSide
from .record import TimedCase
from .redirect import NoOldCode, Redirect
from .results import BenchReport, Gate, NewAdapter

Target = str | Program
Progress = Callable[[int, int], None]
_OWN_CLAIMS = Settings()


def bench(
    targets: Sequence[Target],
    cases: Sequence[Case],
    timeout: float,
    progress: Progress,
    *,
    settings: Settings = _OWN_CLAIMS,
) -> BenchReport:
    """Time and judge each target on each case.

    Args:
        targets: Implementations' names, or programs.
        cases: The cases.
        timeout: The time limit for one call, in seconds.
        progress: Called with the number of cases done and their total.
        settings: An `algorithm` for all of them, in place of their own claims, and features that they accept.
    """
    _check(cases, timeout, settings)
    with contextlib.ExitStack() as stack:
        contenders = _contenders(targets, timeout, settings, stack)
        for done, case in enumerate(cases):
            progress(done, len(cases))
            rounds.side_by_side(contenders, _problem(case, contenders))
    return _report(contenders, cases)


def gate(
    targets: Sequence[Target],
    cases: Sequence[Case],
    timeout: float,
    progress: Progress,
    *,
    settings: Settings = _OWN_CLAIMS,
    against: Target | None,
    against_revision: str | None,
    slowdown: float,
) -> BenchReport:
    """Compare each target's time with that of an old side. The first five arguments are those of `bench`.

    Args:
        against: The old side. ``None`` means the target itself.
        against_revision: A git revision to take the old side from, in place of the work tree.
        slowdown: The threshold, as a fraction.
    """
    _check(cases, timeout, settings)
    if not 0 <= slowdown < math.inf:
        raise InputError(f"--slowdown: must be a percentage of 0 or more, not {100 * slowdown:g}")
    with contextlib.ExitStack() as stack:
        news = _contenders(targets, timeout, settings, stack)
        olds = _old_sides(news, against, against_revision, timeout, settings, stack)
        total = len(news) * len(cases)
        done = itertools.count(1)
        progress(0, total)
        loaded = [old.contender for old in olds if old.contender is not None]
        problems = [_problem(case, [*news, *loaded]) for case in cases]
        gates = []
        pairs = []
        new_adapters = []
        for new, old in zip(news, itertools.cycle(olds)):
            found, old = _compare(new, old, problems, slowdown, total, lambda: progress(next(done), total))
            gates += found
            if old.contender is not None:
                pairs.append((new, old.contender))
            if old.lack is not None:
                compared = old.contender is not None
                new_adapters.append(NewAdapter(implementation=new.name, compared=compared, reason=old.lack))
    report = _report([*news, *dict.fromkeys(old for _, old in pairs)], cases)
    names = [(new.name, old.name) for new, old in pairs]
    return replace(report, gates=gates, slowdown=slowdown, pairs=names, new_adapters=new_adapters)


def _compare(
    new: TimedImplementation,
    old: OldSide,
    problems: Sequence[TimedCase],
    slowdown: float,
    comparisons: int,
    settled: Callable[[], None],
) -> tuple[list[Gate], OldSide]:
    """As `rounds.gate`. Also return the old side as it proved to be, since a borrowed one may be no use.

    With no old side the new one is timed alone, so that it is seen to work.
    """
    if old.contender is not None:
        try:
            gates = rounds.gate(new, old.contender, problems, slowdown, comparisons, settled)
        except NoOldCode:
            if not old.borrowed:
                raise
            old.contender.close()
            old = OldSide(None, f"{old.lack}, and uses none of that revision's code")
        else:
            if gates or not old.borrowed:
                return gates, old
            return [], OldSide(None, f"{old.lack}, and could not be timed on that revision's code")
    for problem in problems:
        rounds.side_by_side([new], problem)
        settled()
    new.close()
    return [], old


def _check(cases: Sequence[Case], timeout: float, settings: Settings) -> None:
    check_options(settings, timeout, None)
    for case in cases:
        check_room(case)
        first_determined(case)


def _problem(case: Case, contenders: list[TimedImplementation]) -> TimedCase:
    standards = {contender.standard for contender in contenders}
    truth = truth_of(case, Settings())
    return TimedCase(case, {standard: truth.under(standard) for standard in standards})


def _contenders(
    targets: Sequence[Target], timeout: float, settings: Settings, stack: contextlib.ExitStack
) -> list[TimedImplementation]:
    contenders = []
    for target in dict.fromkeys(targets):
        contender = TimedImplementation(Subject(target).name, target, timeout, settings=settings)
        contenders.append(_loaded(contender, stack))
    return contenders


def _loaded(contender: TimedImplementation, stack: contextlib.ExitStack) -> TimedImplementation:
    stack.callback(contender.close)
    contender.load()
    return contender


def _old_sides(
    news: list[TimedImplementation],
    against: Target | None,
    against_revision: str | None,
    timeout: float,
    settings: Settings,
    stack: contextlib.ExitStack,
) -> list[OldSide]:
    """One old side for all, or one for each new side."""

    def make(name: str, spec: str, redirect: Redirect) -> TimedImplementation:
        return TimedImplementation(name, spec, timeout, redirect, settings)

    if against_revision is not None:
        served = news if against is None else news[:1]
        return [old_side.at_revision(against_revision, new, against, make, stack) for new in served]
    assert against is not None
    name = Subject(against).name
    if any(new.name == name for new in news):
        name += " (old)"
    return [OldSide(_loaded(TimedImplementation(name, against, timeout, settings=settings), stack))]


def _report(contenders: list[TimedImplementation], cases: Sequence[Case]) -> BenchReport:
    timings = [contender.records[case.name].timing() for case in cases for contender in contenders]
    threads = max(contender.threads for contender in contenders)
    caveats = dict.fromkeys(text for contender in contenders for text in contender.caveats)
    notes = [f"peak memory is {memory.METHOD}", *caveats]
    if prepared := dict.fromkeys(timing.implementation for timing in timings if timing.prepared):
        notes.append(f"set-up by run.prepare is left out of the time and memory of {', '.join(prepared)}")
    if any(isinstance(contender.target, Program) for contender in contenders):
        notes.append("a program's time includes starting it, and writing and reading its files")
    return BenchReport(
        timings=timings,
        gates=[],
        environment=environment() | {"blas threads": str(threads)},
        checksums={case.name: case.checksum for case in cases},
        notes=notes,
    )

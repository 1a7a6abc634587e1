"""Run a benchmark or a gate, and gather its report."""

import contextlib
import itertools
import math
import os
from collections.abc import Callable, Sequence
from dataclasses import replace

from ...cases.case import Case
from ...cases.sized.size import Size
from ...cases.support.errors import InputError
from ..judging.options import check_options
from ..judging.selection import check_solvable
from ..judging.truth import truth_of
from ..records.environment import environment
from ..records.result import Settings
from ..running.program import Program
from ..running.subject import Subject
from . import memory, old_side, rounds
from .old_side import OldSide
from .record import TimedCase
from .redirect import NoOldCode, Redirect
from .results import BenchReport, Gate, NewAdapter
from .timed_implementation import TimedImplementation

Target = str | Program
Progress = Callable[[int, int], None]
CasesAt = Callable[[list[Size]], Sequence[Case]]
_AS_DECLARED = Settings()


def bench(
    targets: Sequence[Target],
    cases: Sequence[Case],
    timeout: float,
    progress: Progress,
    *,
    settings: Settings = _AS_DECLARED,
    cases_at: CasesAt | None = None,
) -> BenchReport:
    """Time and judge each target on each case.

    Args:
        targets: Implementations' names, or programs.
        cases: The cases.
        timeout: The time limit for one call, in seconds.
        progress: Called with the number of cases done and their total.
        settings: An `algorithm` that overrides their declarations, and features that they all accept.
        cases_at: Selects the cases again, if a target declares a size of its own.
    """
    _check(cases, timeout, settings)
    with contextlib.ExitStack() as stack:
        sides = _loaded_sides(targets, timeout, settings, stack)
        cases = _at_declared_sizes(sides, settings, cases_at) or cases
        for done, case in enumerate(cases):
            progress(done, len(cases))
            rounds.side_by_side(sides, _problem(case, sides))
    return _report(sides, cases)


def gate(
    targets: Sequence[Target],
    cases: Sequence[Case],
    timeout: float,
    progress: Progress,
    *,
    settings: Settings = _AS_DECLARED,
    cases_at: CasesAt | None = None,
    against: Target | None,
    against_revision: str | None,
    slowdown: float,
) -> BenchReport:
    """Compare each target's time with that of an old side. The first six arguments are those of `bench`.

    Args:
        against: The old side. ``None`` means the target itself.
        against_revision: A git revision to take the old side from, in place of the work tree.
        slowdown: The threshold, as a fraction.
    """
    _check(cases, timeout, settings)
    if not 0 <= slowdown < math.inf:
        raise InputError(f"--slowdown: must be a percentage of 0 or more, not {100 * slowdown:g}")
    with contextlib.ExitStack() as stack:
        news = _loaded_sides(targets, timeout, settings, stack)
        cases = _at_declared_sizes(news, settings, cases_at) or cases
        olds = _old_sides(news, against, against_revision, timeout, settings, stack)
        total = len(news) * len(cases)
        done = itertools.count(1)
        progress(0, total)
        loaded = [old.implementation for old in olds if old.implementation is not None]
        problems = [_problem(case, [*news, *loaded]) for case in cases]
        gates = []
        pairs = []
        new_adapters = []
        for new, old in zip(news, itertools.cycle(olds)):
            found, old = _compare(new, old, problems, slowdown, total, lambda: progress(next(done), total))
            gates += found
            if old.implementation is not None:
                pairs.append((new, old.implementation))
            if old.lack is not None:
                compared = old.implementation is not None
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
    """Run `rounds.gate`. Also return the old side, which is dropped if it was borrowed and did not work.

    With no old side the new one is timed alone, so that it is seen to work.
    """
    if old.implementation is not None:
        try:
            gates = rounds.gate(new, old.implementation, problems, slowdown, comparisons, settled)
        except NoOldCode:
            if not old.borrowed:
                raise
            old.implementation.close()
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
        check_solvable(case)


def _at_declared_sizes(
    sides: list[TimedImplementation], settings: Settings, cases_at: CasesAt | None
) -> Sequence[Case] | None:
    """The cases selected again, if the sides declare another size than the `settings` give."""
    sizes = list(dict.fromkeys(side.size for side in sides))
    if cases_at is None or sizes == [Size(settings.states, settings.rows)]:
        return None
    cases = cases_at(sizes)
    for case in cases:
        check_solvable(case)
    return cases


def _problem(case: Case, sides: list[TimedImplementation]) -> TimedCase:
    standards = {side.standard for side in sides}
    truth = truth_of(case, Settings())
    return TimedCase(case, {standard: truth.under(standard) for standard in standards})


def _loaded_sides(
    targets: Sequence[Target], timeout: float, settings: Settings, stack: contextlib.ExitStack
) -> list[TimedImplementation]:
    sides = []
    for target in dict.fromkeys(targets):
        side = TimedImplementation(Subject(target).name, target, timeout, settings=settings)
        sides.append(_loaded(side, stack))
    return sides


def _loaded(side: TimedImplementation, stack: contextlib.ExitStack) -> TimedImplementation:
    stack.callback(side.close)
    side.load()
    return side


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


def _report(sides: list[TimedImplementation], cases: Sequence[Case]) -> BenchReport:
    timings = [side.records[case.name].timing() for case in cases for side in sides]
    threads = max(side.threads for side in sides)
    caveats = dict.fromkeys(text for side in sides for text in side.caveats)
    notes = [f"peak memory is {memory.METHOD}", *caveats]
    if prepared := dict.fromkeys(timing.implementation for timing in timings if timing.prepared):
        notes.append(f"set-up by run.prepare is left out of the time and memory of {', '.join(prepared)}")
    if any(isinstance(side.target, Program) for side in sides):
        notes.append("a program's time includes starting it, and writing and reading its files")
    if kernel := os.environ.get("OPENBLAS_CORETYPE"):
        notes.append(
            f"OPENBLAS_CORETYPE is {kernel}, which may hold back code that uses BLAS; unset it to compare"
        )
    return BenchReport(
        timings=timings,
        gates=[],
        environment=environment() | {"blas threads": str(threads)},
        checksums={case.name: case.checksum for case in cases},
        notes=notes,
    )

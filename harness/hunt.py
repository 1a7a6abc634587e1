"""Search for a case that an implementation fails, and shrink it."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass, field

import hypothesis
from hypothesis.errors import Flaky

from ..cases import strategies
from ..cases.case import Case
from .judging.truth import in_precision, truth_of
from .judging.verdict import judge
from .records.result import Row, Settings
from .running.subject import Subject
from .running.worker import Workers

_MOST_TIMEOUTS = 3
"""Shrinking a hang costs the whole time limit at each try, so it stops after this many."""


@dataclass
class Quarry:
    """The smallest failing case so far, with its failing rows, and how many cases could be judged."""

    case: Case | None = None
    failures: list[Row] = field(default_factory=list)
    judged: int = 0


class _Failing(Exception):
    pass


def hunt(
    subject: Subject,
    settings: Settings,
    *,
    cases: int,
    seed: int,
    timeout: float,
    progress: Callable[[int, int], None],
) -> Quarry:
    """Try structure first, then scale and conditioning too, so that a fault shows in its plainest form."""
    quarry, tried, timeouts = Quarry(), 0, 0

    def check(drawn: Case) -> None:
        nonlocal tried, timeouts
        tried += 1
        progress(min(tried, cases), cases)
        case = in_precision(drawn.replace(name="hunted"), settings.precision)
        if case is None or timeouts >= _MOST_TIMEOUTS:
            return
        outcome = subject.run(case, workers, timeout)
        if outcome.unsupported:
            return
        timeouts += (outcome.error or "").startswith("timed out")
        rows = judge(subject.name, case, truth_of(case, settings, cache=False), outcome, settings.min_digits)
        quarry.judged += any(row.verdict in ("pass", "fail") for row in rows)
        if failures := [row for row in rows if row.verdict in ("fail", "error")]:
            if quarry.case is None or _size(case) <= _size(quarry.case):
                quarry.case, quarry.failures = case, failures
            raise _Failing

    stages = ((cases // 3, False), (cases - cases // 3, True))
    with Workers() as workers, contextlib.suppress(_Failing, Flaky):
        subject.load(workers, timeout)
        for examples, hard in stages:
            if examples:
                search = hypothesis.given(strategies.cases(scale=hard, conditioning=hard))(check)
                hypothesis.seed(seed)(_settings(examples)(search))()
    return quarry


def _size(case: Case) -> tuple[int, int]:
    return case.n + case.n_epochs, len(case.z)


def _settings(examples: int) -> hypothesis.settings:
    return hypothesis.settings(
        max_examples=examples,
        database=None,
        deadline=None,
        derandomize=False,
        phases=(hypothesis.Phase.generate, hypothesis.Phase.shrink),
        report_multiple_bugs=False,
        suppress_health_check=[hypothesis.HealthCheck.too_slow],
        verbosity=hypothesis.Verbosity.quiet,
    )

"""Search for a case that an implementation fails, and shrink it."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass, field

import hypothesis
from hypothesis.errors import Flaky

from ..cases import strategies
from ..cases.case import Case
from ..cases.sized.size import Size
from .judging import known
from .judging.criteria import criterion_of
from .judging.truth import in_precision, truth_of
from .judging.verdict import judge
from .records.result import Row, Settings
from .running.processes.worker import Workers
from .running.subject import Subject

_MOST_TIMEOUTS = 3
"""Shrinking a hang costs the whole time limit at each try, so it stops after this many."""


@dataclass
class SearchResult:
    """What a search has found.

    Attributes:
        algorithm: The name of the standard that the implementation is held to.
        case: The smallest failing case, if there is one.
        failures: The failing rows of that case.
        judged: How many cases had an output that could be judged.
        excused: How many of those had a failure that the implementation declares as known.
        undecidable: How many cases had an output that could not be judged.
    """

    algorithm: str
    case: Case | None = None
    failures: list[Row] = field(default_factory=list)
    judged: int = 0
    excused: int = 0
    undecidable: int = 0

    def add(self, case: Case, rows: list[Row]) -> bool:
        """Take in the verdicts on one more case, and say whether it fails."""
        verdicts = {row.verdict for row in rows}
        if verdicts & {"pass", "fail", "known"}:
            self.judged += 1
        if "known" in verdicts:
            self.excused += 1
        if "undecidable" in verdicts:
            self.undecidable += 1
        failures = [row for row in rows if row.verdict in ("fail", "error")]
        if failures and (self.case is None or _size(case) <= _size(self.case)):
            self.case = case
            self.failures = failures
        return bool(failures)


class _CaseFailed(Exception):
    """Tells Hypothesis to shrink the case."""


def hunt(
    subject: Subject,
    settings: Settings,
    *,
    cases: int,
    seed: int,
    timeout: float,
    progress: Callable[[int, int], None],
) -> SearchResult:
    """Try structure first, then scale and conditioning too, so that a fault shows in its plainest form.

    Each case is named ``hunted-CHECKSUM``. A known failure whose glob covers that name, as ``*`` does, is
    passed over, and the search goes on.

    Args:
        subject: The implementation.
        settings: What it is held to. Their `algorithm`, if any, overrides its own claim. The cases
            have the features that it or they accept, and the size that they or it give.
        cases: How many random cases to try; shrinking adds more.
        seed: Fixes which cases those are.
        timeout: The time limit for one case, in seconds.
        progress: Called with the number of cases tried and `cases`.
    """
    tried = 0
    timeouts = 0

    def check(drawn: Case) -> None:
        nonlocal tried, timeouts
        tried += 1
        progress(min(tried, cases), cases)
        case = in_precision(drawn, settings.precision)
        if case is None or timeouts >= _MOST_TIMEOUTS:
            return
        case = case.replace(name=f"hunted-{case.checksum[:8]}")
        outcome = subject.run(case, workers, timeout)
        if outcome.unsupported:
            return
        if outcome.timed_out:
            timeouts += 1
        truth = truth_of(case, settings, standard, cache=False)
        rows = judge(
            subject.name, case, truth, outcome, criterion_of(settings), subject.run_again(workers, timeout)
        )
        if result.add(case, known.declare(rows, declared.known_failures | outcome.known_failures)):
            raise _CaseFailed

    plain_cases = cases // 3
    with Workers() as workers:
        declared = subject.load(workers, timeout)
        standard = declared.standard(settings.algorithm)
        features = declared.features(settings.accepts)
        size = declared.size(settings)
        result = SearchResult(standard.name)
        with contextlib.suppress(_CaseFailed, Flaky):
            _search(check, plain_cases, seed, features, size, hard=False)
            _search(check, cases - plain_cases, seed, features, size, hard=True)
    return result


def _search(
    check: Callable[[Case], None],
    examples: int,
    seed: int,
    features: frozenset[str],
    size: Size,
    *,
    hard: bool,
) -> None:
    """Call `check` on random cases. If it raises, shrink the case and raise the same."""
    if examples == 0:
        return
    drawn = strategies.cases(
        scale=hard, conditioning=hard, features=features, states=size.states, rows=size.rows
    )
    test = hypothesis.given(drawn)(check)
    test = _settings(examples)(test)
    test = hypothesis.seed(seed)(test)
    test()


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

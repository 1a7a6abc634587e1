"""Whether a failure comes from its case alone, or from what the implementation kept from earlier calls.

The failing cases are run once more in a fresh process, in the opposite order, so that no case has the same
ones before it. If every output keeps every bit, earlier calls are taken to have no part. Otherwise failures
are tried alone, and those that then pass, after the cases that came before them. Each trial takes a process.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from ...cases import library
from ...cases.case import Case
from ...cases.select import select
from ...cases.support.errors import InputError
from ...reference.storage.size import work_of
from ..records.result import Recurrence, Row
from ..running.outcome import Outcome
from ..running.processes.worker import Workers
from ..running.subject import Subject
from .runner import Call, Runner, needs_the_machine
from .truth import in_precision, truth_of
from .verdict import judge

_MOST_TRACED = 10
_MOST_PROCESSES = 30
"""After this many, a list of earlier cases is no longer shortened."""
_MOST_CALLED_AGAIN = 5
_CONFIRMATIONS = 2
"""A filter that fails at random can pass alone and fail after another case, but hardly time after time."""
_FEWEST_BESIDE_ONE_FOLLOWER = 50
"""If this many cases were run, it is no chance that the only one to fail is a model that came again."""


def recurrences(
    runner: Runner, name: str, failures: list[Row], sources: Mapping[str, str | None]
) -> dict[str, Recurrence]:
    """By case, what is known of each failure that does not simply repeat.

    Args:
        runner: Has made the run.
        name: The implementation.
        failures: Those of its rows that fail the run, in the order of the report.
        sources: For each case of the run, the ``--case`` argument that selects it, if there is one.
    """
    failing: dict[str, list[Row]] = {}
    for row in failures:
        call = runner.calls.get((name, row.case))
        if call is not None and call.earlier and not row.timed_out:
            failing.setdefault(row.case, []).append(row)
    if not failing:
        return {}
    inquiry = _Inquiry(runner, name, failing, sources)
    if (fresh := runner.subjects[name].in_a_worker()) is not None:
        try:
            return inquiry.in_fresh_processes(fresh)
        except InputError:
            pass  # It can no longer be imported, or a file of the run has gone.
    return inquiry.without_a_fresh_process()


@dataclass
class _Inquiry:
    """`failing` has the rows that fail on each case, and `processes` counts those that were started."""

    runner: Runner
    name: str
    failing: dict[str, list[Row]]
    sources: Mapping[str, str | None]
    processes: int = 0
    culprits: list[tuple[str, ...]] = field(default_factory=list)

    def without_a_fresh_process(self) -> dict[str, Recurrence]:
        """A function that cannot be imported is called again here. A program may keep its state in a file."""
        failed = [case for name, case in self.runner.calls if name == self.name]
        followers = [case for case in failed if self._follows_a_pass(case)]
        is_no_chance = len(followers) > 1 or len(self.sources) >= _FEWEST_BESIDE_ONE_FOLLOWER
        if is_no_chance and 2 * len(followers) > len(failed):
            return dict.fromkeys(followers, Recurrence("follows"))
        subject = self.runner.subjects[self.name]
        if subject.isolated:
            return {}
        cases = sorted(self._affordable(), key=lambda case: work_of(self._call(case).case))
        varying = [case for case in cases[:_MOST_CALLED_AGAIN] if self._varies(subject, case)]
        return dict.fromkeys(varying, Recurrence("varies"))

    def _follows_a_pass(self, case: str) -> bool:
        first = library.predecessor(self._call(case).original)
        if first is None or first.name not in self.sources:
            return False
        return (self.name, first.name) not in self.runner.calls

    def _varies(self, subject: Subject, case: str) -> bool:
        """By more than a different rounding would move a wrong value."""
        call = self._call(case)
        outcome = subject.run(call.case, self.runner.workers, self.runner.timeout)
        if outcome.digest() == call.digest:
            return False
        ratios = {
            row.output: row.ratio for row in self._failures(case, outcome, subject, self.runner.workers)
        }
        for row in self.failing[case]:
            if row.output not in ratios:
                return True
            if row.ratio and not math.isclose(row.ratio, ratios[row.output] or 0, rel_tol=0.1):
                return True
        return False

    def in_fresh_processes(self, subject: Subject) -> dict[str, Recurrence]:
        """The failures that are likeliest to need an earlier call are tried first."""
        cases = self._affordable()
        changed = self._changed_by_order(subject)
        suspects = [case for case in cases if case in changed or self._call(case).has_predecessor]
        others = [case for case in cases if case not in suspects]
        found: dict[str, Recurrence] = {}
        traced = []
        for case in (suspects + others if changed else suspects)[:_MOST_TRACED]:
            if not self.culprits:
                traced.append(case)
                found |= self._traced(subject, case)
        if not self.culprits:
            return found
        # It is known to keep state, so the failures that head the report are tried too.
        for case in [case for case in cases if case not in traced][:_MOST_TRACED]:
            traced.append(case)
            found |= self._traced(subject, case)
        untraced = (case for case in self.failing if case not in traced)
        return found | {case: Recurrence("untried", self._earlier(case)) for case in untraced}

    def _call(self, case: str) -> Call:
        return self.runner.calls[self.name, case]

    def _affordable(self) -> list[str]:
        return [case for case in self.failing if not needs_the_machine(self._call(case).original)]

    def _changed_by_order(self, subject: Subject) -> set[str]:
        """The failing cases whose outputs change with the order of the calls."""
        changed = set()
        with Workers() as workers:
            subject.load(workers, self.runner.timeout)
            for case in sorted(self._affordable(), key=lambda case: -len(self._call(case).earlier)):
                call = self._call(case)
                if subject.run(call.case, workers, self.runner.timeout).digest() != call.digest:
                    changed.add(case)
        return changed

    def _traced(self, subject: Subject, case: str) -> dict[str, Recurrence]:
        """Nothing, if the case fails alone."""
        if self._fails_alone(subject, case):
            return {}
        for earlier in dict.fromkeys(self._guesses(case)):
            if not self._fails_after(subject, case, earlier):
                continue
            if not self.culprits and not self._is_confirmed(subject, case, earlier):
                return {case: Recurrence("varies")}
            self.culprits.append(self._shortened(subject, case, earlier))
            return {case: Recurrence("after", self.culprits[-1])}
        # A function may depend on more in its own process than an import gives it.
        return {case: Recurrence("never")} if self.runner.subjects[self.name].isolated else {}

    def _is_confirmed(self, subject: Subject, case: str, earlier: tuple[str, ...]) -> bool:
        return all(
            not self._fails_alone(subject, case) and self._fails_after(subject, case, earlier)
            for _ in range(_CONFIRMATIONS)
        )

    def _earlier(self, case: str) -> tuple[str, ...]:
        """The cases that came before it in its process, as far as a command can name them."""
        sources = (self._known_sources.get(name) for name in self._call(case).earlier if name != case)
        return tuple(source for source in sources if source is not None)

    @cached_property
    def _known_sources(self) -> dict[str, str | None]:
        """A function may have been given library cases in an earlier run too."""
        return {**{name: name for name in library.names()}, **self.sources}

    def _guesses(self, case: str) -> Iterator[tuple[str, ...]]:
        earlier = self._earlier(case)
        if self._call(case).has_predecessor:
            yield ()
        if earlier:
            yield from (cases for cases in self.culprits[-1:] if set(cases) <= set(earlier) and cases)
            yield from (earlier[-1:], earlier[:1], earlier)

    def _shortened(self, subject: Subject, case: str, earlier: tuple[str, ...]) -> tuple[str, ...]:
        """Halve the list for as long as one half will do."""
        if len(earlier) > 1 and self.processes < _MOST_PROCESSES:
            middle = len(earlier) // 2
            for half in (earlier[middle:], earlier[:middle]):
                if self._fails_after(subject, case, half):
                    return self._shortened(subject, case, half)
        return earlier

    def _fails_alone(self, subject: Subject, case: str) -> bool:
        """As the first call of a fresh process."""
        self.processes += 1
        with Workers() as workers:
            return self._fails(
                case, subject.run(self._call(case).case, workers, self.runner.timeout), subject, workers
            )

    def _fails_after(self, subject: Subject, case: str, earlier: tuple[str, ...]) -> bool:
        """In a fresh process, as ``verify --jobs 1`` would run them all."""
        self.processes += 1
        with Workers() as workers:
            for original in select(earlier) if earlier else []:
                self._run(subject, original, workers)
            return self._fails(case, self._run(subject, self._call(case).original, workers), subject, workers)

    def _run(self, subject: Subject, original: Case, workers: Workers) -> Outcome:
        case = in_precision(original, self.runner.settings.precision)
        return Outcome() if case is None else self.runner.outcome(subject, original, case, workers)

    def _fails(self, case: str, outcome: Outcome, subject: Subject, workers: Workers) -> bool:
        """Whether any output that failed in the run fails in this `outcome` too."""
        outputs = {row.output for row in self.failing[case]}
        return any(row.output in outputs for row in self._failures(case, outcome, subject, workers))

    def _failures(self, name: str, outcome: Outcome, subject: Subject, workers: Workers) -> list[Row]:
        case = self._call(name).case
        settings = self.runner.settings
        truth = truth_of(case, settings, self.runner.standards[self.name])
        run_again = subject.run_again(workers, self.runner.timeout)
        rows = judge(self.name, case, truth, outcome, self.runner.criterion, run_again)
        return [row for row in rows if row.verdict in ("fail", "error")]

"""Judge a large case in a worker process, so that running out of memory cannot abort the run.

The process keeps the answer between `begin` and `finish`. The implementations can run in the meantime. They
run in processes of their own, so where the judging needs one run again it pauses, and hands back the case.
"""

import queue
import threading
from collections.abc import Container
from dataclasses import dataclass

from ...cases.case import Case
from ...reference.algorithms.standards import Standard
from ...reference.answer import confirmed, first_attempt
from ...reference.measures.solved import Solved
from ...reference.storage.resources import memory_errors_reported
from ..records.real_run import Fit
from ..records.result import Row, Settings
from ..running.outcome import Outcome
from .crashes import may_be_excused
from .criteria import criterion_of
from .grounds.noise import RunAgain
from .real_runs.fit import fit_of
from .truth import Truth
from .verdict import judge

Finished = tuple[str, Fit, dict[str, list[Row]]]
"""How the answer was made, how it fits the data, and the rows of each implementation."""


@dataclass(frozen=True)
class RunWanted:
    """The judging goes on once `resume` is given the outcome of this implementation on this case."""

    implementation: str
    case: Case


_begun: list[Solved] = []
_replies: queue.SimpleQueue[Finished | RunWanted | Exception] = queue.SimpleQueue()
_outcomes: queue.SimpleQueue[Outcome] = queue.SimpleQueue()


def begin(case: Case, settings: Settings, threads: int) -> None:
    with memory_errors_reported(case):
        _begun[:] = [first_attempt(case, settings.reference, threads=threads)]


def finish(
    outcomes: dict[str, Outcome],
    standards: dict[str, Standard],
    settings: Settings,
    stored: Container[str] = (),
) -> Finished | RunWanted:
    """Judge the `outcomes`. The implementations that are `stored` cannot be run again."""

    def work() -> None:
        try:
            _replies.put(_judged(outcomes, standards, settings, stored))
        except Exception as error:
            _replies.put(error)

    threading.Thread(target=work, daemon=True).start()
    return _next_reply()


def resume(outcome: Outcome) -> Finished | RunWanted:
    _outcomes.put(outcome)
    return _next_reply()


def _next_reply() -> Finished | RunWanted:
    reply = _replies.get()
    if isinstance(reply, Exception):
        raise reply
    return reply


def _run_elsewhere(implementation: str) -> RunAgain:
    def run_again(case: Case) -> Outcome:
        _replies.put(RunWanted(implementation, case))
        return _outcomes.get()

    return run_again


def _judged(
    outcomes: dict[str, Outcome], standards: dict[str, Standard], settings: Settings, stored: Container[str]
) -> Finished:
    attempt = _begun.pop()
    case = attempt.case
    criterion = criterion_of(settings)
    returned = frozenset(name for outcome in outcomes.values() for name in outcome.outputs)
    wanted = returned.intersection(attempt.outputs)
    if any(may_be_excused(outcomes[name], standards[name], criterion) for name in outcomes):
        wanted = frozenset(attempt.outputs)  # A breakdown in any of them may excuse that.
    with memory_errors_reported(case):
        answer = confirmed(attempt, wanted)
        truth = Truth(answer, settings.precision, wanted=wanted)
        rows = {}
        for name, outcome in outcomes.items():
            run_again = None if name in stored else _run_elsewhere(name)
            rows[name] = judge(name, case, truth.under(standards[name]), outcome, criterion, run_again)
    return answer.method, fit_of(answer), rows

"""Judge a large case in a worker process, so that running out of memory cannot abort the run.

The implementations run in processes of their own. So where the judging needs one run again it pauses, and
hands back the case.
"""

import queue
import threading
from collections.abc import Container
from dataclasses import dataclass

from ...cases.case import Case
from ...reference.algorithms.standards import Standard
from ...reference.measures.solved import Cores
from ...reference.storage.resources import has_room_twice, memory_errors_reported
from ...reference.storage.size import work_of
from ..records.real_run import Fit
from ..records.result import Row, Settings
from ..running.outcome import Outcome
from ..running.processes.elsewhere import elsewhere
from .criteria import criterion_of
from .grounds.noise import RunAgain
from .real_runs.fit import fit_of
from .truth import truth_of
from .verdict import judge, outputs_to_judge

Finished = tuple[str, Fit, dict[str, list[Row]]]
"""How the answer was made, how it fits the data, and the rows of each implementation."""


@dataclass(frozen=True)
class RunWanted:
    """The judging goes on once `resume` is given the outcome of this implementation on this case."""

    implementation: str
    case: Case


_LEAST_WORK_OF_A_PROCESS = 200_000_000
"""A reference of less work is made in about the time that another process takes to start."""

_replies: queue.SimpleQueue[Finished | RunWanted | Exception] = queue.SimpleQueue()
_outcomes: queue.SimpleQueue[Outcome] = queue.SimpleQueue()


def begin(
    case: Case,
    outcomes: dict[str, Outcome],
    standards: dict[str, Standard],
    settings: Settings,
    stored: Container[str] = (),
    threads: int = 1,
) -> Finished | RunWanted:
    """Judge the `outcomes`. The implementations that are `stored` cannot be run again."""

    def work() -> None:
        try:
            _replies.put(_judged(case, outcomes, standards, settings, stored, threads))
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


def _cores(case: Case, threads: int) -> Cores:
    has_a_process = threads > 1 and work_of(case) > _LEAST_WORK_OF_A_PROCESS and has_room_twice(case)
    return Cores(threads, elsewhere if has_a_process else None)


def _judged(
    case: Case,
    outcomes: dict[str, Outcome],
    standards: dict[str, Standard],
    settings: Settings,
    stored: Container[str],
    threads: int,
) -> Finished:
    criterion = criterion_of(settings)
    wanted = outputs_to_judge(outcomes, standards, criterion)
    with memory_errors_reported(case):
        truth = truth_of(case, settings, wanted=wanted, cores=_cores(case, threads))
        rows = {}
        for name, outcome in outcomes.items():
            run_again = None if name in stored else _run_elsewhere(name)
            rows[name] = judge(name, case, truth.under(standards[name]), outcome, criterion, run_again)
    return truth.answer.method, fit_of(truth.answer), rows

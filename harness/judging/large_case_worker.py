"""Judge a large case in a worker process, so that running out of memory cannot abort the run.

The process keeps the answer between `begin` and `finish`. The implementations can run in the meantime.
"""

from ...cases.case import Case
from ...reference.algorithms.standards import Standard
from ...reference.answer import confirmed, first_attempt
from ...reference.measures.solved import Solved
from ...reference.storage.resources import memory_errors_reported
from ..records.result import Row, Settings
from ..running.outcome import Outcome
from .truth import Truth
from .verdict import judge, may_be_excused

_begun: list[Solved] = []


def begin(case: Case, settings: Settings, threads: int) -> None:
    with memory_errors_reported(case):
        _begun[:] = [first_attempt(case, settings.reference, threads=threads)]


def finish(
    outcomes: dict[str, Outcome], standards: dict[str, Standard], settings: Settings
) -> tuple[str, dict[str, list[Row]]]:
    """How the answer was made, and the rows of each implementation."""
    attempt = _begun.pop()
    case = attempt.case
    returned = frozenset(name for outcome in outcomes.values() for name in outcome.outputs)
    wanted = returned.intersection(attempt.outputs)
    if any(may_be_excused(outcomes[name], standards[name], settings.min_digits) for name in outcomes):
        wanted = frozenset(attempt.outputs)  # A breakdown in any of them would excuse that.
    with memory_errors_reported(case):
        answer = confirmed(attempt, wanted)
        truth = Truth(answer, settings.precision, wanted=wanted)
        rows = {
            name: judge(name, case, truth.under(standards[name]), outcome, settings.min_digits)
            for name, outcome in outcomes.items()
        }
    return answer.method, rows

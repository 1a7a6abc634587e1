"""The usual criterion: an output fails if its error is more than rounding explains, on any of three grounds.

The budget comes first. Where it cannot decide, the steps and the reruns are used, and the output passes if
one of them holds at most epochs and it keeps a digit.
"""

from dataclasses import dataclass

from ....reference.budget import THRESHOLD, Budget
from ....reference.budget.recorded import depends_on_the_origin, with_deviations, with_flawed_covariances
from ..examination import Examination
from ..grounds.budget import by_budget
from .decision import Decision
from .grounds_in_turn import GroundsInTurn

_CLEAR_PASS = THRESHOLD / 3
_CLEAR_FAILURE = THRESHOLD * 100
"""A budget from three runs is 3 times too large, or 100 times too small, a few times in a million."""


@dataclass(frozen=True)
class ByRounding:
    allows_for_rounding = True

    def describe(self, algorithm: str) -> str:
        return algorithm

    def decide(self, examination: Examination) -> dict[str, Decision]:
        budgets = _budgets(examination)
        return {name: GroundsInTurn(name, examination, budget).decision() for name, budget in budgets.items()}


def _budgets(examination: Examination) -> dict[str, Budget]:
    """The budget of each output. A quick one decides only a clear case."""
    budgets = {name: examination.budget(name) for name in examination.errors}
    close = [name for name, budget in budgets.items() if _is_close(name, examination, budget)]
    thorough = examination.truth.with_all_runs(close)
    budgets |= {name: thorough.budget(examination.outcome.given_covariances, name) for name in close}
    return {name: _as_recorded(name, examination, budget) for name, budget in budgets.items()}


def _as_recorded(name: str, examination: Examination, budget: Budget) -> Budget:
    """The budget, with what a recorded filter worked from. Its deviations take new runs, if they matter."""
    recording = examination.outcome.recording
    truth = examination.truth
    errors = examination.errors[name]
    if recording is None:
        return budget
    may_matter = depends_on_the_origin(name) and by_budget(name, errors.entries, errors.thin, budget).fails
    if recording.nominal is not None and may_matter:
        budget = with_deviations(
            budget, truth.answer, truth.precision, truth.standard, recording.nominal, name
        )
    return with_flawed_covariances(budget, examination.resumed, truth.precision)


def _is_close(name: str, examination: Examination, budget: Budget) -> bool:
    if not budget.is_quick:
        return False
    errors = examination.errors[name]
    largest = by_budget(name, errors.entries, errors.thin, budget).ratios.either.max()
    # Near a breakdown, more runs may show that an error of any size is to be expected.
    is_clear_failure = largest > _CLEAR_FAILURE and budget.is_far_from_breakdown
    return largest > _CLEAR_PASS and not is_clear_failure

"""The usual criterion: an output fails if its error is more than rounding explains, on any of three grounds.

The budget comes first. Where it cannot decide, the steps and the reruns are used, and the output passes if
one of them holds at most epochs and it keeps a digit.
"""

from dataclasses import dataclass, replace

from ....reference.budget import CLEAR_PASS, THRESHOLD, Budget, Extent
from ....reference.budget.recorded import depends_on_the_origin, with_deviations, with_flawed_covariances
from ....reference.storage.size import is_large
from ..examination import Examination
from ..grounds.budget import by_budget, why_undecided
from .decision import Decision
from .grounds_in_turn import GroundsInTurn

_CLEAR_FAILURE = THRESHOLD * 100
"""A budget from three runs is 100 times too small a few times in a million."""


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
    if is_large(examination.case) and (parts := _parts_that_suffice(examination)):
        return {name: _as_recorded(name, examination, part) for name, part in parts.items()}
    budgets = {name: examination.budget(name) for name in examination.errors}
    close = [name for name, budget in budgets.items() if _is_close(name, examination, budget)]
    thorough = examination.truth.with_all_runs(close)
    budgets |= {name: thorough.budget(examination.outcome.given_covariances, name) for name in close}
    return {name: _as_recorded(name, examination, budget) for name, budget in budgets.items()}


def _parts_that_suffice(examination: Examination) -> dict[str, Budget] | None:
    """The least part of each output's budget by which they all clearly pass, if there is one."""
    for extent in (Extent.SRIF_PART, Extent.FIRST_VARIANT):
        truth = replace(examination.truth, extent=extent)
        parts = {
            name: truth.budget(examination.outcome.given_covariances, name) for name in examination.errors
        }
        if all(_clearly_passes(name, examination, part) for name, part in parts.items()):
            return parts
    return None


def _clearly_passes(name: str, examination: Examination, budget: Budget) -> bool:
    errors = examination.errors[name]
    comparison = by_budget(name, errors.entries, errors.thin, budget)
    is_decided = why_undecided(name, errors.entries, comparison, budget) is None
    return is_decided and comparison.ratios.either.max() <= CLEAR_PASS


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
    return largest > CLEAR_PASS and not is_clear_failure

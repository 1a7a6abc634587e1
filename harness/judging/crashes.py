"""Whether a filter that gave up is excused. Where an algorithm breaks down, no code can do better."""

from ...cases import library
from ...cases.outputs import OUTPUTS
from ...reference.algorithms.standards import DEFAULT_STANDARD, OWN, Standard
from ...reference.answer.first_epochs import first_epochs_of
from ...reference.budget import Budget
from ..running.outcome import Outcome
from .criteria.decision import Criterion
from .criteria.remedy import remedy
from .grounds.difficulty import may_break_any_method
from .grounds.noise import RunAgain
from .truth import Truth, in_precision

_EASY_CASE = "general-plain"
_TOO_HARD = "a method with no budget may break down on a problem as hard as this"


def may_be_excused(outcome: Outcome, standard: Standard, criterion: Criterion) -> bool:
    """Whether it stopped with a numerical error, under a standard that can break down. The default cannot."""
    can_break_down = standard != DEFAULT_STANDARD or outcome.given_covariances
    return outcome.gave_up and can_break_down and criterion.allows_for_rounding


def excuse(truth: Truth, outcome: Outcome, run_again: RunAgain | None) -> str | None:
    """What breaks down on this case, if that is something which the implementation computes."""
    if truth.standard.algorithm == OWN:
        return _TOO_HARD if may_break_any_method(truth, OUTPUTS["covariance"]) else None
    budget = _settled_budget(truth, outcome.given_covariances)
    if "covariance" in budget.lost:
        return f"{budget.breakdowns['covariance']}; {remedy('covariance', truth)}"
    lost = {name: budget.breakdowns[name] for name in OUTPUTS if name in budget.lost}
    if truth.standard.has_own:
        lost = {name: reason for name, reason in lost.items() if not OUTPUTS[name].is_smoothed}
        if may_break_any_method(truth, OUTPUTS["smoothed_covariance"]):
            lost |= {name: _TOO_HARD for name, output in OUTPUTS.items() if output.is_smoothed}
    if not lost or run_again is None:
        return None
    computed = _outputs_on_easier_cases(truth, run_again)
    return next((reason for name, reason in lost.items() if name in computed), None)


def _settled_budget(truth: Truth, given_covariances: bool) -> Budget:
    budget = truth.budget(given_covariances)
    if budget.is_quick and not ("covariance" in budget.lost or budget.is_far_from_breakdown):
        return truth.with_all_runs(truth.wanted).budget(given_covariances)
    return budget


def _outputs_on_easier_cases(truth: Truth, run_again: RunAgain) -> set[str]:
    """A call that raises does not show what it computes. The first epoch alone, or an easy case, does."""
    answer = truth.answer
    easy = in_precision(library.load(_EASY_CASE), truth.precision)
    first_epochs = first_epochs_of(answer.case, answer.first_determined + 1)
    return {name for case in (easy, first_epochs) if case is not None for name in run_again(case).outputs}

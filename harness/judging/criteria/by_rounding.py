"""The usual criterion: an output fails if its error is more than rounding explains, on any of three grounds.

The budget comes first. Where it cannot decide, the steps and the reruns are used, and the output passes if
one of them holds at most epochs and it keeps a digit.
"""

from dataclasses import dataclass, replace

import numpy as np

from ....cases.outputs import OUTPUTS
from ....cases.recording.linear_case import RECORDED_TIER
from ....cases.support.arrays import Array
from ....reference.budget import NO_DIGIT, THRESHOLD, Budget
from ....reference.budget.recorded import depends_on_the_origin, with_deviations, with_flawed_covariances
from ..examination import COVARIANCE_FILTERS, Examination
from ..grounds.budget import NOT_FINITE, by_budget, by_srif_part, why_undecided
from ..grounds.comparison import Comparison, Mask
from ..grounds.reruns import by_reruns
from ..grounds.steps import by_steps
from ..grounds.swallowing import swallowing
from .decision import Decision
from .remedy import remedy

_CLEAR_PASS = THRESHOLD / 3
_CLEAR_FAILURE = THRESHOLD * 100
"""A budget from three runs is 3 times too large, or 100 times too small, a few times in a million."""
_RERUNS = (8, 24)
_CLEARLY_SYSTEMATIC = 1e4
"""Noise can hang on one rare rounding, so an error of less than this many times it gets more reruns."""
_NO_BUDGET = "it has no budget, and its own noise could not be measured at most epochs"


@dataclass(frozen=True)
class ByRounding:
    allows_for_rounding = True

    def describe(self, algorithm: str) -> str:
        return algorithm

    def decide(self, examination: Examination) -> dict[str, Decision]:
        budgets = _budgets(examination)
        return {name: _Grounds(name, examination, budget).decision() for name, budget in budgets.items()}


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


class _Grounds:
    """Takes one output through the grounds."""

    def __init__(self, name: str, examination: Examination, budget: Budget) -> None:
        self.name = name
        self.examination = examination
        self.budget = budget
        self.errors = examination.errors[name]
        self.standard = examination.truth.standard
        self.of_budget = by_budget(name, self.errors.entries, self.errors.thin, budget)
        self.of_srif = by_srif_part(name, self.errors.entries, self.errors.thin, budget)

    def decision(self) -> Decision:
        is_own = self.standard.is_own(OUTPUTS[self.name])
        fails = self.of_budget.fails and not is_own
        reason = None if fails else why_undecided(self.name, self.errors.entries, self.of_budget, self.budget)
        if is_own and self.of_budget.fails:
            reason = _NO_BUDGET
        is_recorded = self.examination.case.tier == RECORDED_TIER
        # On an output that fails already, the steps tell better where it went wrong.
        of_steps = self._by_steps(with_others=is_recorded) if fails or reason or is_recorded else None
        failing = [self.of_budget] * fails + [of_steps] * bool(of_steps and of_steps.fails)
        if failing:
            decision = self._failure(*filter(None, failing))
        elif reason is None:
            decision = self._pass(self.of_budget, self.of_budget.is_decisive)
        else:
            decision = self._beyond_the_budget(reason, of_steps)
        if of_steps is None:
            # A recorded filter cannot be tried on the library, so only its steps can show what it is.
            return replace(decision, steps_fit=self._steps_fit()) if is_recorded and failing else decision
        return self._with_steps(decision, with_others=is_recorded or decision.verdict == "fail")

    def _by_steps(self, with_others: bool) -> Comparison | None:
        algorithm = self.standard.algorithm
        if algorithm not in COVARIANCE_FILTERS or OUTPUTS[self.name].is_smoothed:
            return None
        steps = self.examination.steps(*(COVARIANCE_FILTERS if with_others else [algorithm]))
        own = steps.get(algorithm, {}).get(self.name)
        return None if own is None else by_steps(own, self.of_budget, self.of_srif)

    def _with_steps(self, decision: Decision, with_others: bool) -> Decision:
        """The steps under the other covariance filters tell which of them the code is."""
        declared = self.standard.algorithm
        steps = self.examination.steps(*(COVARIANCE_FILTERS if with_others else [declared]))
        own = steps[declared][self.name]
        if not with_others:
            return replace(decision, steps=own)
        return replace(decision, steps=own, steps_fit=self._steps_fit())

    def _steps_fit(self) -> tuple[str, ...]:
        """The covariance filters whose steps the output meets."""
        steps = self.examination.steps(*COVARIANCE_FILTERS)
        own = {name: by_output[self.name] for name, by_output in steps.items() if self.name in by_output}
        return tuple(name for name in own if by_steps(own[name], self.of_budget, self.of_srif).holds)

    def _by_reruns(self) -> tuple[Comparison | None, Array]:
        """The comparison, if reruns can be had, and the noise. What meets an SRIF's budget needs none."""
        no_noise = np.zeros(self.examination.case.n_epochs)
        if not self.of_srif.fails:
            return self.of_srif, no_noise
        reruns = self.examination.reruns
        if reruns is None:
            return None, no_noise
        truth = self.examination.truth
        swallowed = swallowing(truth.answer.outputs, OUTPUTS[self.name], truth.precision)
        comparison = None
        noise = {}
        for count in _RERUNS:
            noise = reruns.noise(count)
            comparison = by_reruns(self.errors, noise, swallowed, self.of_srif) if noise else None
            if comparison is None or not comparison.fails:
                break
            if (self.errors.entries > _CLEARLY_SYSTEMATIC * noise[self.name].entries)[
                comparison.is_wrong
            ].any():
                break
        # A filter that stops in some reruns is sure of no digit.
        return comparison, noise[self.name].entries if noise and not reruns.stopped else no_noise + np.inf

    def _beyond_the_budget(self, reason: str, of_steps: Comparison | None) -> Decision:
        """The decision where the budget has none, for this `reason`, and no step fails."""
        of_reruns, noise = self._by_reruns()
        if of_reruns is not None and of_reruns.fails:
            return replace(self._failure(of_reruns), noise=noise)
        sound = next((one for one in (of_steps, of_reruns) if one is not None and one.holds), None)
        defined = self.of_budget.is_defined
        counted = self.of_srif.is_decisive
        errors = self.errors.entries
        if np.isinf(errors[defined]).any():
            reason = f"{reason}; {NOT_FINITE}" if self.name in self.budget.breakdowns else NOT_FINITE
        elif self.name in self.budget.doubts:
            reason = self.budget.doubts[self.name]  # The other grounds rest on the same code.
        elif sound is not None and 2 * counted.sum() > defined.sum():
            if errors[counted].max() <= NO_DIGIT:
                return replace(self._pass(sound, counted), noise=noise)
            reason = "the code is sound, but rounding leaves it no digit here"
            reason += f"; {remedy(self.name, self.examination.truth)}"
        elif of_reruns is not None and of_reruns.doubt and errors[defined].max() <= NO_DIGIT:
            reason = of_reruns.doubt
        elif errors[defined].max() > NO_DIGIT and self.name in self.budget.breakdowns:
            reason += f"; {remedy(self.name, self.examination.truth)}"
        nowhere = np.zeros_like(defined)
        return Decision(
            "undecidable", self.of_budget, self.budget, defined, errors, nowhere, reason, noise=noise
        )

    def _pass(self, ground: Comparison, counted: Mask) -> Decision:
        defined = ground.is_defined
        left_out = int(defined.sum() - (counted & ground.is_decisive).sum())
        remark = (
            f"rounding leaves no digit to judge at {left_out} of {defined.sum()} epochs" if left_out else None
        )
        badness = np.where(ground.is_decisive, ground.ratios.values, -1.0)
        return Decision("pass", ground, self.budget, counted, badness, ground.is_wrong, remark)

    def _failure(self, ground: Comparison, *others: Comparison) -> Decision:
        is_wrong = np.any([one.is_wrong for one in (ground, *others)], axis=0)
        counted = np.isfinite(ground.allowed) if ground.basis == "budget" else ground.is_defined
        return Decision("fail", ground, self.budget, counted, ground.ratios.values, is_wrong)

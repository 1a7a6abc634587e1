"""Take one output through the three grounds, in turn, to a decision."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ....cases.outputs import OUTPUTS
from ....cases.recording.linear_case import RECORDED_TIER
from ....cases.support.arrays import Array
from ....reference.budget import NO_DIGIT, Budget, rounding_unit
from ..examination import COVARIANCE_FILTERS, Examination
from ..grounds.budget import NOT_FINITE, by_budget, by_srif_part, why_undecided
from ..grounds.comparison import Comparison, Mask
from ..grounds.difficulty import may_break_any_method
from ..grounds.noise import Noise
from ..grounds.reruns import by_reruns
from ..grounds.steps import by_steps
from .decision import Decision
from .remedy import remedy

_RERUNS = 8
_RERUNS_TO_CONFIRM = 24
_CLEARLY_SYSTEMATIC = 1e4
"""Noise can hang on one rare rounding, so an error of less than this many times it gets more reruns."""
_NO_BUDGET = "it has no budget, and its own noise could not be measured at most epochs"


class GroundsInTurn:
    """The output `name` of an `examination`, with its `budget`. Call `decision`."""

    def __init__(self, name: str, examination: Examination, budget: Budget) -> None:
        self.name = name
        self.examination = examination
        self.budget = budget
        self.errors = examination.errors[name]
        self.is_recorded = examination.case.tier == RECORDED_TIER
        self.standard = examination.truth.standard
        self.is_own = self.standard.is_own(OUTPUTS[name])
        self.of_budget = by_budget(name, self.errors.entries, self.errors.thin, budget)
        self.of_srif = by_srif_part(name, self.errors.entries, self.errors.thin, budget)

    def decision(self) -> Decision:
        fails = self.of_budget.fails and (not self.is_own or self._has_no_number_on_an_easy_case())
        reason = None if fails else why_undecided(self.name, self.errors.entries, self.of_budget, self.budget)
        if self.is_own and self.of_budget.fails:
            reason = _NO_BUDGET
        is_recorded = self.is_recorded
        # On an output that fails already, the steps tell better where it went wrong.
        of_steps = (
            self._by_steps(with_others=is_recorded or fails) if fails or reason or is_recorded else None
        )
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

    @cached_property
    def _may_break_down(self) -> bool:
        """For an output with a budget, that is why the budget cannot decide."""
        return not self.is_own or may_break_any_method(self.examination.truth, OUTPUTS[self.name])

    def _has_no_number_on_an_easy_case(self) -> bool:
        return bool(np.isinf(self.errors.entries[self.of_budget.is_wrong]).any()) and not self._may_break_down

    def _by_steps(self, with_others: bool) -> Comparison | None:
        algorithm = self.standard.algorithm
        if algorithm not in COVARIANCE_FILTERS or OUTPUTS[self.name].is_smoothed:
            return None
        steps = self.examination.steps(*(COVARIANCE_FILTERS if with_others else [algorithm]))
        own = steps.get(algorithm, {}).get(self.name)
        if own is None:
            return None
        comparison = by_steps(own, self.of_budget)
        if not (comparison.is_wrong & ~self.of_srif.is_wrong).any():
            return comparison
        return by_steps(own, self.of_budget, self._as_an_srif())

    def _as_an_srif(self) -> Array | None:
        """Its ratios to what an SRIF may lose. A better algorithm than was declared rounds in other ways.

        That budget can be very wide, so where reruns can be had the error must also be noise. A recorded run
        has none, and is taken to be what it declares.
        """
        ratios = np.where(self.of_srif.is_decisive, self.of_srif.ratios.either, np.inf)
        reruns = self.examination.reruns
        noise = reruns.noise(_RERUNS) if reruns else {}
        if not noise:
            return None if self.is_recorded else ratios
        scatter = noise[self.name].entries + rounding_unit(self.examination.truth.precision)
        with np.errstate(all="ignore"):
            return np.fmax(ratios, self.errors.entries / scatter)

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
        return tuple(name for name in own if by_steps(own[name], self.of_budget).holds)

    def _by_reruns(self) -> tuple[Comparison | None, Array]:
        """The comparison, if reruns can be had, and the noise. What meets an SRIF's budget needs none."""
        no_noise = np.zeros(self.examination.case.n_epochs)
        if not self.of_srif.fails:
            return self.of_srif, no_noise
        reruns = self.examination.reruns
        if reruns is None:
            return None, no_noise
        noise = reruns.noise(_RERUNS)
        comparison = self._against(noise)
        if comparison is not None and comparison.fails:
            is_clear = self.errors.entries > _CLEARLY_SYSTEMATIC * noise[self.name].entries
            if not is_clear[comparison.is_wrong].any():
                noise = reruns.noise(_RERUNS_TO_CONFIRM)
                comparison = self._against(noise)
        # A filter that stops in some reruns is sure of no digit.
        return comparison, noise[self.name].entries if noise and not reruns.stopped else no_noise + np.inf

    def _against(self, noise: dict[str, Noise]) -> Comparison | None:
        """To ask whether it may break down takes new budgets, so that is done only where it matters."""
        if not noise:
            return None
        precision = self.examination.truth.precision
        comparison = by_reruns(self.errors, noise, self.of_srif, precision, may_break_down=False)
        if comparison.fails and self._may_break_down:
            return by_reruns(self.errors, noise, self.of_srif, precision, may_break_down=True)
        return comparison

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

"""The error that rounding alone explains, for each output and epoch of a case.

A budget has up to three parts, each measured by noisy runs: an SRIF, the algorithm that the implementation
claims to be, and an SRIF that is given a rounded covariance form. The largest of them counts, so no claim
tightens the standard.

Read `budget` here first. `runs` makes the noisy runs, and `statistics` sums them up and checks them.
"""

import functools
import math
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np

from ...cases.case import Case
from ...cases.outputs import EVERY_OUTPUT, OUTPUTS, SMOOTHED, Measure, Output
from ...cases.support.arrays import Array
from ..algorithms.parts import rounded_inputs
from ..algorithms.standards import ALGORITHMS, DEFAULT_STANDARD, SMOOTHERS, Standard
from ..algorithms.variants import on_rounded_form, variants_of
from ..arithmetic.noisy import NO_DIGIT
from ..measures.error_norms import ROOTS
from ..measures.needed import to_budget
from ..measures.solved import Solved
from ..storage.size import is_large
from .breakdown import lost_epochs
from .runs import PRECISIONS, Key, rounding_unit
from .statistics import THRESHOLD, BudgetPart, RunCounts, RunStatistics, measure_runs

__all__ = [
    "CLEAR_PASS",
    "NO_DIGIT",
    "PRECISIONS",
    "THRESHOLD",
    "Budget",
    "Extent",
    "budget",
    "is_decisive",
    "rounding_unit",
]

CLEAR_PASS = THRESHOLD / 3
"""A ratio up to this needs no more runs. Three runs give 3 times the budget a few times in a million."""

_SRIF_RUNS = RunCounts(noiseless=1, amplified=3, nominal=16)
_RUNS_OF_A_VARIANT = RunCounts(noiseless=1, amplified=3, nominal=8)
_FEW_RUNS = RunCounts(noiseless=0, amplified=1, nominal=3)
"""For a large case. They settle a verdict only if it is far from the threshold."""
_FEW_RUNS_FULLY_CHECKED = RunCounts(noiseless=0, amplified=4, nominal=3)
_ROUNDED_FORM = "a filter that is given P0 and Q, and not their factors,"


class Extent(Enum):
    """How much of a budget is made. What passes by a part would pass by the whole."""

    SRIF_PART = auto()
    FIRST_VARIANT = auto()
    WHOLE = auto()


@dataclass(frozen=True)
class Budget:
    """What each output is allowed.

    Attributes:
        errors: The error entry by entry, at each epoch. It is NaN where the output is undefined, and infinite
            where rounding leaves nothing of the state.
        thin: The same in the whitened measure, for the outputs that have one.
        srif, srif_thin: What `errors` and `thin` would be for an SRIF.
        alone, alone_thin: Their last part by itself, as a rule the declared algorithm's. It may be less.
        doubts: The outputs on which the budget failed its own checks, and why.
        breakdowns: The outputs of which the algorithm has no digit left, and a sentence that says so.
        lost: Those of them that rounding may leave without a number, so that a sound code may raise.
        is_quick: Whether it was made from few runs.
    """

    errors: dict[str, Array]
    thin: dict[str, Array]
    srif: dict[str, Array]
    srif_thin: dict[str, Array]
    alone: dict[str, Array]
    alone_thin: dict[str, Array]
    doubts: dict[str, str]
    breakdowns: dict[str, str] = field(default_factory=dict)
    lost: frozenset[str] = frozenset()
    is_quick: bool = False

    @property
    def is_far_from_breakdown(self) -> bool:
        """Whether each covariance keeps digits to spare at every epoch, even in a thin direction."""
        roots = [name for name in self.thin if OUTPUTS[name].measure is Measure.COVARIANCE_ROOT]
        allowed = np.array([[self.errors[name], self.thin[name]] for name in roots])
        return bool(is_decisive(allowed[~np.isnan(allowed)]).all())


def is_decisive(allowed: Array) -> Any:
    """The epochs at which an error at the threshold would still leave a digit."""
    return allowed * THRESHOLD < NO_DIGIT


def budget(
    answer: Solved,
    precision: str = "double",
    standard: Standard = DEFAULT_STANDARD,
    *,
    given_covariances: bool = False,
    wanted: frozenset[str] = EVERY_OUTPUT,
    thorough: bool = False,
    extent: Extent = Extent.WHOLE,
) -> Budget:
    """The budget of `standard`.

    Args:
        answer: The case and its true outputs.
        precision: That of the implementation.
        standard: What the implementation claims to be.
        given_covariances: Whether to allow for the rounding of P0 and Q too.
        wanted: The outputs that will be judged. The budget may lack the others.
        thorough: Whether to make all the runs on a large case too.
        extent: How much of it to make.
    """
    is_quick = is_large(answer.case) and not thorough
    measured = to_budget(wanted, answer.case) & answer.outputs.keys()
    parts = _further_parts(answer.case, standard, given_covariances, extent)
    made_with = functools.partial(_made_with, answer, precision, parts, frozenset(measured))
    if not is_quick:
        return made_with(_SRIF_RUNS, _RUNS_OF_A_VARIANT)
    quick = made_with(_FEW_RUNS, _FEW_RUNS)
    if quick.doubts:  # One amplified run can fail the budget's check by chance.
        quick = made_with(_FEW_RUNS_FULLY_CHECKED, _FEW_RUNS_FULLY_CHECKED)
    return replace(quick, is_quick=True)


class _FurtherPart(NamedTuple):
    """A part beside the SRIF's. The nouns name its filter and its smoother where they break down."""

    runs: BudgetPart
    filter_noun: str
    smoother_noun: str
    smoother_is_linear: bool = False


def _further_parts(
    case: Case, standard: Standard, given_covariances: bool, extent: Extent
) -> list[_FurtherPart]:
    parts = []
    if standard != DEFAULT_STANDARD and extent is not Extent.SRIF_PART:
        noun = ALGORITHMS[standard.algorithm].noun
        smoother = SMOOTHERS[standard.smoother]
        variants = variants_of(standard)
        runs = BudgetPart(standard.name, variants if extent is Extent.WHOLE else variants[:1])
        parts.append(_FurtherPart(runs, noun, f"{smoother.noun} of {noun}", smoother.is_linear))
    if given_covariances and extent is Extent.WHOLE and not rounded_inputs.is_harmless(case):
        parts.append(
            _FurtherPart(BudgetPart("rounded-form", [on_rounded_form]), _ROUNDED_FORM, _ROUNDED_FORM)
        )
    return parts


def _made_with(
    answer: Solved,
    precision: str,
    parts: list[_FurtherPart],
    measured: frozenset[str],
    srif_counts: RunCounts,
    counts: RunCounts,
) -> Budget:
    srif = BudgetPart("srif", variants_of(DEFAULT_STANDARD), recovers=True)
    key = f"srif part {precision} {srif_counts} {sorted(measured)}"
    if key not in answer.measured:
        statistics = measure_runs(answer, precision, srif, srif_counts, measured)
        answer.measured[key] = _of_srif(statistics, answer, precision, measured)
    total = answer.measured[key]
    for part in parts:
        total = _widened(total, measure_runs(answer, precision, part.runs, counts, measured), part)
    return total


def _of_srif(statistics: RunStatistics, answer: Solved, precision: str, measured: frozenset[str]) -> Budget:
    """An SRIF recovers from an epoch at which its covariance has no digit, so only that epoch is lost."""
    errors = {}
    thin = {}
    doubts = {}
    for name in filter(measured.__contains__, answer.outputs):
        output = OUTPUTS[name]
        covariance = output.sibling("covariance")
        lost = statistics.errors[Key(covariance, "entries")] >= NO_DIGIT
        if output.is_predicted and Key(output.sigma_from, "entries") in statistics.errors:
            lost |= statistics.errors[Key(output.sigma_from, "entries")] >= NO_DIGIT
        lost |= _out_of_range(answer.outputs[output.sibling("standard_deviation")][:], precision)
        entries_key, thin_key = _keys(output, statistics)
        errors[name] = _without(statistics.errors[entries_key], lost)
        if output.measure is Measure.INFORMATION_ROOT:
            # Rounding this root moves the entries of its covariance as far as it moves a thin direction.
            errors[name] = np.maximum(errors[name], statistics.floor(thin_key))
        if output.has_thin_measure:
            thin[name] = _without(statistics.errors[thin_key], lost)
        if doubt := statistics.doubt(entries_key, lost) or statistics.doubt(thin_key, lost):
            doubts[name] = doubt
    return Budget(errors, thin, errors, thin, errors, thin, doubts)


def _widened(base: Budget, statistics: RunStatistics, part: _FurtherPart) -> Budget:
    """`base`, widened to cover the `statistics` of another `part`."""
    errors = dict(base.errors)
    thin = dict(base.thin)
    doubts = dict(base.doubts)
    breakdowns = dict(base.breakdowns)
    lost_outputs = set(base.lost)
    alone = dict(base.errors)
    alone_thin = dict(base.thin)
    filter_lost = lost_epochs(statistics.errors)
    smoother_lost = filter_lost.any() | (np.False_ if part.smoother_is_linear else _smoother_lost(statistics))
    for name, before in base.errors.items():
        output = OUTPUTS[name]
        entries_key, thin_key = _keys(output, statistics)
        if entries_key not in statistics.errors:
            continue
        lost = (smoother_lost if output.is_smoothed else filter_lost) | _may_not_exist(output, statistics)
        noun = part.smoother_noun if output.is_smoothed and not filter_lost.any() else part.filter_noun
        own = np.where(np.isnan(before), np.nan, _without(statistics.errors[entries_key], lost))
        alone[name] = own
        errors[name] = np.maximum(before, own)
        if output.has_thin_measure:
            alone_thin[name] = _without(statistics.errors[thin_key], np.isinf(own))
            thin[name] = _without(np.maximum(base.thin[name], statistics.errors[thin_key]), np.isinf(own))
        if doubt := statistics.doubt(entries_key, lost) or statistics.doubt(thin_key, lost):
            doubts.setdefault(name, doubt)
        sentence = f"{noun} breaks down here"
        if output.measure is Measure.DEVIATION and np.isinf(own[~lost]).any():
            breakdowns.setdefault(name, f"in {noun}, rounding can make a variance of zero negative")
        elif np.isinf(own).any():
            lost_outputs.add(name)
            breakdowns.setdefault(name, sentence)
        elif _mostly_decisive(before) and not _mostly_decisive(errors[name]):
            breakdowns.setdefault(name, f"{sentence}, with too few digits left to judge")
    return Budget(
        errors,
        thin,
        base.srif,
        base.srif_thin,
        alone,
        alone_thin,
        doubts,
        breakdowns,
        frozenset(lost_outputs),
    )


def _keys(output: Output, statistics: RunStatistics) -> tuple[Key, Key]:
    """The measured errors that stand for this output's, entry by entry and whitened.

    A root is judged by the covariance that it implies. Not every algorithm's runs give the actual covariance
    or Schmidt's filter, and there its own estimate and covariance stand for those.
    """
    entries = Key(output.name, "entries")
    if entries not in statistics.errors:
        nearest = "estimate" if output.measure is Measure.ESTIMATE else "covariance"
        entries = Key(output.sibling(nearest), "entries")
    thin = output.sibling("covariance_root") if output.measure in ROOTS else output.name
    return entries, Key(thin, "thin")


def _smoother_lost(statistics: RunStatistics) -> Any:
    """Once a smoother's covariance has no digit, every earlier one is made from it."""
    key = Key(SMOOTHED["covariance"], "entries")
    if key not in statistics.errors:
        return np.False_
    lost = statistics.errors[key] >= NO_DIGIT
    return np.logical_or.accumulate(lost[::-1])[::-1]


def _may_not_exist(output: Output, statistics: RunStatistics) -> Any:
    """The epochs at which the output is the square root of something that rounding may make negative."""
    if output.measure in ROOTS:
        return statistics.errors[Key(output.sibling("covariance_root"), "thin")] >= NO_DIGIT
    if output.measure is Measure.DEVIATION:
        return statistics.errors[Key(output.sibling("covariance"), "entries")] >= NO_DIGIT
    return np.False_


def _without(allowed: Array, lost: Any) -> Array:
    return np.where(lost & ~np.isnan(allowed), np.inf, allowed)


def _mostly_decisive(allowed: Array) -> bool:
    return 2 * is_decisive(allowed).sum() > (~np.isnan(allowed)).sum()


def _out_of_range(deviations: Array, precision: str) -> Any:
    """The epochs at which a variance is too near overflow or underflow to be held to full precision."""
    limits = np.finfo(PRECISIONS[precision])
    smallest = math.sqrt(float(limits.tiny) / float(limits.eps))
    return (((deviations < smallest) & (deviations > 0)) | (deviations > 1 / smallest)).any(axis=1)

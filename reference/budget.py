"""The error that rounding alone explains, for each output and epoch of a case."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..cases.case import Case
from ..cases.outputs import OUTPUTS
from ..cases.shapes import Array
from .answer import Answer
from .cache import cached
from .noisy import Noisy
from .scales import error_scales, worst_by_epoch
from .srif import filter_and_smooth
from .standards import DEFAULT_STANDARD, Standard

THRESHOLD = 30.0
"""An error of more than this many budgets fails, on every case."""
NO_DIGIT = 0.1
"""An error from here up leaves no correct digit."""
PRECISIONS: dict[str, type[np.floating]] = {"double": np.float64, "single": np.float32}

_RUNS = 16
_LOUD_RUNS, _LOUDNESS = 3, 1024.0
_ENTRIES_AT_ONCE = 4_000_000


@dataclass(frozen=True)
class Budget:
    """`errors` has an entry per epoch: NaN where the output is undefined, infinite where rounding leaves
    nothing of the state. `doubts` names the outputs on which the budget failed its own checks, and why."""

    errors: dict[str, Array]
    doubts: dict[str, str]


def rounding_unit(precision: str) -> float:
    """The largest relative error of one rounding: 2⁻⁵³ in double precision."""
    return float(np.finfo(PRECISIONS[precision]).eps) / 2


def budget(
    case: Case,
    answer: Answer,
    precision: str = "double",
    standard: Standard = DEFAULT_STANDARD,
    *,
    cache: bool = True,
) -> Budget:
    """The root mean square error of 16 noisy runs of a plain SRIF, plus one rounding unit."""

    def compute() -> dict[str, Any]:
        levels = np.array([0.0] + [_LOUDNESS] * _LOUD_RUNS + [1.0] * _RUNS)
        summaries = {}
        for name, errors in run_errors(case, answer, precision, levels).items():
            loud, plain = _rms(errors[1 : 1 + _LOUD_RUNS]), _rms(errors[1 + _LOUD_RUNS :])
            summaries[name] = np.array([errors[0], loud, plain + rounding_unit(precision)])
        return summaries

    runs = cached(f"budget {precision} {case.checksum}", compute) if cache else compute()
    errors, doubts = {}, {}
    for name, (quiet, loud, allowed) in runs.items():
        covariance = OUTPUTS[name].sibling("covariance")
        lost = (runs[covariance][2] >= NO_DIGIT) | _out_of_range(answer.outputs[covariance], precision)
        errors[name] = np.where(lost & ~np.isnan(allowed), np.inf, allowed)
        if doubt := _self_check(quiet, loud, errors[name], rounding_unit(precision)):
            doubts[name] = doubt
    return Budget(errors, doubts)


def run_errors(case: Case, answer: Answer, precision: str, levels: Array) -> dict[str, Array]:
    """Each output's error by run and epoch, where run i has ``levels[i]`` rounding units of noise."""
    scales, arrays, rng = error_scales(answer.outputs), case.arrays(), np.random.default_rng(1975)
    errors = {name: np.full((len(levels), case.n_epochs), np.nan) for name in answer.outputs}
    entries = case.n * max(case.n * case.n_epochs, int(np.bincount(case.epoch).max(initial=0)))
    at_once = max(_ENTRIES_AT_ONCE // entries, 1)
    with np.errstate(all="ignore"):
        for start in range(0, len(levels), at_once):
            runs = slice(start, start + at_once)
            ops = Noisy(levels[runs] * rounding_unit(precision), PRECISIONS[precision], rng)
            for j, outputs in filter_and_smooth(case, arrays, ops, answer.first_determined):
                for name, value in outputs.items():
                    errors[name][runs, j] = worst_by_epoch(
                        abs(value - answer.outputs[name][j]) / scales[name][j]
                    )
    return errors


def _rms(errors: Array) -> Array:
    with np.errstate(over="ignore"):
        return np.sqrt((errors**2).mean(axis=0))


def _out_of_range(covariance: Array, precision: str) -> Any:
    """The epochs at which a variance is too near overflow or underflow to be held to full precision."""
    variances, limits = np.diagonal(covariance, axis1=1, axis2=2), np.finfo(PRECISIONS[precision])
    smallest = float(limits.tiny) / float(limits.eps)
    return ((variances < smallest) | (variances > 1 / smallest)).any(axis=1)


def _self_check(quiet: Array, loud: Array, allowed: Array, unit: float) -> str:
    """A fault in the budget's own filter would widen the budget, and hide the same fault in others."""
    if (quiet > THRESHOLD * allowed)[allowed < NO_DIGIT / THRESHOLD].any():
        return "with the noise off, the budget's filter exceeds its own budget"
    linear = (allowed > THRESHOLD * unit) & (allowed * _LOUDNESS < NO_DIGIT)
    if linear.any() and loud[linear].max() * THRESHOLD < _LOUDNESS * allowed[linear].max():
        return "the budget does not grow in proportion to the noise"
    return ""

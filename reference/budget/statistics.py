"""What one algorithm's noisy runs are seen to lose, and the checks that those runs can be believed."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...cases.outputs import EVERY_OUTPUT, OUTPUTS
from ...cases.support.arrays import Array
from ...cases.support.progress import Activity, doing
from ..algorithms.variants import Variant
from ..arithmetic import compiler
from ..arithmetic.noisy import NO_DIGIT
from ..measures.error_norms import ErrorNorms
from ..measures.solved import Solved
from ..storage.cache import CacheEntry, cached
from ..storage.disk import spans
from .breakdown import BreakdownWatch
from .runs import Errors, Key, Runs, rounding_unit

THRESHOLD = 30.0
"""An error of more than this many budgets fails, on every case."""

_AMPLIFICATION = 1024.0
_LEAST_CHANGE = 0.1


class RunCounts(NamedTuple):
    """How many runs of each variant have no noise, amplified noise, and the nominal noise of a budget."""

    noiseless: int
    amplified: int
    nominal: int

    @property
    def levels(self) -> Array:
        return np.repeat([0.0, _AMPLIFICATION, 1.0], self)

    @property
    def nominal_runs(self) -> slice:
        return slice(self.noiseless + self.amplified, None)


@dataclass(frozen=True)
class BudgetPart:
    """The `variants` whose largest error is one part of a budget.

    `name` tells it from other parts. `recovers` says whether the algorithm is of use after an epoch at
    which its covariance has no digit.
    """

    name: str
    variants: list[Variant]
    recovers: bool = False


@dataclass(frozen=True)
class RunStatistics:
    """For each output and measure, an array by variant, by kind of error and by epoch.

    The four kinds are the errors with no noise, with amplified noise and with nominal noise, and the floor:
    what storing the true output would cost.
    """

    summaries: dict[Key, Array]
    errors: dict[Key, Array]

    @staticmethod
    def of(summaries: dict[Key, Array]) -> "RunStatistics":
        """`errors` is the nominal error and the floor, of whichever variant loses most."""
        errors = {key: summary[:, 2:].sum(axis=1).max(axis=0) for key, summary in summaries.items()}
        return RunStatistics(summaries, errors)

    def floor(self, key: Key) -> Array:
        """What storing the true output would cost, at each epoch."""
        *_, floor = self.summaries[key][0]
        return floor

    def doubt(self, key: Key, lost: Any) -> str:
        """A fault in the budget's own filter would widen the budget, and hide the same fault in others."""
        for noiseless, amplified, nominal, floor in self.summaries.get(key, ()):
            allowed = np.where(lost, np.inf, nominal + floor)
            if (noiseless > THRESHOLD * allowed)[allowed < NO_DIGIT / THRESHOLD].any():
                return "with the noise off, the budget's filter exceeds its own budget"
            linear = (allowed > THRESHOLD * floor) & (allowed < NO_DIGIT / _AMPLIFICATION)
            if linear.any() and amplified[linear].max() < _AMPLIFICATION / THRESHOLD * allowed[linear].max():
                return "the budget does not grow in proportion to the noise"
            # An error too large to grow in proportion must still change, or it is not rounding at all.
            large = (allowed > THRESHOLD * floor) & (allowed < NO_DIGIT)
            is_unmoved = np.abs(amplified[large] - nominal[large]) < _LEAST_CHANGE * nominal[large]
            if 2 * is_unmoved.sum() > large.sum():
                return "the budget does not change with the noise"
        return ""


def measure_runs(
    answer: Solved,
    precision: str,
    part: BudgetPart,
    counts: RunCounts,
    wanted: frozenset[str] = EVERY_OUTPUT,
) -> RunStatistics:
    """The root mean square errors of each variant's runs, in the `wanted` outputs. None is measured twice."""
    of_runs = f"{part.name} {len(part.variants)} {precision} {counts} {sorted(wanted)}"
    key = f"budget {of_runs} {answer.source} {answer.case.checksum}"
    if key not in answer.measured:
        runs = Runs(answer, precision, counts.levels, wanted)
        entry = cached(key if answer.cache else None, lambda: _summaries(runs, part, counts))
        summaries = {Key._make(name.split()): summary[:] for name, summary in entry.arrays.items()}
        answer.measured[key] = RunStatistics.of(summaries)
    return answer.measured[key]


def _summaries(runs: Runs, part: BudgetPart, counts: RunCounts) -> CacheEntry:
    case = runs.answer.case
    passes = len({OUTPUTS[name].is_smoothed for name in runs.wanted})
    steps = len(part.variants) * len(runs.levels) * passes * case.n_epochs
    with doing(f"{case.name}: the {part.name} budget, from {counts.nominal} runs", steps) as activity:
        if part.recovers:
            by_variant = [runs.errors(variant, activity) for variant in part.variants]
        else:
            by_variant = _until_breakdown(runs, part.variants, counts, activity)
    with np.errstate(all="ignore"):
        # A variant that breaks down early may not have come to an output that starts later.
        shared = [key for key in by_variant[0] if all(key in errors for errors in by_variant)]
        floors = _floors(runs.answer, [key for key in shared if key.output in runs.wanted])
        summaries = {}
        for key, units in floors.items():
            floor = units * rounding_unit(runs.precision)
            summaries[" ".join(key)] = np.array(
                [_summary(errors[key], counts, floor) for errors in by_variant]
            )
    return CacheEntry(summaries, is_repeatable=not compiler.has_failed("noisy_kernels"))


def _until_breakdown(
    runs: Runs, variants: list[Variant], counts: RunCounts, activity: Activity
) -> list[Errors]:
    """The errors of each variant, up to the first epoch at which one of them is lost."""
    breakdown = BreakdownWatch(runs.answer.case.n_epochs, counts.nominal_runs)
    by_variant = []
    for variant in variants:
        by_variant.append(runs.errors(variant, activity, breakdown.is_reached))
        if breakdown.epoch <= runs.answer.first_determined:
            break
    return [breakdown.completed(errors) for errors in by_variant]


def _floors(answer: Solved, keys: list[Key]) -> dict[Key, Array]:
    """What storing each true output would cost, in rounding units."""
    floors = {key: np.ones(answer.case.n_epochs) for key in keys}
    thin_keys = [key for key in keys if key.way == "thin"]
    for epochs in spans(answer.outputs["covariance"].shape):
        norms = ErrorNorms(answer.outputs, epochs)
        for key in thin_keys:
            floors[key][epochs] = np.nan_to_num(norms.thin_floor(key.output), nan=np.inf, posinf=np.inf)
    return floors


def _summary(errors: Array, counts: RunCounts, floor: Array) -> list[Array]:
    noiseless, amplified, nominal = np.split(errors, np.cumsum(counts)[:-1])
    return [_rms(noiseless), _rms(amplified), _rms(nominal), floor]


def _rms(errors: Array) -> Array:
    """Zero, if there are no runs."""
    return np.sqrt((errors**2).sum(axis=0) / max(len(errors), 1))

"""What one algorithm's noisy runs are seen to lose, and the checks that those runs can be believed."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...cases.outputs import EVERY_OUTPUT, OUTPUTS
from ...cases.support.arrays import Array
from ...cases.support.progress import Activity, doing
from ..algorithms.variants import Trial
from ..arithmetic.noisy import NO_DIGIT
from ..measures.error_norms import Yardstick
from ..measures.solved import Solved
from ..storage.cache import Entry, cached
from ..storage.disk import spans
from .breakdown import Collapse
from .runs import Errors, Key, Runs, rounding_unit

THRESHOLD = 30.0
"""An error of more than this many budgets fails, on every case."""

_LOUDNESS = 1024.0


class Effort(NamedTuple):
    """How many runs of each variant have no noise, loud noise and plain noise. The last make the budget."""

    quiet: int
    loud: int
    plain: int

    @property
    def levels(self) -> Array:
        return np.repeat([0.0, _LOUDNESS, 1.0], self)

    @property
    def plain_runs(self) -> slice:
        return slice(self.quiet + self.loud, None)


@dataclass(frozen=True)
class Family:
    """The `trials` whose largest error is one part of a budget.

    `name` tells it from other families. `recovers` says whether the algorithm is of use after an epoch at
    which its covariance has no digit.
    """

    name: str
    trials: list[Trial]
    recovers: bool = False


@dataclass(frozen=True)
class Allowance:
    """For each output and measure, an array by variant, by kind of error and by epoch.

    The four kinds are the errors with no noise, with loud noise and with plain noise, and the floor: what
    storing the true output would cost.
    """

    summaries: dict[Key, Array]
    errors: dict[Key, Array]

    @staticmethod
    def of(summaries: dict[Key, Array]) -> "Allowance":
        """`errors` is the plain error and the floor, of whichever variant loses most."""
        errors = {key: summary[:, 2:].sum(axis=1).max(axis=0) for key, summary in summaries.items()}
        return Allowance(summaries, errors)

    def floor(self, key: Key) -> Array:
        """What storing the true output would cost, at each epoch."""
        *_, floor = self.summaries[key][0]
        return floor

    def doubt(self, key: Key, lost: Any) -> str:
        """A fault in the budget's own filter would widen the budget, and hide the same fault in others."""
        for quiet, loud, plain, floor in self.summaries.get(key, ()):
            allowed = np.where(lost, np.inf, plain + floor)
            if (quiet > THRESHOLD * allowed)[allowed < NO_DIGIT / THRESHOLD].any():
                return "with the noise off, the budget's filter exceeds its own budget"
            linear = (allowed > THRESHOLD * floor) & (allowed < NO_DIGIT / _LOUDNESS)
            if linear.any() and loud[linear].max() < _LOUDNESS / THRESHOLD * allowed[linear].max():
                return "the budget does not grow in proportion to the noise"
        return ""


def measure_allowance(
    answer: Solved, precision: str, family: Family, effort: Effort, wanted: frozenset[str] = EVERY_OUTPUT
) -> Allowance:
    """The root mean square errors of each trial's runs, in the `wanted` outputs. None is measured twice."""
    key = f"budget {family.name} {precision} {effort} {sorted(wanted)} {answer.source} {answer.case.checksum}"
    if key not in answer.measured:
        runs = Runs(answer, precision, effort.levels, wanted)
        entry = cached(key if answer.cache else None, lambda: _summaries(runs, family, effort))
        summaries = {Key._make(name.split()): summary[:] for name, summary in entry.arrays.items()}
        answer.measured[key] = Allowance.of(summaries)
    return answer.measured[key]


def _summaries(runs: Runs, family: Family, effort: Effort) -> Entry:
    case = runs.answer.case
    passes = len({OUTPUTS[name].is_smoothed for name in runs.wanted})
    steps = len(family.trials) * len(runs.levels) * passes * case.n_epochs
    with doing(f"{case.name}: the {family.name} budget, from {effort.plain} runs", steps) as activity:
        if family.recovers:
            by_variant = [runs.errors(trial, activity) for trial in family.trials]
        else:
            by_variant = _until_collapse(runs, family.trials, effort, activity)
    with np.errstate(all="ignore"):
        # A variant that collapses early may not have come to an output that starts later.
        shared = [key for key in by_variant[0] if all(key in errors for errors in by_variant)]
        floors = _floors(runs.answer, shared)
        summaries = {}
        for key, units in floors.items():
            floor = units * rounding_unit(runs.precision)
            summaries[" ".join(key)] = np.array(
                [_summary(errors[key], effort, floor) for errors in by_variant]
            )
    return Entry(summaries)


def _until_collapse(runs: Runs, trials: list[Trial], effort: Effort, activity: Activity) -> list[Errors]:
    """The errors of each variant, up to the first epoch at which one of them is lost."""
    collapse = Collapse(runs.answer.case.n_epochs, effort.plain_runs)
    by_variant = []
    for trial in trials:
        by_variant.append(runs.errors(trial, activity, collapse.is_reached))
        if collapse.epoch <= runs.answer.first_determined:
            break
    return [collapse.completed(errors) for errors in by_variant]


def _floors(answer: Solved, keys: list[Key]) -> dict[Key, Array]:
    """What storing each true output would cost, in rounding units."""
    floors = {key: np.ones(answer.case.n_epochs) for key in keys}
    thin_keys = [key for key in keys if key.way == "thin"]
    for epochs in spans(answer.outputs["covariance"].shape):
        yardstick = Yardstick(answer.outputs, epochs)
        for key in thin_keys:
            floors[key][epochs] = np.nan_to_num(yardstick.thin_floor(key.output), nan=np.inf, posinf=np.inf)
    return floors


def _summary(errors: Array, effort: Effort, floor: Array) -> list[Array]:
    quiet, loud, plain = np.split(errors, np.cumsum(effort)[:-1])
    return [_rms(quiet), _rms(loud), _rms(plain), floor]


def _rms(errors: Array) -> Array:
    """Zero, if there are no runs."""
    return np.sqrt((errors**2).sum(axis=0) / max(len(errors), 1))

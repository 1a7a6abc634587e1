"""What one algorithm's noisy runs are seen to lose, and the checks that those runs can be believed."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..cases.case import Case
from ..cases.shapes import Array
from .answer import Answer
from .cache import cached
from .collapse import Collapse
from .measures import Yardstick
from .noisy import NO_DIGIT
from .trials import Key, Trial, rounding_unit, run_errors

THRESHOLD = 30.0
"""An error of more than this many budgets fails, on every case."""

_LOUD_RUNS = 3
_LOUDNESS = 1024.0
_LOUD = slice(1, 1 + _LOUD_RUNS)
_PLAIN = slice(1 + _LOUD_RUNS, None)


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
    case: Case,
    answer: Answer,
    precision: str,
    trials: list[Trial],
    runs: int,
    cache_name: str | None,
    recovers: bool,
) -> Allowance:
    """The root mean square error of `runs` runs of each trial. It is cached under `cache_name`, if any.

    `recovers` says whether the algorithm is of use after an epoch at which its covariance has no digit.
    """

    def compute() -> dict[str, Any]:
        levels = np.array([0.0] + [_LOUDNESS] * _LOUD_RUNS + [1.0] * runs)
        if recovers:
            by_variant = [run_errors(case, answer, precision, levels, trial) for trial in trials]
        else:
            by_variant = _until_collapse(case, answer, precision, levels, trials)
        yardstick = Yardstick(answer.outputs)
        summaries = {}
        with np.errstate(all="ignore"):
            for key in by_variant[0]:
                units = yardstick.thin_floor(key.output) if key.way == "thin" else np.ones(case.n_epochs)
                floor = np.nan_to_num(units, nan=np.inf, posinf=np.inf) * rounding_unit(precision)
                summaries[" ".join(key)] = np.array([_summary(errors[key], floor) for errors in by_variant])
        return summaries

    if cache_name is None:
        stored = compute()
    else:
        stored = cached(f"budget {cache_name} {precision} {case.checksum}", compute)
    return Allowance.of({Key._make(name.split()): summary for name, summary in stored.items()})


def _until_collapse(
    case: Case, answer: Answer, precision: str, levels: Array, trials: list[Trial]
) -> list[dict[Key, Array]]:
    """The errors of each variant, up to the first epoch at which one of them is lost."""
    collapse = Collapse(case.n_epochs, _PLAIN)
    by_variant = []
    for trial in trials:
        by_variant.append(run_errors(case, answer, precision, levels, trial, collapse.is_reached))
        if collapse.epoch <= answer.first_determined:
            break
    return [collapse.completed(errors) for errors in by_variant]


def _summary(errors: Array, floor: Array) -> list[Array]:
    return [errors[0], _rms(errors[_LOUD]), _rms(errors[_PLAIN]), floor]


def _rms(errors: Array) -> Array:
    return np.sqrt((errors**2).mean(axis=0))

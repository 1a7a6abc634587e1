"""Run a trial many times with noise for its roundings, and measure its errors."""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ...cases.case import Case, stored_arrays
from ...cases.outputs import EVERY_OUTPUT, OUTPUTS
from ...cases.support.arrays import Array
from ...cases.support.progress import Activity
from ..algorithms.variants import Variant
from ..arithmetic.noise_stream import NoiseStream
from ..arithmetic.noisy import Noisy
from ..batches.windows import laid_out, window_length
from ..measures.error_norms import ROOTS, ErrorNorms
from ..measures.solved import Solved
from ..srif.model import Model
from ..srif.solution import Outputs
from ..storage.size import is_large, largest_array

PRECISIONS: dict[str, type[np.floating]] = {"double": np.float64, "single": np.float32}

_ENTRIES_AT_ONCE = 4_000_000
"""How many numbers a stack of runs holds in one array, or for the smoother, unless one run has more."""
_FEWEST_STATES_FOR_THREADS = 40
"""With fewer the time goes in Python, where threads take turns and each stack of runs pays again."""


class Key(NamedTuple):
    """An output, and which of its two measures is meant."""

    output: str
    way: Literal["entries", "thin"]


Errors = dict[Key, Array]
"""By run and epoch, and NaN where there is no output."""


def rounding_unit(precision: str) -> float:
    """The largest relative error of one rounding: 2⁻⁵³ in double precision."""
    return float(np.finfo(PRECISIONS[precision]).eps) / 2


@dataclass(frozen=True)
class Runs:
    """Runs of a case in `precision`, of which run i has ``levels[i]`` units of noise.

    Only the `wanted` outputs are measured. The results do not depend on the number of threads.
    """

    answer: Solved
    precision: str
    levels: Array
    wanted: frozenset[str] = EVERY_OUTPUT

    def errors(
        self, variant: Variant, activity: Activity, stop: Callable[[Errors, slice], bool] | None = None
    ) -> Errors:
        """The errors of a trial. Each epoch of each pass of each run counts as a step of `activity`.

        `stop` is shown the errors so far and the epochs just measured, and says whether to end a stack there.
        """
        errors: Errors = {}

        def run(stack: slice) -> None:
            with np.errstate(all="ignore"):
                for epochs in self._fill_in(errors, variant, stack):
                    activity.done += (epochs.stop - epochs.start) * len(self.levels[stack])
                    if stop is not None and stop(errors, epochs):
                        break

        stacks = _stacks(self.answer.case, len(self.levels))
        if self.answer.cores.threads > 1:
            with ThreadPoolExecutor(self.answer.cores.threads) as pool:
                list(pool.map(run, stacks))
        else:
            for stack in stacks:
                run(stack)
        return errors

    def _fill_in(self, errors: Errors, variant: Variant, stack: slice) -> Iterator[slice]:
        """Run one stack, and yield the epochs as their errors are filled in."""
        case = self.answer.case
        levels = self.levels[stack] * rounding_unit(self.precision)
        model = Model(
            case,
            stored_arrays(case),
            Noisy(levels, PRECISIONS[self.precision], NoiseStream(1975 + stack.start)),
            self.wanted,
            on_disk=len(levels) * case.n**2 * case.n_epochs > _ENTRIES_AT_ONCE,
            window=window_length(case, len(levels)),
        )
        for window in variant(model):
            epochs, outputs = laid_out(window, case, model.outputs)
            for key, measured in _measured(outputs, ErrorNorms(self.answer.outputs, epochs)):
                if key not in errors:
                    errors.setdefault(key, np.full((len(self.levels), case.n_epochs), np.nan))
                errors[key][stack, epochs] = measured
            yield epochs


def _stacks(case: Case, runs: int) -> list[slice]:
    """The runs that are made together. A case that can keep two threads busy has at least two stacks."""
    size = max(_ENTRIES_AT_ONCE // largest_array(case), 1)
    if is_large(case) and case.n >= _FEWEST_STATES_FOR_THREADS:
        size = min(size, math.ceil(runs / 2))
    return [slice(start, start + size) for start in range(0, runs, size)]


def _measured(outputs: Outputs, norms: ErrorNorms) -> Iterator[tuple[Key, Array]]:
    for name, values in outputs.items():
        output = OUTPUTS[name]
        if output.measure not in ROOTS:
            yield Key(name, "entries"), norms.worst_entry(name, values)
        if output.has_thin_measure:
            yield Key(name, "thin"), norms.thin(name, values)

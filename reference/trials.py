"""Run an algorithm many times with noise for its roundings, and measure its errors."""

import functools
from collections.abc import Callable, Iterator
from typing import Literal, NamedTuple

import numpy as np

from ..cases.case import Case
from ..cases.outputs import OUTPUTS
from ..cases.shapes import Array
from .algorithms._base import Filter
from .answer import Answer
from .basis import pivoted
from .beliefs import Epoch
from .measures import ROOTS, Yardstick
from .model import Model
from .noisy import Noisy
from .rounded_form import RoundedForm
from .smoothers._base import Smoother
from .solution import Outputs, as_smoothed, y_prior_root
from .srif import filter_and_smooth
from .standards import ALGORITHMS, DEFAULT_STANDARD, SMOOTHERS, Standard

PRECISIONS: dict[str, type[np.floating]] = {"double": np.float64, "single": np.float32}

Trial = Callable[[Model[Noisy], int], Iterator[tuple[int, Outputs]]]
"""From a model, and the first epoch at which its state is determined, to ``(epoch, outputs)``."""

_ENTRIES_AT_ONCE = 4_000_000
"""How many numbers of a filter's history are held for the smoother, unless one run has more."""
_ENTRIES_MEASURED_AT_ONCE = 50_000


class Key(NamedTuple):
    """An output, and which of its two measures is meant."""

    output: str
    way: Literal["entries", "thin"]


def rounding_unit(precision: str) -> float:
    """The largest relative error of one rounding: 2⁻⁵³ in double precision."""
    return float(np.finfo(PRECISIONS[precision]).eps) / 2


def trials_of(standard: Standard) -> list[Trial]:
    """One trial for each variant of the algorithm, with the smoother after it."""
    algorithm = ALGORITHMS[standard.algorithm]
    if algorithm.choice is not None and standard.smoother == DEFAULT_STANDARD.smoother:
        return [functools.partial(filter_and_smooth, choice=algorithm.choice)]
    smoother = SMOOTHERS[standard.smoother]
    only_smoothed = standard.algorithm == DEFAULT_STANDARD.algorithm
    return [functools.partial(_paired, variant, smoother, only_smoothed) for variant in algorithm.variants]


def on_rounded_form(model: Model[Noisy], first: int) -> Iterator[tuple[int, Outputs]]:
    """The trial of an SRIF that is given a rounded P0 and Q."""
    return filter_and_smooth(RoundedForm(model.case, model.arrays, model.ops), first, pivoted)


def _paired(
    variant: Filter, smoother: Smoother, only_smoothed: bool, model: Model[Noisy], first: int
) -> Iterator[tuple[int, Outputs]]:
    prior_y = y_prior_root(model)
    epochs: list[Epoch] = []
    for j, epoch in enumerate(variant(model, first)):
        epochs.append(epoch)
        if j >= first and not only_smoothed:
            yield j, epoch.belief.solution(model).outputs(prior_y, model.ops) | {"residual_sum": epoch.total}
    for j, solution in zip(reversed(range(len(epochs))), smoother.run(model, epochs, first), strict=True):
        yield j, as_smoothed(solution.outputs(prior_y, model.ops))


def run_errors(
    case: Case,
    answer: Answer,
    precision: str,
    levels: Array,
    trial: Trial,
    stop: Callable[[dict[Key, Array], list[int]], bool] | None = None,
) -> dict[Key, Array]:
    """The errors by run and epoch, NaN where there is no output. Run i has ``levels[i]`` units of noise.

    `stop` is shown the errors so far and the epochs just measured, and says whether to end the runs there.
    """
    yardstick = Yardstick(answer.outputs)
    arrays = case.arrays()
    rng = np.random.default_rng(1975)
    errors: dict[Key, Array] = {}
    entries = case.n * max(case.n * case.n_epochs, int(np.bincount(case.epoch).max(initial=0)))
    at_once = max(_ENTRIES_AT_ONCE // entries, 1)
    with np.errstate(all="ignore"):
        for start in range(0, len(levels), at_once):
            runs = slice(start, start + at_once)
            ops = Noisy(levels[runs] * rounding_unit(precision), PRECISIONS[precision], rng)
            results = trial(Model(case, arrays, ops), answer.first_determined)
            batch_size = max(_ENTRIES_MEASURED_AT_ONCE // (len(ops.levels) * case.n**2), 1)
            for epochs, outputs in _batches(results, batch_size):
                for key, measured in _measured(outputs, epochs, yardstick):
                    if key not in errors:
                        errors[key] = np.full((len(levels), case.n_epochs), np.nan)
                    errors[key][runs, epochs] = measured
                if stop is not None and stop(errors, epochs):
                    break
    return errors


def _batches(results: Iterator[tuple[int, Outputs]], size: int) -> Iterator[tuple[list[int], Outputs]]:
    """Successive epochs that have the same outputs, stacked by run and then by epoch."""
    epochs: list[int] = []
    batch: list[Outputs] = []

    def joined() -> Outputs:
        return {name: np.stack([outputs[name] for outputs in batch], axis=1) for name in batch[0]}

    for j, outputs in results:
        if batch and (len(batch) == size or outputs.keys() != batch[0].keys()):
            yield epochs, joined()
            epochs = []
            batch = []
        epochs.append(j)
        batch.append(outputs)
    yield epochs, joined()


def _measured(outputs: Outputs, epochs: list[int], yardstick: Yardstick) -> Iterator[tuple[Key, Array]]:
    for name, values in outputs.items():
        output = OUTPUTS[name]
        if output.measure not in ROOTS:
            yield Key(name, "entries"), yardstick.worst_entry(name, values, epochs)
        if output.has_thin_measure:
            yield Key(name, "thin"), yardstick.thin(name, values, epochs)

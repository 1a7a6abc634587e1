"""The filters and smoothers whose noisy runs make up the budget of a standard."""

import functools
from collections.abc import Callable, Iterator

from .algorithms._base import Filter
from .basis import pivoted
from .model import Model
from .noisy import Noisy
from .rounded_form import RoundedForm
from .smoothers._base import Smoother
from .solution import Outputs, as_smoothed, y_prior_root
from .srif import filter_and_smooth
from .standards import ALGORITHMS, DEFAULT_STANDARD, SMOOTHERS, Standard

Trial = Callable[[Model[Noisy], int], Iterator[tuple[int, Outputs]]]
"""From a model, and the first epoch at which its state is determined, to ``(epoch, outputs)``."""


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
    rounded = RoundedForm(model.case, model.arrays, model.ops, model.wanted, model.on_disk)
    return filter_and_smooth(rounded, first, pivoted)


def _paired(
    variant: Filter, smoother: Smoother, only_smoothed: bool, model: Model[Noisy], first: int
) -> Iterator[tuple[int, Outputs]]:
    if only_smoothed and not model.smooths:
        return
    prior_y = y_prior_root(model)
    epochs = model.new_trail()
    for j, epoch in enumerate(variant(model, first)):
        if model.smooths:
            epochs.append(epoch)
        if j >= first and not only_smoothed:
            yield j, epoch.belief.solution(model).outputs(prior_y, model.ops) | {"residual_sum": epoch.total}
    if not model.smooths:
        return
    for j, solution in zip(reversed(range(len(epochs))), smoother.run(model, epochs, first), strict=True):
        yield j, as_smoothed(solution.outputs(prior_y, model.ops))

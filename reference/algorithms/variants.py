"""The filters and smoothers whose noisy runs make up the budget of a standard."""

import functools
import itertools
from collections.abc import Callable, Iterator
from dataclasses import fields, replace

from ..arithmetic.noisy import Noisy
from ..arithmetic.protocol import Numbers
from ..srif import schmidt
from ..srif.innovations import residuals
from ..srif.model import Model
from ..srif.outputs import filter_and_smooth
from ..srif.pivoting import pivoted
from ..srif.solution import LAG_COVARIANCE, Outputs, as_smoothed, y_prior_root
from .output_variants import OwnInnovations, smoothed
from .parts.filtering import Algorithm, Filter
from .parts.rounded_inputs import RoundedForm
from .parts.schmidt_in_an_srif import of_srif
from .smoothers._base import Smoothed, Smoother
from .standards import ALGORITHMS, DEFAULT_STANDARD, SMOOTHERS, Standard

Variant = Callable[[Model[Noisy]], Iterator[tuple[int, Outputs]]]
"""Runs one filter and smoother on a model, and yields ``(epoch, outputs)``."""


def variants_of(standard: Standard) -> list[Variant]:
    """Each variant of the standard's algorithm, paired with the standard's smoother."""
    algorithm = ALGORITHMS[standard.algorithm]
    if algorithm.choice is not None and standard.smoother == DEFAULT_STANDARD.smoother:
        (of_schmidt,) = algorithm.schmidt
        return [functools.partial(filter_and_smooth, choice=algorithm.choice, schmidt_filter=of_schmidt)]
    smoother = SMOOTHERS[standard.smoother]
    return [
        functools.partial(_paired, algorithm, variant, of_schmidt, smoother)
        for variant, of_schmidt in itertools.zip_longest(algorithm.variants, algorithm.schmidt)
    ]


def on_rounded_form(model: Model[Noisy]) -> Iterator[tuple[int, Outputs]]:
    """The variant for an adapter that asks for the covariance form: an SRIF on a rounded P0 and Q."""
    rounded = RoundedForm(**{field.name: getattr(model, field.name) for field in fields(model)})
    return filter_and_smooth(rounded, pivoted, functools.partial(of_srif, pivoted))


def _paired(
    algorithm: Algorithm,
    variant: Filter,
    schmidt_filter: schmidt.Filter | None,
    smoother: Smoother,
    model: Model[Noisy],
) -> Iterator[tuple[int, Outputs]]:
    """Run a `variant` of the filter and then the `smoother`, and yield ``(epoch, outputs)``.

    The default algorithm's filter is in every budget already, so for it only smoothed outputs are yielded.
    """
    only_smoothed = algorithm.name == DEFAULT_STANDARD.algorithm
    if only_smoothed and not model.smooths:
        return
    with_own_noise = model.with_own_noise
    prior_y = y_prior_root(model)
    innovations = OwnInnovations(algorithm, with_own_noise)
    of_schmidt = schmidt.outputs(with_own_noise, None if only_smoothed else schmidt_filter)
    epochs = model.new_history()
    for j, epoch in enumerate(variant(model)):
        if model.smooths:
            epochs.append(replace(epoch, before=None))
        if only_smoothed or not model.determinacy.filtered[j]:
            continue
        subspace = model.free_states.filtered[j]
        solution = epoch.state.solution(model, subspace)
        outputs = solution.outputs(prior_y, model.ops) | {"residual_sum": epoch.total}
        if epoch.before is not None and innovations.are_wanted(j):
            before = epoch.before.gaussian(with_own_noise, model.free_states.predicted[j])
            outputs |= innovations.outputs(
                j, before, epoch.state.gaussian(with_own_noise, subspace), epoch.total
            )
        yield j, outputs | residuals(with_own_noise, j, solution.X) | next(of_schmidt)
    if model.smooths:
        yield from _smoothed_outputs(smoothed(algorithm, smoother, model, epochs), model, prior_y)


def _smoothed_outputs(
    results: Iterator[Smoothed], model: Model[Noisy], prior_y: Numbers | None
) -> Iterator[tuple[int, Outputs]]:
    for j, (solution, lag) in zip(reversed(range(model.case.n_epochs)), results, strict=True):
        outputs = as_smoothed(
            solution.outputs(prior_y, model.ops) | residuals(model.with_own_noise, j, solution.X)
        )
        yield j, outputs if lag is None else outputs | {LAG_COVARIANCE: lag}

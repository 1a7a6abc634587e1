"""The filters and smoothers whose noisy runs make up the budget of a standard."""

import functools
import itertools
from collections.abc import Callable, Iterator
from dataclasses import fields, replace

from ..arithmetic.noisy import Noisy
from ..arithmetic.protocol import Numbers
from ..batches.windows import Batch, Window
from ..srif import schmidt
from ..srif.model import Model
from ..srif.outputs import batch_of, filter_and_smooth, in_batches
from ..srif.pivoting import pivoted
from ..srif.solution import LAG_COVARIANCE, Outputs, as_smoothed, y_prior_root
from .output_variants import OwnInnovations, smoothed
from .parts.filter_state import FilterState
from .parts.filtering import Algorithm, Filter
from .parts.rounded_inputs import RoundedForm
from .parts.schmidt_in_an_srif import of_srif
from .smoothers._base import Smoothed, Smoother
from .standards import ALGORITHMS, DEFAULT_STANDARD, SMOOTHERS, Standard

Variant = Callable[[Model[Noisy]], Iterator[Window]]
"""Runs one filter and smoother on a model, and yields their outputs."""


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


def on_rounded_form(model: Model[Noisy]) -> Iterator[Window]:
    """The variant for an adapter that asks for the covariance form: an SRIF on a rounded P0 and Q."""
    rounded = RoundedForm(**{field.name: getattr(model, field.name) for field in fields(model)})
    return filter_and_smooth(rounded, pivoted, functools.partial(of_srif, pivoted))


def _paired(
    algorithm: Algorithm,
    variant: Filter,
    schmidt_filter: schmidt.Filter | None,
    smoother: Smoother,
    model: Model[Noisy],
) -> Iterator[Window]:
    """Run a `variant` of the filter and then the `smoother`, and yield their outputs.

    The default algorithm's filter is in every budget already, so for it only smoothed outputs are yielded.
    """
    only_smoothed = algorithm.name == DEFAULT_STANDARD.algorithm
    if only_smoothed and not model.smooths:
        return
    prior_y = y_prior_root(model)
    history = model.new_history()

    def filtered() -> Iterator[tuple[int, tuple[FilterState, Outputs]]]:
        innovations = OwnInnovations(algorithm, model.apart("innovations"))
        of_schmidt = schmidt.outputs(model.apart("schmidt"), None if only_smoothed else schmidt_filter)
        for j, epoch in enumerate(variant(model)):
            if model.smooths:
                history.append(replace(epoch, before=None))
            if not only_smoothed and model.determinacy.filtered[j]:
                others = {"residual_sum": epoch.total} | innovations.of(epoch, j) | next(of_schmidt)
                yield j, (epoch.state, others)

    of_outputs = model.apart("filtered")
    for window in in_batches(filtered(), model):
        batches = []
        for epochs, (state, others) in window:
            solution = state.solution(of_outputs.over(epochs), model.free_states.filtered[epochs[0]])
            batches.append(batch_of(solution, of_outputs, epochs, prior_y))
            batches[-1].outputs.update(others)
        yield batches
    if model.smooths:
        yield from _smoothed_outputs(smoothed(algorithm, smoother, model, history), model, prior_y)


def _smoothed_outputs(
    results: Iterator[Smoothed], model: Model[Noisy], prior_y: Numbers | None
) -> Iterator[Window]:
    last = model.case.n_epochs - 1
    # The last epoch has no lag covariance. It stands alone even if none has, so that the noise is the same.
    records = ((j, (*result, j == last)) for j, result in zip(range(last, -1, -1), results, strict=True))
    for window in in_batches(records, model):
        batches = []
        for epochs, (solution, lag, _) in window:
            _, ops, outputs = batch_of(solution, model.apart("smoothed"), epochs, prior_y)
            of_the_lag = {} if lag is None else {LAG_COVARIANCE: lag}
            batches.append(Batch(epochs, ops, as_smoothed(outputs) | of_the_lag))
        yield batches

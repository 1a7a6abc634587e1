"""Every output of the memorandum's filter and smoother, in any arithmetic.

The recursions go epoch by epoch. The outputs are made from what they leave, a batch of epochs at a time.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

from numpy.typing import NDArray

from ...cases.outputs import EVERY_OUTPUT
from ..arithmetic.protocol import Arithmetic, Numbers, gram, transposed
from ..batches.joining import Record, joined, layout
from ..batches.windows import Batch, Window, grouped, laid_out, windows
from . import recursion, schmidt
from .innovations import BeforeAndAfter, Gaussian, Innovations, residuals
from .model import Model, Rows
from .pivoting import Choice
from .solution import LAG_COVARIANCE, Outputs, Solution, as_smoothed, finished, y_prior_root


class _Filtered(NamedTuple):
    """What the filter leaves at an epoch. It has the array `before` the rows only if that is needed."""

    rows: Rows
    before: Rows | None
    total: Numbers
    Lambda: Numbers | None
    of_schmidt: Outputs


def true_outputs(model: Model[Arithmetic], choice: Choice) -> Iterator[tuple[slice, dict[str, NDArray[Any]]]]:
    """Yield some epochs and their outputs, as a reference stores them. Each has an axis of runs first."""
    for window in filter_and_smooth(model, choice):
        stored = [batch._replace(outputs=finished(batch, model)) for batch in window]
        yield laid_out(stored, model.case, EVERY_OUTPUT)


def filter_and_smooth(
    model: Model[Arithmetic], choice: Choice, schmidt_filter: schmidt.Filter | None = schmidt.by_least_squares
) -> Iterator[Window]:
    """Yield the outputs: filtered where the state is determined, then smoothed backwards."""
    prior_y = y_prior_root(model)
    innovations = Innovations(model.apart("innovations"))
    history = model.new_history()
    last: list[Rows] = []

    def filtered() -> Iterator[tuple[int, _Filtered]]:
        of_schmidt = schmidt.outputs(model.apart("schmidt"), schmidt_filter)
        before = model.apart("prior").triangular_prior() if innovations.are_wanted(0) else None
        for j, epoch in enumerate(recursion.forward(model, choice)):
            if model.smooths:
                history.append(recursion.SmootherInput(epoch.Lambda, epoch.measured, epoch.stored))
            if model.determinacy.filtered[j]:
                before = before if innovations.are_wanted(j) else None
                yield j, _Filtered(epoch.updated, before, epoch.total, epoch.Lambda, next(of_schmidt))
            before = epoch.predicted
            last[:] = [epoch.updated]

    for window in in_batches(filtered(), model):
        yield _filtered_outputs(window, model.apart("filtered"), innovations, prior_y)
    if model.smooths:
        yield from _smoothed_outputs(recursion.solve(last[0], model), history, model, prior_y)


def in_batches(
    records: Iterator[tuple[int, Record]], model: Model[Arithmetic]
) -> Iterator[list[tuple[list[int], Record]]]:
    """For each window of a recursion's `records`, its batches: some epochs, and their records joined."""
    free_states = model.free_states
    for window in windows(records, model.window, model.determinacy):
        kinds = {j: (model.kind_of(j), layout(record)) for j, record in window.items()}
        if model.case.active is not None:
            kinds = {j: (kind, tuple(free_states.filtered[j].free)) for j, kind in kinds.items()}
        groups = grouped(window, kinds.get)
        yield [(epochs, joined([window[j] for j in epochs], model.ops)) for epochs in groups]


def batch_of(
    solution: Solution, model: Model[Arithmetic], epochs: list[int], prior_y: Numbers | None
) -> Batch:
    """The outputs that a `solution` at these `epochs` gives by itself, under their filtered names."""
    model = model.over(epochs)
    outputs = solution.outputs(joined([prior_y] * len(epochs), model.ops), model.ops)
    return Batch(epochs, model.ops, outputs | residuals(model, epochs, solution.X))


def _filtered_outputs(
    window: list[tuple[list[int], _Filtered]],
    model: Model[Arithmetic],
    innovations: Innovations,
    prior_y: Numbers | None,
) -> Window:
    batches = []
    updates = []
    for epochs, filtered in window:
        solution = recursion.solve(filtered.rows, model.over(epochs))
        batch = batch_of(solution.squared(), model, epochs, prior_y)
        batch.outputs.update(filtered.of_schmidt, residual_sum=filtered.total)
        if filtered.Lambda is not None:
            actual = solution.root[..., filtered.rows.reduced_state.free] @ filtered.Lambda
            batch.outputs["actual_covariance"] = gram(actual)  # Eq. 5-4
        if filtered.before is not None:
            before = Gaussian(*recursion.mean_and_root(filtered.before, innovations.model.over(epochs).ops))
            updates.append(
                BeforeAndAfter(epochs, before, Gaussian(solution.X, solution.root), filtered.total)
            )
        batches.append(batch)
    for batch, outputs in zip(batches, innovations.outputs(updates), strict=bool(updates)):
        batch.outputs.update(outputs)
    return batches


def _smoothed_outputs(
    last: recursion.Factored, history: Any, model: Model[Arithmetic], prior_y: Numbers | None
) -> Iterator[Window]:
    def smoothed() -> Iterator[tuple[int, tuple[recursion.Factored, Any, Any, Any]]]:
        later_root = None
        results = recursion.smooth(last, history, model)
        for j, (solution, actual, by_next) in zip(reversed(range(len(history))), results, strict=True):
            yield j, (solution, None if actual is None else gram(actual), by_next, later_root)
            later_root = solution.root

    of_outputs = model.apart("smoothed")
    for window in in_batches(smoothed(), model):
        batches = []
        for epochs, (solution, actual_covariance, by_next, later_root) in window:
            _, ops, outputs = batch_of(solution.squared(), of_outputs, epochs, prior_y)
            if actual_covariance is not None:
                outputs["actual_covariance"] = actual_covariance
            outputs = as_smoothed(outputs)
            if later_root is not None and LAG_COVARIANCE in model.outputs:
                outputs[LAG_COVARIANCE] = _lag_covariance(later_root, by_next, ops)
            batches.append(Batch(epochs, ops, outputs))
        yield batches


def _lag_covariance(later_root: Numbers, by_next: Numbers | None, ops: Arithmetic) -> Numbers:
    """The smoothed covariance of X' with X.

    The error of X is `by_next` times that of X', plus noise that is independent of it.
    """
    carried = later_root if by_next is None else ops.product(by_next, later_root)
    return ops.product(later_root, transposed(carried))

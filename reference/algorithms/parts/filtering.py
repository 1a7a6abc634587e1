"""What an algorithm is, and the loop that the filters on a covariance or its factor share."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from ....cases.model.free_states import Subspace
from ...arithmetic.noisy import Noisy
from ...arithmetic.protocol import Numbers, transposed
from ...batches.windows import rows_of
from ...srif import recursion
from ...srif.covariance_time_update import Transition
from ...srif.innovations import Gaussian
from ...srif.model import Model, Rows
from ...srif.pivoting import Choice, pivoted
from ...srif.schmidt import Filter as SchmidtFilter
from .covariance_updates import Update
from .filter_state import Factor, FilterEpoch, Information, Moments

Filter = Callable[[Model[Noisy]], Iterator[FilterEpoch]]
"""Runs a filter on a model, and yields every epoch."""

FromEpoch = Callable[[Model[Noisy], int, Gaussian, Gaussian], Numbers]
"""Computes an output of one epoch's rows from the model, the epoch, and the state before and after them."""
InverseFree = Callable[
    [Model[Noisy], Sequence[FilterEpoch]], Iterator[tuple[Factor | Moments, Numbers | None]]
]
"""Takes a filter's epochs, and yields the smoothed state and lag covariance, from the last epoch back."""

Blocks = tuple[tuple[Numbers, Numbers, Numbers], ...]
Held = TypeVar("Held", Factor, Moments)

_TALLEST_BLOCK = 128
"""A taller epoch is taken in parts, since a block costs the cube of its rows."""


@dataclass(frozen=True)
class Algorithm:
    """One algorithm that a filter can declare, and how the budget runs it.

    Attributes:
        name: As ``--algorithm`` takes it.
        description: Which filters it covers.
        noun: What a message calls such a filter.
        smoother: The name of the smoother that usually goes with it.
        variants: The ways of writing it that round differently. Its budget covers them all.
        needs_prior: Whether it cannot start from a singular prior.
        choice: For an SRIF, how it picks the basis of a time update.
        schmidt: The Schmidt filter that goes with each variant. With none, Schmidt's outputs get the budget
            of the algorithm's own estimate and covariance.
        gain: How it makes an epoch's gain, if that can lose more than ``P Aᵀ R⁻¹`` does.
        share: How it makes an epoch's term of Σ for the likelihood, if that can lose more than its Σ does.
        inverse_free: Its smoother that inverts no predicted covariance, if it has one.
        updates: For a covariance filter, the measurement update of each variant. Its steps can be judged.
    """

    name: str
    description: str
    noun: str
    smoother: str
    variants: tuple[Filter, ...]
    needs_prior: bool = False
    choice: Choice | None = None
    schmidt: tuple[SchmidtFilter, ...] = ()
    gain: FromEpoch | None = None
    share: FromEpoch | None = None
    inverse_free: InverseFree | None = None
    updates: tuple[Update, ...] = ()


def srif_epochs(choice: Choice, model: Model[Noisy]) -> Iterator[FilterEpoch]:
    """Run the SRIF, and yield every epoch. `choice` picks the basis of each time update."""
    before = Information(model.apart("prior").triangular_prior())
    for epoch in recursion.forward(model, choice):
        predicted = Information(epoch.predicted)
        yield FilterEpoch(Information(epoch.updated), epoch.total, before, epoch.stored, predicted)
        before = predicted


def run_filter(
    model: Model[Noisy],
    start: Callable[[Information, Model[Noisy], Subspace], Held],
    measure: Callable[[Held, Model[Noisy], int], tuple[Held, Numbers]],
) -> Iterator[FilterEpoch]:
    """Run a filter on a covariance or its root, and yield every epoch.

    `start` converts an information array to the filter's own form. `measure` is its measurement update, and
    also returns the epoch's term of Σ. A state with no prior has no covariance, so an SRIF runs until the
    state is determined.
    """
    ops = model.ops
    determinacy = model.determinacy
    total = None
    predicted: Held | Rows = model.prior()
    if determinacy.predicted[0]:
        predicted = start(Information(model.triangular_prior()), model, model.free_states.predicted[0])
    for j in range(model.case.n_epochs):
        subspace = model.free_states.filtered[j]
        if isinstance(predicted, Rows):
            before = None
            rows, square, _ = recursion.measurement_update(predicted, model, j)
            share = square[:, 0, 0]
            state = (
                start(Information(rows), model, subspace) if determinacy.filtered[j] else Information(rows)
            )
        else:
            before = predicted
            state, share = measure(predicted, model, j)
        total = share if total is None else added(total, share, ops)
        if j == model.case.n_epochs - 1:
            yield FilterEpoch(state, total, before)
        elif determinacy.predicted[j + 1] and not isinstance(state, Information):
            yield FilterEpoch(state, total, before)
            predicted = state.predicted(Transition.of(model, j), ops)
        else:
            predicted = state.information(model, subspace).rows
            stored = None
            if model.moves(j):
                predicted, stored = recursion.time_update(predicted, model, j, pivoted)
            yield FilterEpoch(state, total, before, stored)


def single_rows(model: Model[Noisy], j: int) -> Iterator[tuple[Numbers, Numbers, Numbers]]:
    """Epoch j's whitened measurements one at a time: h (1×n), z (1×1), and its variance, 1 or 0 (1×1)."""
    whitened = model.ops.rounded(model.whitened(j))
    are_exact = (model.case.sigma[model.case.rows(j)] == 0).tolist()
    stated = model.measurements([j]).stated if any(are_exact) else whitened
    variances = [model.ops.exact(np.full((1, 1), variance)) for variance in (1.0, 0.0)]
    for i, is_exact in enumerate(are_exact):
        row = (stated if is_exact else whitened)[:, i : i + 1]
        yield row[..., :-1], row[..., -1:], variances[is_exact]


def blocks(model: Model[Noisy], j: int) -> Blocks:
    """Epoch j's measurements together, as they are stated: H (m×n), z (m×1), and a lower root of R (m×m)."""
    return model.prepared(j, _blocks)


def covariance_blocks(model: Model[Noisy], j: int) -> Blocks:
    """As `blocks`, with R itself."""
    return model.prepared(j, _covariance_blocks)


def _blocks(model: Model[Noisy], epochs: list[int]) -> Blocks:
    case = model.case
    ops = model.ops
    every_row = rows_of(case, epochs)
    count = every_row.shape[1]
    height = _TALLEST_BLOCK if case.corr is None else max(count, 1)
    found = []
    for start in range(0, count, height):
        rows = every_row[:, start : start + height]
        if case.corr is None:
            unit_root = ops.exact(np.eye(rows.shape[1]))
        else:
            unit_root = ops.cholesky(ops.rounded(ops.by_epoch(case.corr[rows, :count])))
        R_root = ops.by_epoch(case.sigma[rows, None]) * unit_root
        found.append((ops.by_epoch(case.A[rows]), ops.by_epoch(case.z[rows, None]), R_root))
    return tuple(found)


def _covariance_blocks(model: Model[Noisy], epochs: list[int]) -> Blocks:
    return tuple((H, z, model.ops.product(root, transposed(root))) for H, z, root in _blocks(model, epochs))


def added(total: Numbers, share: Numbers, ops: Noisy) -> Numbers:
    """Σ plus one more term, rounded. Over a long arc these roundings outweigh all its others."""
    return ops.rounded((total + share)[:, None, None])[:, 0, 0]


def no_share(ops: Noisy) -> Numbers:
    """Zero: Σ before any measurement."""
    return ops.exact(np.zeros(()))

"""What an algorithm is, and the loop that the filters on a covariance or its factor share."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from ...cases.forms import correlation
from ...cases.freedom import Stage
from .. import srif
from ..arithmetic import Numbers
from ..basis import Choice, pivoted
from ..beliefs import Epoch, Factor, Information, Moments
from ..model import Model, Rows
from ..noisy import Noisy
from ..prediction import Transition
from ..schmidt import Filter as SchmidtFilter

Filter = Callable[[Model[Noisy]], Iterator[Epoch]]
"""From a model to every epoch."""

Held = TypeVar("Held", Factor, Moments)

_TALLEST_BLOCK = 128
"""A taller epoch is taken in parts, since a block costs the cube of its rows."""


@dataclass(frozen=True)
class Algorithm:
    """A family of filters.

    Attributes:
        name: As ``--algorithm`` takes it.
        description: Which filters it covers.
        noun: One of them, in a sentence.
        smoother: The name of the smoother that usually goes with it.
        variants: The ways of writing it that round differently. Its budget covers them all.
        needs_prior: Whether it cannot start from a singular prior.
        choice: For an SRIF, how it picks the basis of a time update.
        schmidt: The Schmidt filter that goes with it, if that loses more than the default algorithm's.
    """

    name: str
    description: str
    noun: str
    smoother: str
    variants: tuple[Filter, ...]
    needs_prior: bool = False
    choice: Choice | None = None
    schmidt: SchmidtFilter | None = None


def srif_epochs(choice: Choice, model: Model[Noisy]) -> Iterator[Epoch]:
    before = Information(model.aside.triangular_prior())
    for epoch in srif.forward(model, choice):
        predicted = Information(epoch.predicted)
        yield Epoch(Information(epoch.updated), epoch.total, before, epoch.stored, predicted)
        before = predicted


def recursion(
    model: Model[Noisy],
    start: Callable[[Information, Model[Noisy], Stage], Held],
    measure: Callable[[Held, Model[Noisy], int], tuple[Held, Numbers]],
) -> Iterator[Epoch]:
    """A filter from its measurement update, which also gives the epoch's share of Σ.

    A state with no prior has no covariance, so there an SRIF takes over until the state is determined.
    """
    ops = model.ops
    determinacy = model.determinacy
    total = None
    predicted: Held | Rows = model.prior()
    if determinacy.predicted[0]:
        predicted = start(Information(model.triangular_prior()), model, model.freedom.predicted[0])
    for j in range(model.case.n_epochs):
        stage = model.freedom.filtered[j]
        if isinstance(predicted, Rows):
            before = None
            rows, square, _ = srif.measurement_update(predicted, model, j)
            share = square[:, 0, 0]
            belief = start(Information(rows), model, stage) if determinacy.filtered[j] else Information(rows)
        else:
            before = predicted
            belief, share = measure(predicted, model, j)
        total = share if total is None else added(total, share, ops)
        if j == model.case.n_epochs - 1:
            yield Epoch(belief, total, before)
        elif determinacy.predicted[j + 1] and not isinstance(belief, Information):
            yield Epoch(belief, total, before)
            predicted = belief.predicted(Transition.of(model, j), ops)
        else:
            predicted = belief.information(model, stage).rows
            stored = None
            if model.moves(j):
                predicted, stored = srif.time_update(predicted, model, j, pivoted)
            yield Epoch(belief, total, before, stored)


def single_rows(model: Model[Noisy], j: int) -> Iterator[tuple[Numbers, Numbers, Numbers]]:
    """Epoch j's whitened measurements one at a time: h (1×n), z (1×1), and its variance, 1 or 0 (1×1)."""
    measurements = model.measurements(j)
    whitened = model.ops.rounded(measurements.whitened)
    variances = [model.ops.exact(np.full((1, 1), variance)) for variance in (1.0, 0.0)]
    for i, is_exact in enumerate(measurements.is_exact.tolist()):
        row = (measurements.stated if is_exact else whitened)[:, i : i + 1]
        yield row[..., :-1], row[..., -1:], variances[is_exact]


def blocks(model: Model[Noisy], j: int) -> Iterator[tuple[Numbers, Numbers, Numbers]]:
    """Epoch j's measurements together, as they are stated: H (m×n), z (m×1), and a lower root of R (m×m)."""
    case = model.case
    ops = model.ops
    span = case.rows(j)
    corr = correlation(case, j)
    height = _TALLEST_BLOCK if corr is None else max(len(corr), 1)
    for start in range(span.start, span.stop, height):
        rows = slice(start, min(start + height, span.stop))
        sigma = case.sigma[rows]
        unit_root = (
            ops.exact(np.eye(len(sigma))) if corr is None else ops.cholesky(ops.rounded(ops.exact(corr)))
        )
        yield ops.exact(case.A[rows]), ops.exact(case.z[rows, None]), ops.exact(sigma[:, None]) * unit_root


def innovation(H: Numbers, z: Numbers, x: Numbers, ops: Noisy) -> Numbers:
    return ops.rounded(z - ops.product(H, x))


def added(total: Numbers, share: Numbers, ops: Noisy) -> Numbers:
    """Σ with one more term. Over a long arc these roundings come to more than all the others."""
    return ops.rounded((total + share)[:, None, None])[:, 0, 0]


def no_share(ops: Noisy) -> Numbers:
    """Σ of no measurements."""
    return ops.exact(np.zeros(()))

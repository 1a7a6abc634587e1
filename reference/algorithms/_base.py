"""What an algorithm is, and the loop that the filters on a covariance or its factor share."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from ...cases import exact
from ...cases.forms import correlation
from .. import srif
from ..arithmetic import Numbers
from ..basis import Choice, pivoted
from ..beliefs import Epoch, Factor, Information, Moments
from ..model import Model
from ..noisy import Noisy
from ..prediction import Transition

Filter = Callable[[Model[Noisy], int], Iterator[Epoch]]
"""From a model, and the first epoch at which its state is determined, to every epoch."""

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
    """

    name: str
    description: str
    noun: str
    smoother: str
    variants: tuple[Filter, ...]
    needs_prior: bool = False
    choice: Choice | None = None


def srif_epochs(choice: Choice, model: Model[Noisy], first: int) -> Iterator[Epoch]:
    for epoch in srif.forward(model, choice):
        yield Epoch(Information(epoch.array), epoch.total, epoch.stored, Information(epoch.predicted))


def recursion(
    model: Model[Noisy],
    first: int,
    start: Callable[[Information, Model[Noisy]], Held],
    measure: Callable[[Held, Model[Noisy], int], tuple[Held, Numbers]],
    predict: Callable[[Transition, Held], Held],
) -> Iterator[Epoch]:
    """A filter from its two updates. `measure` also gives the epoch's share of Σ.

    A singular prior has no covariance, so there an SRIF runs until the state is determined.
    """
    if exact.rank(model.case.R0) == model.case.n:
        belief, total = measure(start(_prior(model), model), model, 0)
    else:
        opening = srif_epochs(pivoted, model, first)
        for _ in range(first):
            yield next(opening)
        determined = next(opening)
        belief = start(determined.belief.information(model), model)
        total = determined.total
    yield Epoch(belief, total)
    for j in range(first + 1, model.case.n_epochs):
        belief, share = measure(predict(Transition.of(model, j - 1), belief), model, j)
        total = added(total, share, model.ops)
        yield Epoch(belief, total)


def prior_estimate(model: Model[Noisy]) -> Numbers | None:
    """None if the prior is singular."""
    if exact.rank(model.case.R0) < model.case.n:
        return None
    return _prior(model).factor(model).x


def _prior(model: Model[Noisy]) -> Information:
    """A prior that is triangular already keeps its zeros, as it does in the forms that filters are given."""
    if np.tril(model.case.R0, -1).any():
        return Information(model.ops.triangularise(model.prior(), False)[0])
    return Information(model.prior())


def single_rows(model: Model[Noisy], j: int) -> Iterator[tuple[Numbers, Numbers]]:
    """Epoch j's whitened measurements one at a time: h (1×n) and z (1×1), whose variance is 1."""
    data = model.ops.rounded(model.measurements(j)[0])
    for i in range(data.shape[1]):
        yield data[:, i : i + 1, :-1], data[:, i : i + 1, -1:]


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

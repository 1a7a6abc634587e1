"""Filters on the covariance itself, which keep it symmetric: `joseph`, `short-form`, and `kalman` for any.

The short form errs by a rounding of P before the update. So it loses the digits by which a measurement
shrinks a variance, and breaks down when that is all of them. Joseph's form loses only what P cannot hold.
"""

import functools
from collections.abc import Iterator

from ..arithmetic.noisy import Noisy
from ..arithmetic.protocol import Numbers, gram, stacked, transposed
from ..srif.covariance_time_update import Transition
from ..srif.innovations import Gaussian
from ..srif.model import Model
from .parts.covariance_updates import Update, joseph_form, short_form, stabilised_form
from .parts.filter_state import FilterEpoch, Information, Moments
from .parts.filtering import Algorithm, added, covariance_blocks, no_share, run_filter, single_rows
from .parts.inverse_free import by_adjoint


def _filter(update: Update, model: Model[Noisy]) -> Iterator[FilterEpoch]:
    return run_filter(model, Information.moments, functools.partial(_measure, update))


def _measure(update: Update, state: Moments, model: Model[Noisy], j: int) -> tuple[Moments, Numbers]:
    ops = model.ops
    total = no_share(ops)
    for H, z, R in single_rows(model, j) if update.by_rows else covariance_blocks(model, j):
        state, _, share = update.of(state, H, z, R, ops)
        total = added(total, share, ops)
    return state, total


def _block_gain(update: Update, model: Model[Noisy], j: int, before: Gaussian, after: Gaussian) -> Numbers:
    """``P⁻ Hᵀ S⁻¹``, transposed. Where an epoch is taken in parts, each part corrects the earlier gains."""
    ops = model.ops
    P = gram(before.root) if before.P is None else before.P
    gain = P[:, :0]
    for H, _, R in covariance_blocks(model, j):
        K = update.gain(P, H, R, ops)
        gain = stacked(gain - gain @ transposed(H) @ transposed(K), transposed(K))
        P = ops.symmetric(update.form(P, K, H, R, ops))
    return gain


def _schmidt(
    update: Update, model: Model[Noisy], x: Numbers, S: Numbers
) -> Iterator[tuple[Numbers, Numbers]]:
    """The variant's own update, after which y is as it was."""
    state = Moments(x, model.ops.symmetric(gram(S)))
    for j in range(model.case.n_epochs):
        if j:
            state = state.predicted(Transition.of(model, j - 1), model.ops)
        optimal, _ = _measure(update, state, model, j)
        state = optimal.with_y_of(state, model.case.q)
        yield state.x, state.P


def _algorithm(name: str, description: str, noun: str, *updates: Update) -> Algorithm:
    """The first of the `updates` takes its rows as a block, and makes the gain."""
    return Algorithm(
        name=name,
        description=description,
        noun=noun,
        smoother="rts",
        variants=tuple(functools.partial(_filter, update) for update in updates),
        needs_prior=True,
        schmidt=tuple(functools.partial(_schmidt, update) for update in updates),
        gain=functools.partial(_block_gain, updates[0]),
        inverse_free=by_adjoint,
        updates=updates,
    )


JOSEPH = _algorithm(
    "joseph",
    "A covariance filter in Joseph's form, by rows or in blocks",
    "a covariance filter in Joseph's form",
    Update(joseph_form, by_rows=False),
    Update(joseph_form, by_rows=True),
    Update(stabilised_form, by_rows=True),
)
SHORT_FORM = _algorithm(
    "short-form",
    "A covariance filter in short form that solves for its gain, and forms no inverse of S",
    "a covariance filter in short form",
    Update(short_form, by_rows=False, inverts=False),
    Update(short_form, by_rows=True),
)
ALGORITHM = _algorithm(
    "kalman",
    "Any covariance filter that keeps P symmetric: either form, even with an explicit inverse of S",
    "a covariance filter",
    Update(short_form, by_rows=False),
    Update(joseph_form, by_rows=False),
    Update(short_form, by_rows=True),
    Update(joseph_form, by_rows=True),
)

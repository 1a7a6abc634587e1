"""Schmidt's filter as an SRIF would run it, holding an information array between updates.

That form loses the digits that the SRIF's own covariance loses, which one on a covariance root may keep.
"""

import functools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...arithmetic.noisy import Noisy
from ...arithmetic.protocol import Numbers, gram, side_by_side, stacked, upper_root
from ...srif import recursion
from ...srif.model import Model, Rows
from ...srif.pivoting import Choice
from ...srif.schmidt import Filter, by_arrays, by_least_squares


def of_srif(choice: Choice, model: Model[Noisy], x: Numbers, S: Numbers) -> Iterator[tuple[Numbers, Numbers]]:
    """Schmidt's filter for an SRIF's budget: the runs are divided among three ways of writing it.

    One holds the information array, and two a covariance root. Each can lose digits that the others keep.
    Where something is known exactly there is no information array, and only the last two run.
    """
    ways: list[Filter] = [by_least_squares, by_arrays]
    if not model.free_states.is_exact:
        ways.append(functools.partial(_in_the_array, choice))
    turns = model.ops.in_turn(len(ways)).ravel()
    filters = []
    for turn in np.unique(turns):
        runs = turns == turn
        filters.append(ways[turn](replace(model, ops=model.ops.of_runs(runs)), x[runs], S[runs]))
    places = np.argsort(np.argsort(turns, kind="stable"))
    for epoch in zip(*filters, strict=True):
        estimates, covariances = zip(*epoch, strict=True)
        yield np.concatenate(estimates)[places], np.concatenate(covariances)[places]


def _in_the_array(
    choice: Choice, model: Model[Noisy], x: Numbers, S: Numbers
) -> Iterator[tuple[Numbers, Numbers]]:
    """Schmidt's filter on the information array. It starts from the prior's array, not from `x` and `S`."""
    rows = model.triangular_prior()
    for j in range(model.case.n_epochs):
        if j and model.moves(j - 1):
            rows, _ = recursion.time_update(rows, model, j - 1, choice)
        if len(model.case.z[model.case.rows(j)]):
            rows = _measurement_update(rows, model, j)
        x, S = recursion.mean_and_root(rows, model.ops)
        yield x, gram(S)


def _measurement_update(rows: Rows, model: Model[Noisy], j: int) -> Rows:
    """Schmidt's update: p and x get the optimal errors, which Qᵀ gives, and y keeps its error."""
    ops = model.ops
    r = len(rows.reduced_state.free)
    array = stacked(rows.array, rows.reduced_state.on_free(model.whitened(j), ops))
    reduced, Qt = ops.triangularise(array, True)
    optimal = ops.solve_upper(reduced[:, :r, :r], side_by_side(Qt[:, :r], reduced[:, :r, r:]))
    prior_noise = ops.exact(np.eye(r, array.shape[-2]))
    kept = ops.solve_upper(rows.array[..., :r], side_by_side(prior_noise, rows.array[..., r:]))
    is_y = np.greater_equal(rows.reduced_state.free, model.case.q)[:, None]
    both = np.where(is_y, kept, optimal)
    S = upper_root(both[..., :-1], ops)
    return Rows(ops.solve_upper(S, side_by_side(ops.exact(np.eye(r)), both[..., -1:])), rows.reduced_state)

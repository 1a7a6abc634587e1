"""What one step may round: the budget's own updates, run with noise on a stack of steps."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from ...cases.outputs import OUTPUTS, Index
from ...cases.support.arrays import Array
from ..algorithms.parts.covariance_updates import Update, Updated, innovation
from ..algorithms.parts.filter_state import Moments
from ..algorithms.parts.filtering import Algorithm
from ..arithmetic.noise_stream import NoiseStream
from ..arithmetic.noisy import Noisy
from ..arithmetic.protocol import side_by_side, solve_lower, transposed
from ..budget import PRECISIONS, rounding_unit
from .accurate import accurate_step
from .inputs import StepInputs
from .outputs import outputs_of_the_prediction, outputs_of_the_update

RUNS = 8
"""Of each step, in each variant."""
_ORDERS = 24
_ENTRIES_OF_A_STACK = 200_000


def steps_in_a_stack(size: int) -> int:
    """How many steps are run at once, if `size` is the larger of their states and their rows."""
    return max(_ENTRIES_OF_A_STACK // (RUNS * size**2), 1)


def step_budgets(
    step: StepInputs,
    accurate: Mapping[str, Array],
    algorithms: Sequence[Algorithm],
    precision: str,
    enough: Mapping[str, Array] | None = None,
) -> dict[str, dict[str, Array]]:
    """By algorithm and output, each entry's root mean square error in whichever variant loses most.

    It is NaN where rounding could make the innovations' covariance singular. Once a step's budget is `enough`
    in every entry, no further variant is run for it.
    """
    errors_of = _ErrorsByUpdate(step, accurate, precision)
    budgets = {}
    for algorithm in algorithms:
        budget = {name: np.zeros_like(expected) for name, expected in accurate.items()}
        is_open = np.ones(len(step.x), bool)
        for update in algorithm.updates:
            if enough is not None:
                is_open &= _falls_short(budget, enough, len(step.x))
            if not is_open.any():
                break
            for name, errors in errors_of(update, is_open).items():
                budget[name][is_open] = np.maximum(budget[name][is_open], errors)
        budgets[algorithm.name] = budget
    return budgets


def _falls_short(budget: Mapping[str, Array], enough: Mapping[str, Array], steps: int) -> NDArray[np.bool_]:
    is_short = np.zeros(steps, bool)
    for name, least in enough.items():
        is_short |= ~(budget[name] >= least).reshape(steps, -1).all(axis=1)
    return is_short


class _ErrorsByUpdate:
    """The errors of each variant's runs, at the steps that are asked for. Algorithms share some variants."""

    def __init__(self, step: StepInputs, accurate: Mapping[str, Array], precision: str) -> None:
        self._step = step
        self._accurate = accurate
        self._precision = precision
        self._made: dict[Update, tuple[NDArray[np.bool_], dict[str, Array]]] = {}

    def __call__(self, update: Update, steps: NDArray[np.bool_]) -> dict[str, Array]:
        if update not in self._made:
            blank = {name: np.empty_like(expected) for name, expected in self._accurate.items()}
            self._made[update] = np.zeros_like(steps), blank
        is_made, errors = self._made[update]
        new = np.flatnonzero(steps & ~is_made)
        if new.size:
            runs = self._step.taken(new.repeat(RUNS), PRECISIONS[self._precision])
            accurate = {name: expected[new] for name, expected in self._accurate.items()}
            for name, found in _errors_of(runs, accurate, update, self._precision).items():
                errors[name][new] = found
            is_made[new] = True
        return {name: found[steps] for name, found in errors.items()}


def budget_in_any_order(step: StepInputs, i: int, algorithm: Algorithm, precision: str) -> dict[str, Array]:
    """The budget of step `i` alone, by output: the largest over some orders of its rows.

    A filter may take the rows in any order, and a solver's pivots reorder them too. Where their weights
    differ widely, one order loses far more than another.
    """
    _, m, n = step.H.shape
    orders = np.random.default_rng(1961).permuted(np.tile(np.arange(m), (_ORDERS, 1)), axis=1)
    orders[0] = np.arange(m)[::-1]
    largest: dict[str, Array] = {}
    length = steps_in_a_stack(max(m, n))
    for start in range(0, _ORDERS, length):
        some = orders[start : start + length]
        reordered = step.reordered(i, some)
        budgets = step_budgets(reordered, accurate_step(reordered), [algorithm], precision)
        for name, budget in budgets[algorithm.name].items():
            if OUTPUTS[name].index is Index.ROW:
                budget = budget[np.arange(len(some))[:, None], np.argsort(some)]
            largest[name] = np.maximum(largest.get(name, 0.0), budget.max(axis=0))
    return largest


def _errors_of(
    runs: StepInputs, accurate: Mapping[str, Array], update: Update, precision: str
) -> dict[str, Array]:
    unit = rounding_unit(precision)
    ops = Noisy(np.full(len(runs.x), unit), PRECISIONS[precision], NoiseStream(1960))
    noisy = _noisy_step(runs, update, ops, unit)
    found = {}
    for name, expected in accurate.items():
        errors = noisy[name].reshape(len(expected), RUNS, *expected.shape[1:]) - expected[:, None]
        largest = np.abs(errors).max(axis=1)  # Without it, the squares could overflow or underflow.
        relative = errors / np.where(largest > 0, largest, 1.0)[:, None]
        found[name] = largest * np.sqrt((relative**2).mean(axis=1))
    return found


def _noisy_step(step: StepInputs, update: Update, ops: Noisy, unit: float) -> dict[str, Array]:
    """An asymmetry of the previous P counts as an error in it, since a filter may read either triangle."""
    H = step.H
    x = ops.disturbed(step.x, step.x_size)
    P = ops.symmetric(ops.disturbed(step.P, step.P_size + np.abs(step.skew) / unit))
    x = ops.rounded(ops.product(step.F, x) + ops.disturbed(step.offset, step.offset_size))
    Q = ops.disturbed(step.Q_root @ transposed(step.Q_root), step.Q_size)
    skew = step.F @ step.skew @ transposed(step.F)
    predicted = Moments(x, ops.symmetric(ops.disturbed(ops.congruence(step.F, P) + Q, skew / unit)))

    seen_skew = H @ skew
    R = ops.symmetric(ops.disturbed(step.R, np.abs(seen_skew @ transposed(H)) / unit))
    S = ops.symmetric(ops.congruence(H, predicted.P) + R)
    outputs = outputs_of_the_prediction(x, predicted.P, innovation(H, step.z, x, ops), S)

    if update.by_rows or not H.shape[1]:
        state, K, share = _row_by_row(step, update, predicted, ops)
    else:
        state, K, share = update.of(predicted, H, step.z, R, ops)
    carried = np.abs(K @ seen_skew)
    skew_terms = np.abs(skew) + carried + transposed(carried) + np.abs(K @ seen_skew @ transposed(K @ H))
    P = ops.disturbed(state.P, skew_terms / unit)
    residual = innovation(H, step.z, state.x, ops)
    return outputs | outputs_of_the_update(step, state.x, P, K, residual, share, S)


def _row_by_row(step: StepInputs, update: Update, state: Moments, ops: Noisy) -> Updated:
    """On the whitened rows. The gain is ``P Hᵀ R⁻¹``, with P after them all; an exact row's is left at 0."""
    sigma = np.where(step.sigma > 0, step.sigma, 1)
    variances = (step.sigma > 0).astype(ops.dtype)
    root = ops.cholesky(ops.rounded(step.corr))
    rows = ops.rounded(solve_lower(root, side_by_side(step.H, step.z) / sigma, ops))
    total = np.zeros(len(rows), ops.dtype)
    for i in range(rows.shape[1]):
        row = rows[:, i : i + 1]
        state, _, share = update.of(state, row[..., :-1], row[..., -1:], variances[:, i : i + 1], ops)
        total = total + share
    weighted = ops.solve_upper(transposed(root), ops.product(rows[..., :-1], state.P)) / sigma
    return Updated(state, transposed(weighted * variances), total)

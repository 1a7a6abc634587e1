"""Each step of a covariance filter, compared with the same step made accurately from its own previous output.

Over a whole run such a filter may lose every digit that a budget could judge. One step loses far less, and
does not depend on how accurate its input is. The steps are independent, so they are made as stacks.

Read `compare_steps` here first. `inputs` gathers the steps, `accurate` makes them, and `noisy` budgets them.
"""

import itertools
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from numpy.typing import NDArray

from ...cases.case import Case
from ...cases.model.determinacy import determinacy_of
from ...cases.outputs import OUTPUTS, Index
from ...cases.support.arrays import Array
from ...cases.support.progress import doing
from ..algorithms.standards import ALGORITHMS
from ..arithmetic.batched import diagonal_of
from ..batches.windows import rows_of
from ..budget import CLEAR_PASS, NO_DIGIT, THRESHOLD, is_decisive, rounding_unit
from ..measures.error_norms import ErrorNorms
from ..measures.solved import Solved
from ..measures.true_outputs import TrueOutputs
from ..storage.disk import ByEpoch
from ..storage.rounding import repeatable_rounding
from ..storage.size import is_large
from .accurate import accurate_step, is_definite
from .inputs import StepInputs, step_inputs
from .noisy import budget_in_any_order, step_budgets, steps_in_a_stack

MOST_ROWS = 256
"""An epoch with more is not judged, since a step costs the cube of its rows."""
_BEYOND_ANY_ORDER = 1e9
"""A step this far over budget is not tried in other orders. The most that one has explained is 6e4."""
_STACKS_AT_ONCE = 8


@dataclass(frozen=True)
class StepErrors:
    """One output, by epoch. Each array is NaN where the step could not be judged.

    Attributes:
        ratios: The largest of any entry's error over that entry's budget.
        errors, budget: The error and the budget of that entry, free of units.
        entry: The place of that entry among those of its epoch, counted row by row.
        expected: Its value after an accurate step.
        is_decisive: Whether the budget leaves a digit in every entry, and 30 times it in half of them.
    """

    ratios: Array
    errors: Array
    budget: Array
    entry: Array
    expected: Array
    is_decisive: NDArray[np.bool_]

    @staticmethod
    def blank(n_epochs: int) -> "StepErrors":
        ratios, errors, budget, entry, expected = np.full((5, n_epochs), np.nan)
        return StepErrors(ratios, errors, budget, entry, expected, np.zeros(n_epochs, bool))


@dataclass(frozen=True)
class FilterRun:
    """What a filter gave on a case.

    Attributes:
        returned: Its outputs, in the right shapes. They include `estimate` and `covariance`.
        algorithm, precision: What it declares.
        resumed: By epoch, a covariance that it went on from with no recorded step, as it held it.
    """

    returned: Mapping[str, ByEpoch]
    algorithm: str
    precision: str
    resumed: Mapping[int, Array]


def compare_steps(answer: Solved, run: FilterRun, algorithms: list[str]) -> dict[str, dict[str, StepErrors]]:
    """The errors in each step: by algorithm, and then by each returned output that a single step gives.

    On a large case, an algorithm that was not declared is given up once all the outputs have failed under it.

    Args:
        answer: The case's true outputs. They give the prior, and the scale of each error.
        run: What is judged.
        algorithms: The covariance filters whose budgets the steps are compared with.
    """
    case = answer.case
    compared: dict[str, dict[str, StepErrors]] = {name: {} for name in algorithms}
    stacks = _stacks(case)
    with (
        doing(f"{case.name}: checking each step", case.n_epochs) as activity,
        repeatable_rounding(),
        np.errstate(all="ignore"),
        ThreadPoolExecutor(answer.cores.threads) as pool,
    ):
        while some := list(itertools.islice(stacks, _STACKS_AT_ONCE)):
            measure = partial(_measured, answer.outputs, run, algorithms)
            for stack in pool.map(measure, some) if answer.cores.threads > 1 else map(measure, some):
                for algorithm in algorithms:
                    _compare(stack, algorithm, run.precision, compared[algorithm], case.n_epochs)
                activity.done += len(stack.epochs)
            if is_large(case):
                algorithms = [
                    one for one in algorithms if one == run.algorithm or not _all_fail(compared[one])
                ]
    return compared


@dataclass(frozen=True)
class _Stack:
    """Some steps, with each output's accurate value and error, and its budget under each algorithm."""

    epochs: NDArray[np.intp]
    step: StepInputs
    accurate: dict[str, Array]
    scales: dict[str, Array]
    errors: dict[str, Array]
    budgets: dict[str, dict[str, Array]]


@np.errstate(all="ignore")
def _measured(true: TrueOutputs, run: FilterRun, algorithms: list[str], epochs: NDArray[np.intp]) -> _Stack:
    case = true.case
    step = step_inputs(true, run.returned, run.resumed, epochs)
    accurate = accurate_step(step)
    accurate = {name: accurate[name] for name in run.returned if name in accurate and accurate[name].size}
    norms = ErrorNorms(true, slice(int(epochs[0]), int(epochs[-1]) + 1))
    scales = {}
    errors = {}
    for name, expected in accurate.items():
        values = _at(name, norms.judged(name, run.returned[name][norms.part(name)]), case, epochs)
        # A filter that has no digit left has a scale of its own.
        scales[name] = np.maximum(_at(name, norms.scale(name), case, epochs), np.abs(expected))
        errors[name] = np.fmin(np.abs(values - expected) / scales[name], np.inf)
    unit = rounding_unit(run.precision)
    enough = None
    if is_large(case):
        enough = {name: (errors[name] / CLEAR_PASS - unit) * scales[name] for name in accurate}
    budgets = step_budgets(step, accurate, [ALGORITHMS[name] for name in algorithms], run.precision, enough)
    return _Stack(epochs, step, accurate, scales, errors, budgets)


def _compare(
    stack: _Stack, algorithm: str, precision: str, by_output: dict[str, StepErrors], n_epochs: int
) -> None:
    """Fill in a stack's epochs of `by_output`, under one algorithm."""
    unit = rounding_unit(precision)
    in_any_order = cache(lambda i: budget_in_any_order(stack.step, i, ALGORITHMS[algorithm], precision))
    for name, scale in stack.scales.items():
        if name not in by_output:
            by_output[name] = StepErrors.blank(n_epochs)
        budget = stack.budgets[algorithm][name] / scale + unit
        _fill_in(by_output[name], stack, name, budget)
        for i in _in_doubt(by_output[name], stack.epochs, stack.step):
            budget[i] = np.maximum(budget[i], in_any_order(i)[name] / scale[i] + unit)
            _fill_in(by_output[name], stack, name, budget)


def _all_fail(by_output: dict[str, StepErrors]) -> bool:
    return bool(by_output) and all((found.ratios > THRESHOLD).any() for found in by_output.values())


def _stacks(case: Case) -> Iterator[NDArray[np.intp]]:
    """The epochs whose prediction has a covariance, in groups that have equally many rows."""
    counts = np.bincount(case.epoch, minlength=case.n_epochs)
    determinacy = determinacy_of(case)
    has_input = np.append(True, determinacy.filtered[:-1])
    can_be_judged = determinacy.predicted & has_input & (counts <= MOST_ROWS)
    size = max(case.n, int(counts[can_be_judged].max(initial=0)))
    length = steps_in_a_stack(size)
    for start in range(0, case.n_epochs, length):
        epochs = start + np.flatnonzero(can_be_judged[start : start + length])
        for count in np.unique(counts[epochs]):
            yield epochs[counts[epochs] == count]


def _in_doubt(found: StepErrors, epochs: NDArray[np.intp], step: StepInputs) -> Iterator[int]:
    """The places in a stack of the steps that are over budget with their rows in the given order.

    The caller judges each again before it asks for the next. One that stays over budget ends the search.
    """
    if step.H.shape[1] < 2:
        return
    for i in np.flatnonzero(found.ratios[epochs] > THRESHOLD).tolist():
        if found.ratios[epochs[i]] > _BEYOND_ANY_ORDER or (found.ratios[: epochs[i]] > THRESHOLD).any():
            return
        yield i


def _at(name: str, array: Array, case: Case, epochs: NDArray[np.intp]) -> Array:
    """From an array of an output's shape that starts at the first of the `epochs`, what belongs to each."""
    if OUTPUTS[name].index is Index.ROW:
        rows = rows_of(case, epochs)
        return array[rows - rows[0, 0]]
    return array[epochs - epochs[0]]


def _fill_in(found: StepErrors, stack: _Stack, name: str, budget: Array) -> None:
    """Compare the errors of one output with its `budget`, entry by entry."""
    epochs = stack.epochs
    arrays = (stack.errors[name], budget, stack.accurate[name])
    errors, budget, expected = (array.reshape(len(epochs), -1) for array in arrays)
    # A code may rightly have no number for a step from an indefinite covariance.
    may_have_no_number = np.isinf(errors).any(axis=1)
    if may_have_no_number.any():
        may_have_no_number &= ~_starts_definite(stack.step)
    is_judged = np.isfinite(budget).all(axis=1) & ~may_have_no_number
    ratios = errors / budget
    worst = np.fmax(ratios, 0.0).argmax(axis=1)
    place = np.arange(len(epochs))[is_judged], worst[is_judged]
    judged = epochs[is_judged]
    for array in (found.ratios, found.errors, found.budget, found.entry, found.expected):
        array[epochs] = np.nan
    found.ratios[judged] = ratios[place]
    found.errors[judged] = errors[place]
    found.budget[judged] = budget[place]
    leaves_a_digit = budget.max(axis=1) < NO_DIGIT
    found.is_decisive[epochs] = is_judged & leaves_a_digit & is_decisive(np.median(budget, axis=1))
    found.entry[judged] = worst[is_judged]
    found.expected[judged] = expected[place]


def _starts_definite(step: StepInputs) -> NDArray[np.bool_]:
    """Whether each previous covariance is positive definite, on the states whose variance is not zero."""
    is_zero = diagonal_of(step.P) == 0
    return is_definite(step.P + np.eye(step.P.shape[-1]) * is_zero[:, None, :])

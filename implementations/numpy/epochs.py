"""Filter a case with the step functions, epoch by epoch."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ...cases import forms
from ...cases.case import Case
from ...cases.model.free_states import free_states_of
from ...cases.model.transitions import singular_steps
from ...cases.support.arrays import Array
from .dynamics import EpochState, General, Step, propagate
from .exact_constraints import ExactConstraints
from .information import InformationArray, from_triangle
from .linalg import triangle

Update = Callable[[InformationArray, Array, Array], InformationArray]


@dataclass(frozen=True, eq=False)
class ConstrainedArray:
    """An information array on the free states, and the constraints that give the other states."""

    info: InformationArray
    exact_constraints: ExactConstraints


@dataclass(frozen=True, eq=False)
class Epoch:
    """One epoch of the filter.

    Attributes:
        predicted, after_exact_rows, updated: The array before its rows, after the exact ones, and after all.
        A, z: Its noisy rows, whitened and on the free states. An exact row has zeros in its place.
        restriction: The step to fewer free states that its exact rows impose, if it has any.
        step: The time update that follows, if one does.
    """

    predicted: ConstrainedArray
    after_exact_rows: InformationArray
    updated: ConstrainedArray
    A: Array
    z: Array
    restriction: Step | None
    step: Step | None


def prior_rows(case: Case) -> tuple[Array, ExactConstraints]:
    """``[R0 z0]`` on the states that are free at the start, with zeros in place of its exact rows."""
    rows = np.column_stack([case.R0, case.z0])
    exact_constraints = ExactConstraints.none(case.n)
    subspace = free_states_of(case).predicted[0]
    if subspace.is_whole:
        return rows, exact_constraints
    is_exact = np.zeros(case.n, bool) if case.sigma0 is None else case.sigma0 == 0
    exact_rows = np.vstack([rows[is_exact], np.eye(case.n, case.n + 1)[~case.slots(0)]])
    exact_constraints, _ = exact_constraints.restricted(case, exact_rows[:, :-1], exact_rows[:, -1], subspace)
    rows[is_exact] = 0
    return np.column_stack(exact_constraints.on_free(rows[:, :-1], rows[:, -1])), exact_constraints


def filtered_epochs(case: Case, update: Update) -> Iterator[Epoch]:
    """Run the filter with the measurement `update`, and yield each epoch."""
    free_states = free_states_of(case)
    rows, exact_constraints = prior_rows(case)
    names = tuple(case.parameters[slot] for slot in exact_constraints.free)
    predicted = ConstrainedArray(from_triangle(names, triangle(rows)), exact_constraints)
    is_plain = not (
        free_states.is_exact or case.active is not None or case.offset is not None or singular_steps(case)
    )
    is_plain &= case.Rw is None or case.Rw.ndim == 2
    for j in range(case.n_epochs):
        after_exact_rows = predicted.info
        exact_constraints = predicted.exact_constraints
        restriction = None
        if binding := free_states.binding.get(j):
            exact_constraints, elimination = exact_constraints.restricted(
                case, case.A[binding], case.z[binding], free_states.filtered[j]
            )
            after_exact_rows, restriction = propagate(after_exact_rows, elimination)
        A, z = forms.whitened(case, j)
        is_exact = case.sigma[case.rows(j)] == 0
        A[is_exact] = 0
        z[is_exact] = 0
        A, z = exact_constraints.on_free(A, z)
        updated = ConstrainedArray(update(after_exact_rows, A, z), exact_constraints)
        later = updated
        step = None
        if j < case.n_epochs - 1:
            if is_plain:
                dynamics = _dynamics(case, j)
            else:
                exact_constraints, dynamics = exact_constraints.after_step(case, j, updated.info)
            info, step = propagate(updated.info, dynamics)
            later = ConstrainedArray(info, exact_constraints)
        yield Epoch(predicted, after_exact_rows, updated, A, z, restriction, step)
        predicted = later


def _dynamics(case: Case, j: int) -> General | EpochState:
    if case.Rw is not None and case.zw is not None:
        if case.Phi is not None and case.G is not None:
            return General(case.Phi[j], case.G[j], case.Rw[j], case.zw[j])
        if case.M is not None and case.Vp is not None:
            return EpochState(case.M[j], case.Vp[j], case.Rw[j], case.zw[j])
    # A constant state is the epoch-state model without any p.
    return EpochState(np.zeros(0), np.zeros((case.q, 0)), np.zeros(0), np.zeros(0))

"""The main program for the listings: it fills S from a case, calls them in turn and collects the outputs."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...cases.case import Case
from ...cases.linalg.exact import independent_columns
from ...cases.outputs import OUTPUTS, SMOOTHED
from ...cases.support.arrays import Array
from ..declining import decline_features
from .mapping import propagate
from .measurement import measurement_update
from .scalars import Columns, Vector
from .smoother import StoredStep, smoothing_step
from .solutions import Covariance, computed_solution, outputs, parameter_solution, whole_triangle


def run(case: Case) -> dict[str, Array]:
    """Filter and smooth a whole case.

    Args:
        case: The problem, with a constant state or epoch-state dynamics. Any other, or one with a
            feature of format 2 that bears on these outputs, raises `NotImplementedError`.

    Returns:
        Every output that the listings give, by name, with the epoch as first axis. They give no actual
        covariances or standard deviations, and no root but the filter's `information_root`.
    """
    if case.Phi is not None:
        raise NotImplementedError("Appendix B covers epoch-state dynamics only")
    decline_features(case, "actual-correlations")
    results: dict[str, Array] = {}
    for j, found in epochs(case):
        for name, value in found.items():
            if name not in results:
                results[name] = np.empty(OUTPUTS[name].shape(case))
            results[name][j] = np.reshape(value, results[name].shape[1:])
    return results


def epochs(case: Case) -> Iterator[tuple[int, dict[str, Any]]]:
    """The filter's outputs, epoch by epoch, and then the smoother's, backwards."""
    form = case.information_form()
    prior_Py = y_prior(case)
    # The prior goes in as measurements, so it may be dense or singular.
    S, Ry, residual_sum = reduced(case.R0, case.z0, case.q)
    tape: list[StoredStep] = []
    for j in range(case.n_epochs):
        if j:
            tape.append(map_forward(case, S, j - 1))
        # Even without data: the time update has left S untriangular.
        residual_sum += add_rows(S, Ry, case.q, form.A[j], form.z[j])
        found = outputs(computed_solution(S, case.q), parameter_solution(Ry, case.n_y), prior_Py)
        yield j, found | {"residual_sum": residual_sum, "information_root": whole_triangle(S, Ry, case.q)}
    yield from smoothed(S, Ry, case.q, tape, prior_Py)


def smoothed(
    S: Columns, Ry: Vector, Npx: int, tape: list[StoredStep], prior_Py: Covariance | None
) -> Iterator[tuple[int, dict[str, Any]]]:
    """Start from the last filter arrays, and read `tape` backwards."""
    computed = computed_solution(S, Npx)
    parameters = parameter_solution(Ry, len(S) - Npx - 1)
    for j in reversed(range(len(tape) + 1)):
        if j < len(tape):
            smoothing_step(computed, tape[j])
        found = outputs(computed, parameters, prior_Py)
        yield j, {SMOOTHED[name]: value for name, value in found.items()}


def add_rows(S: Columns, Ry: Vector, Npx: int, A: Array, z: Array) -> float:
    """Put the whitened rows below S, and reduce them into S and Ry. Returns what they add to Σ."""
    for column, rows in zip(S, [*A.T.tolist(), z.tolist()], strict=True):
        column[Npx:] = rows
    return measurement_update(S, Ry, Npx)


def reduced(A: Array, z: Array, Npx: int) -> tuple[Columns, Vector, float]:
    """S, Ry and Σ of these rows alone."""
    Ny = A.shape[1] - Npx
    S = [[0.0] * Npx for _ in range(Npx + Ny + 1)]
    Ry = [0.0] * (Ny * (Ny + 3) // 2)
    return S, Ry, add_rows(S, Ry, Npx, A, z)


def y_prior(case: Case) -> Covariance | None:
    """The covariance of y under the prior alone.

    A column of p or x that depends on others is left out: rounding would turn it into a pivot, which would
    take a row of information from y.
    """
    if not case.has_y_prior:
        return None
    kept = independent_columns(case.R0[:, : case.q])
    _, Ry, _ = reduced(case.R0[:, [*kept, *range(case.q, case.n)]], case.z0, len(kept))
    return parameter_solution(Ry, case.n_y).Py


def map_forward(case: Case, S: Columns, j: int) -> StoredStep:
    """The time update after epoch `j`. The case gives M itself, so the listing is entered after label 100."""
    if case.M is None or case.Vp is None or case.Rw is None or case.zw is None:
        return StoredStep([], [], [])
    Vp = case.Vp[j].T.tolist()
    while Vp and not any(Vp[-1]):
        Vp.pop()  # Nd columns are left.
    for column in S:
        column[case.q :] = [0.0] * case.n_p
    sigma_star = propagate(S, case.q, case.M[j].tolist(), Vp, case.Rw[j].tolist(), case.zw[j].tolist())
    S_star = [[column[I] for column in S] for I in range(case.q, case.q + case.n_p)]
    return StoredStep(sigma_star, S_star, Vp)

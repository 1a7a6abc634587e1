"""The choice of unknowns in a time update, by the rule of `numpy.pivoting`."""

import math

from .dense import copy, subtract_row, swap_rows
from .jit import Buffer, Matrix, inlined, subroutine
from .lanes import entry, put
from .work import NO_STATE, Dynamics, Work


@inlined
def has_exchanges(dynamics: Dynamics, j: int) -> bool:
    found = False
    for state in dynamics.exchanged[j]:
        if state != NO_STATE:
            found = True
    return found


@subroutine
def exchange_columns(rows: Matrix, dynamics: Dynamics, j: int) -> None:
    """Make step `j`'s exchanges in rows that hold the coefficients of w, and then those of X."""
    k = dynamics.Rw.shape[1]
    for noise in range(k):
        state = dynamics.exchanged[j, noise]
        if state != NO_STATE:
            for i in range(len(rows)):
                on_noise = entry(rows, i, noise)
                put(rows, i, noise, entry(rows, i, k + state))
                put(rows, i, k + state, on_noise * dynamics.scales[j, noise])


@inlined
def load_exchanged(work: Work, dynamics: Dynamics, j: int) -> None:
    """Put the moving rows of ``[G Phi]`` in `Work.B`, with step `j`'s exchanges made."""
    copy(work.B, dynamics.G[j, : work.q])
    copy(work.B[:, work.k :], dynamics.Phi[j, : work.q])
    exchange_columns(work.B, dynamics, j)


@inlined
def _mark_solved(work: Work) -> None:
    """Eliminate in the equations in `Work.E`, and flag in `Work.active` the q unknowns that are pivots."""
    q = work.q
    width = q + work.k
    sigmas = work.ratios
    solved = work.active
    for c in range(width):
        solved[c] = 0
    done = 0
    for c in range(q):
        if sigmas[c] == 0:
            swap_rows(work.E, done, _row_where_others_count_least(work, done, c), 0, width)
            _eliminate(work.E, done, c, q, width)
            solved[c] = 1
            done += 1
    for p in range(done, q):
        column = _largest_term(work, p)
        _eliminate(work.E, p, column, q, width)
        solved[column] = 1


@inlined
def _largest_term(work: Work, row: int) -> int:
    """The unsolved unknown with the largest term in an equation. One is returned even if all are NaN."""
    column = -1
    largest = 0.0
    for c in range(work.q + work.k):
        term = abs(entry(work.E, row, c)) * work.ratios[c]
        if not work.active[c] and (column < 0 or term > largest):
            column = c
            largest = term
    return column


@inlined
def _row_where_others_count_least(work: Work, first: int, column: int) -> int:
    """The equation, from `first` on, for an unknown with no information."""
    row = first
    largest = 0.0
    for i in range(first, work.q):
        other = _largest_term(work, i)
        share = abs(entry(work.E, i, column)) / (abs(entry(work.E, i, other)) * work.ratios[other])
        if share > largest:
            row = i
            largest = share
    return row


@inlined
def _eliminate(E: Buffer, row: int, column: int, q: int, width: int) -> None:
    """Use an equation to take an unknown out of those below it."""
    pivot = entry(E, row, column)
    if pivot != 0:
        for i in range(row + 1, q):
            subtract_row(E, i, entry(E, i, column) / pivot, row, 0, width)


@subroutine
def choose_exchanges(work: Work, dynamics: Dynamics, j: int) -> None:
    """Record the exchanges of step `j`, for the array in `Work.W`."""
    q = work.q
    k = work.k
    sigmas = work.ratios  # Of each state, then of each noise input. 0 marks one with no information.
    for c in range(q):
        weight = 0.0
        for i in range(k, k + q):
            weight = max(weight, abs(entry(work.W, i, k + c)))
        sigmas[c] = 1 / weight if weight != 0 else 0.0
    for c in range(k):
        sigmas[q + c] = 1 / dynamics.Rw[j, c]
    copy(work.E, dynamics.Phi[j, :q, :q])
    copy(work.E[:, q:], dynamics.G[j, :q])
    _mark_solved(work)

    solved = work.active
    state = 0
    for noise in range(k):
        if solved[q + noise]:
            while solved[state]:
                state += 1
            later_sigma = sigmas[state]
            for c in range(k):
                later_sigma = max(later_sigma, abs(dynamics.G[j, state, c]) * sigmas[q + c])
            _, exponent = math.frexp(dynamics.Rw[j, noise] * later_sigma)
            dynamics.exchanged[j, noise] = state
            dynamics.scales[j, noise] = math.ldexp(1.0, -exponent)
            state += 1

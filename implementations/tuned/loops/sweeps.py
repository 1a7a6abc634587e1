"""A whole case, forward and back."""

from .backward import step_back
from .dense import copy, total
from .fetch import fetch, fetch_epoch
from .forward import absorb, advance, settle
from .jit import Buffer, Indices, Source, Stack, Vector, compiled, inlined
from .lanes import entry, fma, load, magnitude, put, zeros
from .outputs import record, solve
from .roots import record_roots
from .target import LANES
from .work import Dynamics, Nominal, Record, Work


@inlined
def _nominal_is_nearer(work: Work) -> bool:
    """Whether the estimate is nearer the nominal than zero, weighting each state by its column's size.

    Rounding errors in the array, and in the last time update's smoother rows, are multiplied by that
    distance. Later data can put the nominal far from an early estimate.
    """
    W = work.W
    V = work.V
    n = work.n
    k = work.k
    zero = zeros()
    margins = zero
    for c in range(0, n, LANES):
        size = zero
        for i in range(k + min(c + LANES, n)):
            size = size + magnitude(load(W, i, k + c, zero))
        from_zero = magnitude(load(V, len(V) - 2, c, zero))
        from_nominal = magnitude(load(V, len(V) - 1, c, zero))
        margins = fma(size, from_zero - from_nominal, margins)  # Both are zero past the last state.
    return total(margins) > 0


@inlined
def _add_nominal(estimates: Buffer, nominal: Nominal, work: Work, j: int) -> None:
    """Write the estimate of epoch `j`, as the nominal plus the estimate°."""
    for c in range(work.n):
        put(estimates, j, c, entry(nominal.X, j, c) + entry(work.V, len(work.V) - 1, c))


@inlined
def _add_defect(work: Work, nominal: Nominal, j: int) -> None:
    """Shift the array by the nominal's defect: the gap between its mapped state and its next state."""
    W = work.W
    k = work.k
    for i in range(k, k + work.q):
        shift = 0.0
        for c in range(work.q):
            shift = fma(entry(W, i, k + c), entry(nominal.defect, j, c), shift)
        W[i, k + work.n + 1] += shift


@compiled
def filter_sweep(
    work: Work,
    R0: Source,
    z0: Source,
    A: Source,
    z: Source,
    starts: Indices,
    dynamics: Dynamics,
    nominal: Nominal,
    smoothing_rows: Stack,
    out: Record,
    residual_sum: Vector,
    y_prior: Source,
) -> None:
    """Filter from the prior ``[R0 z0]`` in a zeroed `work`, and keep the `smoothing_rows`.

    If `out` is empty this is the first pass, which also chooses the exchanges of each step for both. It
    solves only at the last epoch, so the rows of y take the measurements of many epochs together.
    """
    n = work.n
    k = work.k
    last = len(starts) - 2
    wanted = len(out.estimate) > 0
    moves = k > 0 or len(dynamics.Phi) > 0
    settle(work, absorb(work, R0, z0, False, 0))
    waiting = 0
    for j in range(last + 1):
        fetch_epoch(out, dynamics, nominal, j)
        fetch(smoothing_rows, j)
        rows = slice(starts[j], starts[j + 1])
        waiting = absorb(work, A[rows], z[rows], moves and j > 0, waiting)
        if wanted or j == last:
            settle(work, waiting)
            waiting = 0
            solve(work)
        if wanted:
            record(work, out, j, y_prior, 0)
            if len(out.covariance_root):
                record_roots(work, out, j, False)
            if _nominal_is_nearer(work):
                residual_sum[j] = work.sums[1]
                _add_nominal(out.estimate, nominal, work, j)
            else:
                residual_sum[j] = work.sums[0]
                copy(out.estimate[j:], work.V[-2:-1, :n])
        if moves and j < last:
            advance(work, dynamics, j, nominal.w[j], not wanted)
            copy(smoothing_rows[j], work.W[:k, : k + n + 2])
            if wanted:
                _add_defect(work, nominal, j)


@compiled
def smoother_sweep(
    work: Work, dynamics: Dynamics, nominal: Nominal, smoothing_rows: Stack, out: Record, y_prior: Source
) -> None:
    """Smooth back from the last solution. If `out` is empty, the estimates become the nominal instead."""
    k = work.k
    last = len(nominal.X) - 1
    moves = k > 0 or len(dynamics.Phi) > 0
    wanted = len(out.estimate) > 0
    estimates = out.estimate if wanted else nominal.X
    for j in range(last, -1, -1):
        fetch_epoch(out, dynamics, nominal, j - 1)
        fetch(smoothing_rows, j - 1)
        if moves and j < last:
            for c in range(work.q):
                work.V[-1, c] -= nominal.defect[j, c]
            step_back(work, dynamics, j, smoothing_rows[j], not wanted)
            if not wanted:
                copy(nominal.w[j:], work.T[-1:, :k])
        _add_nominal(estimates, nominal, work, j)
        if wanted:
            record(work, out, j, y_prior, work.q)
            if len(out.covariance_root):
                record_roots(work, out, j, moves and j < last)

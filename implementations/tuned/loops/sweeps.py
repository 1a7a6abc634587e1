"""A whole case, forward and back."""

from .backward import step_back
from .dense import copy
from .forward import absorb, advance
from .jit import Indices, Source, Stack, Vector, compiled, inlined
from .lanes import LANES, entry, fma, load, magnitude, spread, store
from .outputs import expect, record, solve
from .work import Dynamics, Nominal, Record, Work


@inlined
def _nominal_is_nearer(work: Work) -> bool:
    """Whether the estimate is nearer the nominal than zero, each state weighed by the size of its column.

    Rounding of the array acts on that distance. Later data can put the nominal far from an early estimate.
    """
    W, V, n, k = work.W, work.V, work.n, work.k
    for c in range(0, n, LANES):
        size = spread(0.0)
        for i in range(min(c + LANES, n)):
            size = size + magnitude(load(W, k + i, k + c))
        store(work.T, 0, c, size)
    margin = 0.0
    for c in range(n):
        margin += entry(work.T, 0, c) * (abs(entry(V, len(V) - 2, c)) - abs(entry(V, len(V) - 1, c)))
    return margin > 0


@compiled
def filter_sweep(
    work: Work,
    A: Source,
    z: Source,
    starts: Indices,
    dynamics: Dynamics,
    nominal: Nominal,
    trail: Stack,
    out: Record,
    residual_sum: Vector,
    y_prior: Source,
) -> None:
    """Filter on from the prior in `work`, and keep the smoothing rows in `trail`. `out` may be empty."""
    W, V, n, q, k, last = work.W, work.V, work.n, work.q, work.k, len(starts) - 2
    moves = k > 0 or len(dynamics.Phi) > 0
    for j in range(last + 1):
        expect(out, j)
        absorb(work, A[starts[j] : starts[j + 1]], z[starts[j] : starts[j + 1]], moves and j > 0)
        if len(out.estimate) or j == last:
            solve(work)
        if len(out.estimate):
            record(work, out, j, y_prior)
            near = _nominal_is_nearer(work)
            residual_sum[j] = work.sums[1 if near else 0]
            for c in range(n):
                out.estimate[j, c] = nominal.X[j, c] + V[-1, c] if near else V[-2, c]
        if moves and j < last:
            advance(work, dynamics, j, nominal.w[j])
            copy(trail[j], W[:k, : k + n + 2])
            for i in range(k, k + q):
                shift = 0.0
                for c in range(q):
                    shift = fma(entry(W, i, k + c), entry(nominal.defect, j, c), shift)
                W[i, k + n + 1] += shift


@compiled
def smoother_sweep(
    work: Work, dynamics: Dynamics, nominal: Nominal, trail: Stack, out: Record, y_prior: Source
) -> None:
    """Smooth back from the last solution. If `out` is empty, the estimates become the nominal instead."""
    V, n, k, last = work.V, work.n, work.k, len(nominal.X) - 1
    wanted = len(out.estimate) > 0
    estimates = out.estimate if wanted else nominal.X
    for j in range(last, -1, -1):
        expect(out, j)
        if j < last and (k > 0 or len(dynamics.Phi) > 0):
            for c in range(work.q):
                V[-1, c] -= nominal.defect[j, c]
            step_back(work, dynamics, j, trail[j], not wanted)
            if not wanted:
                copy(nominal.w[j:], work.T[-1:, :k])
        for c in range(n):
            estimates[j, c] = nominal.X[j, c] + V[-1, c]
        if wanted:
            record(work, out, j, y_prior)

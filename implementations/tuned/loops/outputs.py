"""From the information array to the vectors of `Work.V`, and from those to the outputs."""

from .dense import clear, copy, gram, invert, multiply
from .jit import Source, Stack, compiled, inlined
from .lanes import LANES, entry, prefetch
from .work import Record, Work

_MOST_FETCHED = 1024


@compiled
def solve(work: Work) -> None:
    """Eqs. 2-13 and 2-19. An undetermined state gives infinities and NaN."""
    V, n, q, k = work.V, work.n, work.q, work.k
    R = work.W[k : k + n, k : k + n + 2]
    invert(V, R[:, :n])
    clear(V[n + k :, :n])
    considered = len(V) - (n + k + 3)
    multiply(V[n + k :], R[:q, q : q + considered].T, V[:q, :q], -1.0, False)
    multiply(V[-3:], R[:q, n : n + 1].T, V[:q, :q], 1.0, False)
    multiply(V[-2:], R[:, n:].T, V[:n, :n], 1.0, False)
    for i in range(considered):
        V[n + k + i, q + i] = 1.0


@inlined
def _fetch(stack: Stack, j: int) -> None:
    size = stack.shape[1] * stack.shape[2]
    if 0 <= j < len(stack) and size <= _MOST_FETCHED:
        for offset in range(j * size, (j + 1) * size, LANES):
            prefetch(stack, offset)


@inlined
def expect(out: Record, j: int) -> None:
    """Bring the memory for epoch `j` into the cache while the step to it is worked out."""
    _fetch(out.covariance, j)
    _fetch(out.computed_covariance, j)
    _fetch(out.sensitivity, j)
    _fetch(out.consider_covariance, j)
    _fetch(out.perturbation, j)


@compiled
def record(work: Work, out: Record, j: int, y_prior: Source) -> None:
    """Write all but the estimate of epoch `j`. `y_prior` is a root of y's prior covariance, above its σ."""
    V, F, n, q = work.V, work.F, work.n, work.q
    gram(out.covariance[j], V, n)  # 2-13
    if not len(out.sensitivity):
        return
    sensitivity = V[n + work.k : -3, :q]
    copy(out.computed_estimate[j:], V[-3:-2, :q])
    copy(out.sensitivity[j], sensitivity.T)
    gram(out.computed_covariance[j], V, q)
    if len(y_prior):
        multiply(F, y_prior[:-1].T, sensitivity, 1.0, False)
        copy(F[n - q :], V[:q, :q])
        gram(out.consider_covariance[j], F, n)  # 2-20
        for i in range(q):
            for c in range(n - q):
                out.perturbation[j, i, c] = entry(sensitivity, c, i) * entry(y_prior, n - q, c)

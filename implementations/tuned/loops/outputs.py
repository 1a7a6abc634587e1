"""From the information array to the vectors of `Work.V`, and from those to the outputs."""

from .dense import clear, copy, invert, multiply
from .jit import Source, compiled
from .lanes import entry
from .work import Record, Work


@compiled
def solve(work: Work) -> None:
    """Eqs. 2-13 and 2-19. An undetermined state gives infinities and NaN."""
    V, n, q, k = work.V, work.n, work.q, work.k
    R = work.W[k : k + n, k : k + n + 2]
    invert(V, R[:, :n])
    clear(V[n + k :, :n])
    multiply(V[n + k :], R[:q, q:n].T, V[:q, :q], -1.0, False)
    multiply(V[-3:], R[:q, n : n + 1].T, V[:q, :q], 1.0, False)
    multiply(V[-2:], R[:, n:].T, V[:n, :n], 1.0, False)
    for i in range(n - q):
        V[n + k + i, q + i] = 1.0


@compiled
def record(work: Work, out: Record, j: int, y_prior: Source) -> None:
    """Write all but the estimate of epoch `j`. `y_prior` is a root of y's prior covariance, above its σ."""
    V, T, E, n, q = work.V, work.T, work.E, work.n, work.q
    sensitivity = V[n + work.k : -3, :q]
    copy(out.computed_estimate[j:], V[-3:-2, :q])
    copy(out.sensitivity[j], sensitivity.T)
    clear(T[:n, :n])
    multiply(T, V[:q, :q].T, V[:q, :q], 1.0, False)
    copy(out.computed_covariance[j], T[:q, :q])
    if len(y_prior):
        copy(E, T[:q, :q])
        multiply(work.F, y_prior[:-1].T, sensitivity, 1.0, False)
        multiply(E, work.F[: n - q, :q].T, work.F[: n - q, :q], 1.0, True)  # 2-20
        copy(out.consider_covariance[j], E[:q, :q])
        for i in range(q):
            for c in range(n - q):
                out.perturbation[j, i, c] = entry(sensitivity, c, i) * entry(y_prior, n - q, c)
    multiply(T, V[q:n, :n].T, V[q:n, :n], 1.0, True)  # 2-22
    copy(out.covariance[j], T[:n, :n])

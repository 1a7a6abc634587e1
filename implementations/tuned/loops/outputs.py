"""From the information array to the vectors of `Work.V`, and from those to the outputs."""

from .dense import clear, copy, gram, invert, multiply
from .jit import Source, inlined
from .lanes import entry, put
from .work import Record, Work


@inlined
def solve(work: Work) -> None:
    """Eqs. 2-13 and 2-19. An undetermined state gives infinities and NaN."""
    V = work.V
    n = work.n
    q = work.q
    k = work.k
    R = work.W[k : k + n, k : k + n + 2]
    invert(V, R[:, :n])
    clear(V[n + k :, :n])
    considered = len(V) - (n + k + 3)
    if considered:
        multiply(V[n + k :], R[:q, q : q + considered].T, V[:q, :q], -1.0, False)  # The sensitivity
    multiply(V[-3:], R[:q, n : n + 1].T, V[:q, :q], 1.0, False)  # The computed estimate
    multiply(V[-2:], R[:, n:].T, V[:n, :n], 1.0, False)  # The estimate and the estimate°
    for i in range(considered):
        V[n + k + i, q + i] = 1.0


@inlined
def record(work: Work, out: Record, j: int, y_prior: Source, full: int) -> None:
    """Write the outputs of epoch `j`, but for its estimate and roots.

    `y_prior` is a root of y's prior covariance, above its σ. The state's root is triangular but for its first
    `full` rows.
    """
    V = work.V
    F = work.F
    n = work.n
    q = work.q
    gram(out.covariance[j], V, n, full)  # 2-13
    if not len(out.sensitivity):
        return
    sensitivity = V[n + work.k : -3, :q]
    copy(out.computed_estimate[j:], V[-3:-2, :q])
    copy(out.sensitivity[j], sensitivity.T)
    if len(out.computed_covariance):
        gram(out.computed_covariance[j], V, q, full)
    if len(y_prior):
        multiply(F, y_prior[:-1].T, sensitivity, 1.0, False)
        copy(F[n - q :], V[:q, :q])
        gram(out.consider_covariance[j], F, n, q)  # 2-20
        perturbation = out.perturbation[j]
        for i in range(q):
            for c in range(n - q):
                put(perturbation, i, c, entry(sensitivity, c, i) * entry(y_prior, n - q, c))

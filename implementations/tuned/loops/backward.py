"""The smoother's step, on the vectors in `Work.V`."""

from .dense import clear, copy, invert, multiply
from .elimination import divide
from .forward import noise_inputs
from .jit import Source, compiled
from .lanes import put
from .reduction import triangularise
from .work import Dynamics, Work


@compiled
def step_back(work: Work, dynamics: Dynamics, j: int, rows: Source, estimate_only: bool) -> None:
    """Eqs. 4-1 to 4-9 for the `rows` of Eq. 3-12, with a factor in place of the covariance.

    The last row of `Work.T` is left holding the estimate° of u.
    """
    V = work.V
    T = work.T
    E = work.E
    L = work.F
    n = work.n
    q = work.q
    k = work.k
    last = len(V) - 1
    first = last if estimate_only else 0
    invert(E, rows[:, :k])
    multiply(L, rows[:, k : k + n + 2].T, E[:k, :k], 1.0, False)  # 4-1
    clear(V[n : n + k, :n])
    multiply(T[first:], V[first:, :n], L[:n, :k], -1.0, False)  # 4-2
    copy(T[n:], E[:k, :k])
    for c in range(k):
        T[last - 2, c] += L[n, c]
        T[last - 1, c] += L[n, c]
        T[last, c] += L[n + 1, c]
    general = len(dynamics.Phi) > 0
    if not general:
        for c in range(k):
            for i in range(first, last + 1):
                put(V, i, c, 0.0)
    clear(E[:k, :q])
    noise_inputs(E[:k, :q].T, dynamics, j)
    multiply(V[first:], T[first:, :k], E[:k, :q], 1.0, True)  # 4-3
    if general:
        clear(E[: n - q, :q])
        copy(E, dynamics.Phi[j, :q, q:].T)
        multiply(V[first:], V[first:, q:n], E[: n - q, :q], -1.0, True)
        divide(V[first:, :q].T, dynamics.Phi[j, :q, :q], 1 if estimate_only else n + k, E, L)
    if k and not estimate_only:
        triangularise(V, (0, q), q, q, (n, n + k), work.ratios, work.active)

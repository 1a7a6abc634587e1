"""The filter's two updates, on the array in `Work.W`."""

from .dense import clear, copy, multiply
from .elimination import divide
from .jit import Matrix, Source, Values, compiled, inlined
from .lanes import entry, fma, put
from .reduction import triangularise
from .work import BLOCK, Dynamics, Work


@compiled
def absorb(work: Work, A: Source, z: Source, mapped: bool) -> None:
    """Eqs. 2-11 and 2-12, for whitened rows with the two right-hand sides `z`.

    A time update leaves the rows of p and x full; if `mapped`, they are made triangular in the same sweep.
    """
    W = work.W
    k = work.k
    end = k + work.n
    for start in range(0, max(len(A), 1), BLOCK):
        m = min(BLOCK, len(A) - start)
        copy(W[end:, k:], A[start : start + m])
        copy(W[end:, end:], z[start : start + m])
        full = k + work.q if mapped and start == 0 else 0
        triangularise(W, (k, end), end + 2, full, (end, end + m), work.ratios, work.active)
        for side in range(2):
            squares = 0.0
            for i in range(end, end + m):
                squares = fma(entry(W, i, end + side), entry(W, i, end + side), squares)
            work.sums[side] += squares


@inlined
def noise_inputs(D: Matrix, dynamics: Dynamics, j: int) -> None:
    """Fill the zeros `D`, q × k, with how u enters the earlier state: ``−G``, or ``[I; −Vp]`` (Eq. 4-8)."""
    q, k = D.shape
    general = len(dynamics.Phi) > 0
    first = 0 if general else k
    inputs = dynamics.G[j] if general else dynamics.Vp[j]
    for c in range(k):
        if not general:
            put(D, c, c, 1.0)
        for i in range(first, q):
            put(D, i, c, -entry(inputs, i - first, c))


@compiled
def advance(work: Work, dynamics: Dynamics, j: int, nominal_w: Values) -> None:
    """Eqs. 3-9 and 3-10, one unknown at a time. The rows of y are not touched."""
    W = work.W
    E = work.E
    n = work.n
    q = work.q
    k = work.k
    R = W[k : k + q, k:]
    general = len(dynamics.Phi) > 0
    if general:
        divide(R[:, :q].T, dynamics.Phi[j, :q, :q].T, q, E, work.T)
        clear(E[:q, : n - q])
        copy(E, dynamics.Phi[j, :q, q:])
        multiply(R[:, q:], R[:, :q], E[:q, : n - q], -1.0, True)
    clear(E[:q, :k])
    noise_inputs(E[:q, :k], dynamics, j)
    multiply(work.T, R[:, :q], E[:q, :k], 1.0, False)
    copy(W[k:], work.T[:q, :k])
    clear(W[:k, : k + n + 2])
    for c in range(k):
        weight = dynamics.Rw[j, c]
        W[c, k + n] = dynamics.zw[j, c]
        W[c, k + n + 1] = fma(-weight, nominal_w[c], dynamics.zw[j, c])
        if general:
            W[c, c] = weight
        else:
            W[c, c] = -weight * dynamics.M[j, c]
            W[c, k + c] = weight
            for i in range(k, k + q):
                put(W, i, k + c, 0.0)
    triangularise(W, (0, k), k + n + 2, k + q, (0, 0), work.ratios, work.active)

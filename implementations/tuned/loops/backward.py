"""The smoother's step, on the vectors in `Work.V`."""

from .dense import clear, copy, invert, multiply
from .elimination import divide
from .forward import earlier_p_terms
from .jit import Source, inlined, subroutine
from .lanes import entry, put
from .pivoting import has_exchanges, load_exchanged
from .reduction import triangularise
from .work import NO_STATE, Dynamics, Work


@inlined
def _solve_for_u(work: Work, rows: Source, first: int) -> None:
    """Eqs. 4-1 and 4-2: for each vector of `Work.V` from `first` on, put its u in that row of `Work.T`."""
    V = work.V
    T = work.T
    n = work.n
    k = work.k
    last = len(V) - 1
    invert(work.E, rows[:, :k])
    inverse = work.E[:k, :k]
    gains = work.F  # R*⁻¹ [S* z z°], transposed
    multiply(gains, rows[:, k : k + n + 2].T, inverse, 1.0, False)
    clear(V[n : n + k, :n])
    multiply(T[first:], V[first:, :n], gains[:n, :k], -1.0, False)
    copy(T[n:], inverse)
    for c in range(k):
        T[last - 2, c] += gains[n, c]
        T[last - 1, c] += gains[n, c]
        T[last, c] += gains[n + 1, c]


@inlined
def _undo_epoch_state(work: Work, Vp: Source, first: int) -> None:
    """Eq. 4-3."""
    V = work.V
    terms = work.E[: work.k, : work.q]
    for c in range(work.k):
        for i in range(first, len(V)):
            put(V, i, c, 0.0)
    clear(terms)
    earlier_p_terms(terms.T, Vp)
    multiply(V[first:], work.T[first:, : work.k], terms, 1.0, True)


@subroutine
def _undo_general(work: Work, Phi: Source, G: Source, first: int) -> None:
    """``X = Phi⁻¹ (X' − G u)``."""
    E = work.E
    n = work.n
    q = work.q
    k = work.k
    vectors = work.V[first:]
    clear(E[:k, :q])
    copy(E, G[:q, :k].T)
    multiply(vectors, work.T[first:, :k], E[:k, :q], -1.0, True)
    clear(E[: n - q, :q])
    copy(E, Phi[:q, q:n].T)
    multiply(vectors, vectors[:, q:n], E[: n - q, :q], -1.0, True)
    sized_by = min(n + k, len(vectors))  # The covariance's root, or else the lone estimate.
    divide(vectors[:, :q].T, Phi[:q, :q], sized_by, E, work.F)


@inlined
def _undo_exchanges(work: Work, dynamics: Dynamics, j: int, first: int) -> None:
    """Leave X in `Work.V` and w in `Work.T`."""
    for noise in range(work.k):
        state = dynamics.exchanged[j, noise]
        if state != NO_STATE:
            for i in range(first, len(work.V)):
                w = entry(work.V, i, state) * dynamics.scales[j, noise]
                put(work.V, i, state, entry(work.T, i, noise))
                put(work.T, i, noise, w)


@inlined
def step_back(work: Work, dynamics: Dynamics, j: int, rows: Source, estimate_only: bool) -> None:
    """Eqs. 4-1 to 4-9 for the `rows` of Eq. 3-12, with a factor in place of the covariance.

    In general dynamics, the last row of `Work.T` is left holding the estimate° of w.
    """
    n = work.n
    q = work.q
    k = work.k
    first = len(work.V) - 1 if estimate_only else 0
    _solve_for_u(work, rows, first)
    if not len(dynamics.Phi):
        _undo_epoch_state(work, dynamics.Vp[j], first)
    elif has_exchanges(dynamics, j):
        load_exchanged(work, dynamics, j)
        _undo_general(work, work.B[:, k:], work.B, first)
        _undo_exchanges(work, dynamics, j, first)
    else:
        _undo_general(work, dynamics.Phi[j], dynamics.G[j], first)
    if k and not estimate_only:
        triangularise(work.V, (0, q), q, q, (n, n + k), work.ratios, work.active)

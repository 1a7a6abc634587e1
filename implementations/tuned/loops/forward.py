"""The filter's two updates, on the array in `Work.W`."""

from ...numpy.pivoting import MOST_GROWTH
from .dense import clear, copy, multiply
from .elimination import divide
from .jit import Matrix, Source, Values, inlined, subroutine
from .lanes import entry, fma, put
from .pivoting import choose_exchanges, exchange_columns, has_exchanges, load_exchanged
from .reduction import triangularise
from .target import LANES
from .work import BLOCK, Dynamics, Work


@inlined
def absorb(work: Work, A: Source, z: Source, mapped: bool, waiting: int) -> int:
    """Eqs. 2-11 and 2-12 in the columns of p and x, for whitened rows with the two right-hand sides `z`.

    What is left of the rows concerns y alone. It joins the rows that are `waiting` for `settle`, whose new
    number is returned. A time update leaves the rows of p and x full; if `mapped`, they are made triangular
    in the same sweep.
    """
    W = work.W
    k = work.k
    end = k + work.n
    for start in range(0, max(len(A), 1), BLOCK):
        m = min(BLOCK, len(A) - start)
        if waiting + m > BLOCK:
            settle(work, waiting)
            waiting = 0
        top = end + waiting
        copy(W[top:, k:], A[start : start + m])
        copy(W[top:, end:], z[start : start + m])
        full = k + work.q if mapped and start == 0 else 0
        triangularise(W, (k, k + work.q), end + 2, full, (top, top + m), work.ratios, work.active)
        waiting += m
    return waiting


@inlined
def settle(work: Work, waiting: int) -> None:
    """Finish `absorb`: reduce the `waiting` rows into those of y, and add what is left to Σ."""
    W = work.W
    end = work.k + work.n
    triangularise(W, (work.k + work.q, end), end + 2, 0, (end, end + waiting), work.ratios, work.active)
    for side in range(2):
        squares = 0.0
        for i in range(end, end + waiting):
            squares = fma(entry(W, i, end + side), entry(W, i, end + side), squares)
        work.sums[side] += squares


@inlined
def earlier_p_terms(D: Matrix, Vp: Source) -> None:
    """Fill the zeros `D`, q × k, with how the earlier p enters the earlier state: ``[I; −Vp]`` (Eq. 4-8)."""
    q, k = D.shape
    for c in range(k):
        put(D, c, c, 1.0)
        for i in range(k, q):
            put(D, i, c, -entry(Vp, i - k, c))


@inlined
def _stack_epoch_state(work: Work, dynamics: Dynamics, j: int) -> None:
    """Eq. 3-9."""
    W = work.W
    E = work.E
    q = work.q
    k = work.k
    clear(E[:q, :k])
    earlier_p_terms(E[:q, :k], dynamics.Vp[j])
    multiply(work.T, W[k : k + q, k : k + q], E[:q, :k], 1.0, False)
    copy(W[k:], work.T[:q, :k])
    for c in range(k):
        W[c, c] = -dynamics.Rw[j, c] * dynamics.M[j, c]
        W[c, k + c] = dynamics.Rw[j, c]
        for i in range(k, k + q):
            put(W, i, k + c, 0.0)


@subroutine
def _substitute(work: Work, Phi: Source, G: Source, first: int) -> None:
    """Put ``X = Phi⁻¹ (X' − G u)`` into the rows of `Work.W` from `first` to the last that is not of y."""
    E = work.E
    n = work.n
    q = work.q
    k = work.k
    rows = work.W[first : k + q]
    mapped = rows[:, k : k + q]
    divide(mapped.T, Phi[:q, :q].T, len(rows), E, work.T)
    clear(E[:q, : n - q])
    copy(E, Phi[:q, q:n])
    multiply(rows[:, k + q :], mapped, E[:q, : n - q], -1.0, True)
    clear(E[:q, :k])
    copy(E, G[:q, :k])
    multiply(rows, mapped, E[:q, :k], -1.0, True)


@inlined
def _growth_is_small(work: Work, dynamics: Dynamics, j: int) -> bool:
    """Whether solving for X has kept within `MOST_GROWTH`. NaN counts as too large."""
    k = work.k
    for c in range(k):
        limit = MOST_GROWTH * dynamics.Rw[j, c]
        for i in range(k, k + work.q):
            if not abs(entry(work.W, i, c)) <= limit:
                return False
    return True


@subroutine
def _stack_general(work: Work, dynamics: Dynamics, j: int, choose: bool) -> None:
    """Eq. 3-8 above the data equation, in terms of u and X'."""
    W = work.W
    q = work.q
    k = work.k
    for c in range(k):
        W[c, c] = dynamics.Rw[j, c]
    if choose and k:
        # Keep the rows as far as lanes run, since a failed trial can leave NaN in all of them.
        reach = k + work.n + LANES
        copy(work.B, W[k : k + q, :reach])
        _substitute(work, dynamics.Phi[j], dynamics.G[j], k)
        if _growth_is_small(work, dynamics, j):
            return
        copy(W[k:], work.B[:q, :reach])
        choose_exchanges(work, dynamics, j)
    if has_exchanges(dynamics, j):
        exchange_columns(W[: k + q], dynamics, j)
        load_exchanged(work, dynamics, j)
        _substitute(work, work.B[:, k:], work.B, 0)
    else:
        _substitute(work, dynamics.Phi[j], dynamics.G[j], k)


@inlined
def advance(work: Work, dynamics: Dynamics, j: int, nominal_w: Values, choose: bool) -> None:
    """The time update after epoch `j` (Eq. 3-10), one unknown at a time. The rows of y are not touched.

    If `choose`, the step's exchanges are found and recorded in `dynamics`; if not, they are read there.
    """
    W = work.W
    n = work.n
    k = work.k
    clear(W[:k, : k + n + 2])
    for c in range(k):
        W[c, k + n] = dynamics.zw[j, c]
        W[c, k + n + 1] = fma(-dynamics.Rw[j, c], nominal_w[c], dynamics.zw[j, c])
    if len(dynamics.Phi):
        _stack_general(work, dynamics, j, choose)
    else:
        _stack_epoch_state(work, dynamics, j)
    triangularise(W, (0, k), k + n + 2, k + work.q, (0, 0), work.ratios, work.active)

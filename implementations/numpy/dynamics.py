"""Time updates (Section III).

Both models bring in unknowns u, which are then eliminated. The rows that hold u are kept for smoothing::

        u    X'   1          u    X'   1
    Q [ ·    ·    zw ]  =  [ R*   S*   z* ]      (Eqs. 3-10, 3-12)
      [ ·    ·    z  ]     [ 0    R'   z' ]
"""

import contextlib
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ...cases.linalg import exact
from ...cases.model.transitions import as_matrix
from ...cases.support.arrays import Array, checked
from ...cases.support.errors import InputError
from .arguments import frozen, noise_weights, positive, vector
from .information import InformationArray, from_triangle
from .linalg import divide, heaviest_first, triangle
from .pivoting import MOST_GROWTH, Exchange, choose_exchanges, exchange_columns
from .solution import require_determined
from .substitution import Substitution, substitution


@dataclass(frozen=True, eq=False)
class General:
    """General dynamics (Eq. 3-1). u is the process noise w, except where `exchanges` put a state there."""

    Phi: Array
    G: Array
    Rw: Array
    zw: Array
    exchanges: tuple[Exchange, ...] = ()

    @property
    def q(self) -> int:
        """The number of states, leaving out the constant ones at the end."""
        moves = (self.Phi != np.eye(len(self.Phi))).any(axis=1) | self.G.any(axis=1)
        return int(np.flatnonzero(moves).max(initial=-1)) + 1

    def stacked(self, info: InformationArray) -> Array:
        """Put ``X = Phi⁻¹ (X' − G u)`` into Eq. 3-8 and, below it, the data equation."""
        n, k = self.G.shape
        Phi, G = exchange_columns(self.Phi, self.G, self.exchanges)
        on_X = np.vstack([np.zeros((k, n)), info.R])
        on_w = np.vstack([np.diag(self.Rw), np.zeros((n, k))])
        on_X, on_u = exchange_columns(on_X, on_w, self.exchanges)
        mapped = divide(Phi.T, on_X.T).T
        return np.column_stack([on_u - mapped @ G, mapped, np.concatenate([self.zw, info.z])])

    def earlier(self, later: Array, u: Array) -> Array:
        """X, for each column of X' in `later` and of `u`."""
        Phi, G = exchange_columns(self.Phi, self.G, self.exchanges)
        X = divide(Phi, later - G @ u)
        for state, noise, _ in self.exchanges:
            X[state] = u[noise]
        return X


@dataclass(frozen=True, eq=False)
class EpochState:
    """Epoch-state dynamics (Eq. 3-4). u is the earlier p."""

    M: Array
    Vp: Array
    Rw: Array
    zw: Array

    @property
    def q(self) -> int:
        """The number of states that are p or x."""
        return sum(self.Vp.shape)

    def stacked(self, info: InformationArray) -> Array:
        """Eq. 3-9."""
        n_x, n_p = self.Vp.shape
        n = len(info.names)
        old_p = info.R[:, :n_p] - info.R[:, n_p : n_p + n_x] @ self.Vp
        rows = np.zeros((n_p + n, n_p + n + 1))
        rows[:n_p, :n_p] = np.diag(-self.Rw * self.M)
        rows[:n_p, n_p : 2 * n_p] = np.diag(self.Rw)
        rows[:n_p, -1] = self.zw
        rows[n_p:, :n_p] = old_p
        rows[n_p:, 2 * n_p :] = info.rows[:, n_p:]
        return rows

    def earlier(self, later: Array, p: Array) -> Array:
        """Eq. 4-3."""
        n_x, n_p = self.Vp.shape
        return np.concatenate([p, later[n_p : n_p + n_x] - self.Vp @ p, later[n_p + n_x :]])


Dynamics = General | EpochState | Substitution


@dataclass(frozen=True, eq=False)
class Step:
    """What the smoother needs of a time update: the dynamics, and the rows ``[R* S* z*]`` of Eq. 3-12.

    `names` are the parameters before it.
    """

    names: tuple[str, ...]
    dynamics: Dynamics
    rows: Array

    @property
    def later_names(self) -> tuple[str, ...]:
        return self.dynamics.names if isinstance(self.dynamics, Substitution) else self.names


def propagate(info: InformationArray, dynamics: Dynamics) -> tuple[InformationArray, Step]:
    """The time update (Eq. 3-10). It adds to Σ only when the step imposes an exact measurement."""
    if isinstance(dynamics, General):
        dynamics, stacked = _pivoted(info, dynamics)
    else:
        stacked = dynamics.stacked(info)
    T = triangle(stacked[row_order(dynamics, stacked)])
    names = dynamics.names if isinstance(dynamics, Substitution) else info.names
    k = len(T) - 1 - len(names)
    return from_triangle(names, T[k:, k:], info.residual_sum), Step(info.names, dynamics, frozen(T[:k]))


@np.errstate(all="ignore")  # Dividing by a nearly singular Phi may overflow.
def _pivoted(info: InformationArray, dynamics: General) -> tuple[General, Array]:
    """The dynamics with the exchanges that this array needs, if any, and the rows to triangularise."""
    k = len(dynamics.Rw)
    with contextlib.suppress(np.linalg.LinAlgError):  # Phi may be singular to working precision.
        stacked = dynamics.stacked(info)
        if (np.abs(stacked[k:, :k]) <= MOST_GROWTH * dynamics.Rw).all():
            return dynamics, stacked
    q = dynamics.q
    exchanges = choose_exchanges(dynamics.Phi[:q, :q], dynamics.G[:q], info.R[:, :q], dynamics.Rw)
    pivoted = replace(dynamics, exchanges=exchanges)
    return pivoted, pivoted.stacked(info)


def row_order(dynamics: Dynamics, stacked: Array) -> np.ndarray:
    """The order in which the `stacked` rows are triangularised.

    A reflection loses the information of a pivot row that has little weight. So when a state is exchanged
    with a noise input, their rows are exchanged too.
    """
    if isinstance(dynamics, Substitution):
        return heaviest_first(stacked[:, :-1])
    order = np.arange(len(stacked))
    if isinstance(dynamics, General):
        k = len(dynamics.Rw)
        for state, noise, _ in dynamics.exchanges:
            order[noise] = k + state
            order[k + state] = noise
    return order


def time_update(
    info: InformationArray,
    Phi: ArrayLike,
    G: ArrayLike | None = None,
    Rw: ArrayLike = 1.0,
    zw: ArrayLike = 0.0,
    *,
    offset: ArrayLike | None = None,
) -> tuple[InformationArray, Step]:
    """Map to ``X' = Phi X + offset + G w``, where the process noise w has ``Rw w = zw − ν`` (Eqs. 3-1, 3-8).

    Args:
        info: The array before the step, on n parameters.
        Phi: The transition matrix, (n, n). It may be singular where `G` makes up the rank.
        G: How each of k noise inputs moves the state, (n, k). ``None`` is no process noise.
        Rw: 1/σ of each noise input, (k,); or one number for all; or a full, nonsingular matrix, (k, k).
        zw: `Rw` times the mean of each noise input, (k,); or one number for all.
        offset: A known input, (n,).

    Returns:
        The array after the step, and what `smoothing_step` needs to come back through it.
    """
    later, step = propagate(info, general(info, Phi, G, Rw, zw, offset))
    require_recoverable(step)
    return later, step


def general(
    info: InformationArray,
    Phi: ArrayLike,
    G: ArrayLike | None,
    Rw: ArrayLike,
    zw: ArrayLike,
    offset: ArrayLike | None,
) -> General | Substitution:
    """The checked arguments of `time_update`."""
    n = len(info.names)
    transition = checked("Phi", Phi, n, n)
    inputs = np.zeros((n, 0)) if G is None else checked("G", G, n, None)
    n_w = inputs.shape[1]
    weights = noise_weights(Rw, n_w)
    means = vector("zw", zw, n_w)
    is_singular = exact.first_singular(transition[None]) is not None
    if not is_singular and offset is None and weights.ndim == 1:
        return General(frozen(transition), frozen(inputs), frozen(weights), frozen(means))
    columns = np.hstack([transition, inputs])
    if is_singular and not exact.has_independent_rows(columns):
        raise InputError(
            "Phi: singular where G adds no noise, so a state would be known exactly, which an information "
            "array cannot hold; marginalise that state instead"
        )
    known = np.zeros(n) if offset is None else checked("offset", offset, n)
    return substitution(info, info.names, columns, known, frozen(as_matrix(weights)), frozen(means))


def epoch_state_time_update(
    info: InformationArray, M: ArrayLike, Vp: ArrayLike, Rw: ArrayLike, zw: ArrayLike = 0.0
) -> tuple[InformationArray, Step]:
    """Map ``[p, x, y]`` to ``p' = M p + w`` and ``x' = x + Vp p``, where ``Rw w = zw − ν`` (Eq. 3-4).

    Args:
        info: The array before the step. Its parameters are n_p of p, then n_x of x; the rest are y.
        M: The share of each p that is left after the step, (n_p,); or one number for all. 0 is white noise.
        Vp: How p moves x, (n_x, n_p). Its shape says which parameters are p and x.
        Rw: 1/σ of the noise on each p, (n_p,); or one number for all.
        zw: `Rw` times the mean of that noise, (n_p,); or one number for all.

    Returns:
        The array after the step, and what `smoothing_step` needs to come back through it.
    """
    later, step = propagate(info, epoch_state(len(info.names), M, Vp, Rw, zw))
    require_recoverable(step)
    return later, step


def require_recoverable(step: Step) -> None:
    """Refuse a step that forgets an undetermined state: eliminating it uses up a row of the later array."""
    if isinstance(step.dynamics, Substitution):
        k = len(step.rows)
        unknowns = [*(f"the earlier {name}" for name in step.names), *["the noise"] * len(step.dynamics.zw)]
        places = (step.dynamics.mapping[:, :k] == 1).argmax(axis=0)
        require_determined(tuple(unknowns[place] for place in places), step.rows[:, :k])
    if isinstance(step.dynamics, EpochState) and not step.dynamics.M.all():
        n_p = len(step.rows)
        require_determined(tuple(f"the earlier {name}" for name in step.names[:n_p]), step.rows[:, :n_p])


def epoch_state(n: int, M: ArrayLike, Vp: ArrayLike, Rw: ArrayLike, zw: ArrayLike) -> EpochState:
    """The checked arguments of `epoch_state_time_update`."""
    coupling = checked("Vp", Vp, None, None)
    n_x, n_p = coupling.shape
    if n_p + n_x > n:
        raise InputError(f"Vp: is n_x × n_p = {n_x} × {n_p}, but there are only {n} parameters")
    return EpochState(
        M=frozen(vector("M", M, n_p)),
        Vp=frozen(coupling),
        Rw=frozen(positive("Rw", Rw, n_p)),
        zw=frozen(vector("zw", zw, n_p)),
    )

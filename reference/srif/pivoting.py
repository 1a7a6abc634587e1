"""Which unknowns a time update solves for.

The step ``X' = [Φ G] v`` has more unknowns, ``v = [X; w]``, than equations. The time update solves for n of
them, the basis, and triangularises on the rest. Every basis is the same in exact arithmetic, but a nearly
singular one loses digits.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...cases.support.arrays import Array
from ..arithmetic.batched import column_norms, lu
from ..arithmetic.protocol import Numbers

_HEAD_START = 2.0**26
"""The factor by which a state with no information is preferred to the others as a pivot."""
_ROUNDING_ONLY = 2.0**-40
"""A pivot this small, relative to the terms that made it, may be only their rounding error."""


@dataclass(frozen=True)
class Dynamics:
    """One step's Φ, which is n×n as a rule, and G (n×k).

    Attributes:
        Rw: k. The norm of the information on each noise input.
        n_y: How many of the last states are constant.
        any_basis: Returns a valid basis. It is given only where Φ may be singular or not square.
    """

    Phi: Array
    G: Array
    Rw: Array
    n_y: int
    any_basis: Callable[[], list[int]] | None = None


Choice = Callable[[Dynamics, Numbers], list[int]]
"""Takes a step and the information root R before it, and returns a basis, as columns of ``[Φ G]``."""


def has_white_state(dynamics: Dynamics) -> bool:
    """Whether the step forgets a state altogether, as where M = 0."""
    return not dynamics.Phi.any(axis=1).all()


def whole_transition(dynamics: Dynamics, R: Numbers) -> list[int]:
    """Dyer and McReynolds's basis: X, which means inverting Φ. With a white p it must be Eq. 3-9's."""
    is_epoch_state = dynamics.any_basis is None and has_white_state(dynamics)
    return by_structure(dynamics, R) if is_epoch_state else _state_basis(dynamics)


def by_structure(dynamics: Dynamics, R: Numbers) -> list[int]:
    """Eq. 3-9's basis if the step has epoch-state form, and else X. The numbers' sizes play no part."""
    return _epoch_state_basis(dynamics) or _state_basis(dynamics)


def pivoted(dynamics: Dynamics, R: Numbers) -> list[int]:
    """Eq. 3-9's basis if the step has epoch-state form, however it is stated; else by partial pivoting.

    Each column is divided by the norm of its unknown's information, so the choice is free of units, and
    falls on the unknowns whose uncertainty moves the new state most. `R` is a stack of runs.
    """
    if (basis := _epoch_state_basis(dynamics)) is not None:
        return basis
    n = dynamics.Phi.shape[1]
    q = len(dynamics.Phi) - dynamics.n_y
    movers = n - dynamics.n_y
    moving = np.hstack([dynamics.Phi[:q, :movers], dynamics.G[:q]])
    norms = np.concatenate([column_norms(R[0])[0, :movers], dynamics.Rw])
    weighted = _weighted(moving, norms)
    if not (q and np.isfinite(weighted).all()):
        return _state_basis(dynamics)
    places, L, U = lu(weighted.T, p_indices=True)
    terms = (np.abs(L[:q]) * np.abs(U.T)).sum(axis=1)
    if (np.abs(np.diag(U)) <= _ROUNDING_ONLY * terms).any():
        return _state_basis(dynamics)
    unknowns = np.r_[0:movers, n : n + len(dynamics.Rw)]
    return [*unknowns[places < q].tolist(), *range(movers, n)]


def _weighted(moving: Array, norms: Array) -> Array:
    """Divide each column by its norm. A column with no information is scaled to outweigh the others."""
    known = norms > 0
    weighted = moving / np.where(known, norms, 1.0)
    largest_known = np.abs(weighted[:, known]).max(axis=1, keepdims=True, initial=0.0)
    rivalled = largest_known[:, 0] > 0
    leads = (np.abs(weighted[rivalled]) / largest_known[rivalled]).max(axis=0, initial=0.0)
    behind = ~known & (leads > 0)
    weighted[:, behind] *= _HEAD_START / leads[behind]
    return weighted


def _state_basis(dynamics: Dynamics) -> list[int]:
    """The basis X. Where Φ is singular or not square, as many states as can be, and then noise inputs."""
    return list(range(len(dynamics.Phi))) if dynamics.any_basis is None else dynamics.any_basis()


def _epoch_state_basis(dynamics: Dynamics) -> list[int] | None:
    """Eq. 3-9's basis, which needs no elimination, if the step has epoch-state form.

    In that form each noise input drives one state of its own, and the other states' columns of Φ are the
    identity's. The basis has each input in the place of its state.
    """
    n = len(dynamics.Phi)
    if dynamics.Phi.shape != (n, n) or np.count_nonzero(dynamics.G) > n:
        return None
    driven, inputs = np.nonzero(dynamics.G)
    if len(set(driven)) < len(driven) or len(set(inputs)) < len(inputs):
        return None
    moves = (dynamics.Phi != np.eye(n)).any(axis=0)
    moves[driven] = False
    if moves.any():
        return None
    basis = np.arange(n)
    basis[driven] = n + inputs
    return basis.tolist()

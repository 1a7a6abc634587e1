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
from ..arithmetic.protocol import Arithmetic, Numbers
from ..batches.joining import split
from .step import Step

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


class KeptBasis:
    """Steps that were made ahead of time in one basis, for use while it is good."""

    def __init__(self) -> None:
        self._epochs: list[int] = []
        self._steps: dict[int, Step] = {}
        self._basis = self._others = np.zeros(0, int)
        self._slopes = self._weights = np.zeros(0)
        self._is_of_its_form: list[bool] = []

    def hold(self, epochs: list[int], steps: Step, dynamics: Dynamics, ops: Arithmetic) -> None:
        """Take the `steps` from these neighbouring `epochs`. `dynamics` has each one's arrays, stacked."""
        Phi, G, weights = dynamics.Phi, dynamics.G, dynamics.Rw
        self._epochs = epochs
        self._steps = dict(zip(epochs, split(steps, ops, len(epochs)), strict=True))
        self._weights = weights
        self._basis = np.array(steps.basis, int)
        self._others = np.array(steps.free[: weights.shape[1]], int)
        rest = ops.by_run(steps.rest)[0][..., : len(self._others)]
        self._slopes = np.abs(ops.by_run(steps.inverse)[0] @ rest)
        patterns = np.concatenate([Phi == 0, np.eye(Phi.shape[1]) == Phi, G == 0], axis=-1)
        is_by_form = steps.basis == _epoch_state_basis(Dynamics(Phi[0], G[0], weights[0], dynamics.n_y))
        self._is_of_its_form = (is_by_form & (patterns == patterns[0]).all(axis=(1, 2))).tolist()

    def has(self, j: int, basis: list[int]) -> bool:
        return j in self._steps and set(basis) == set(self._basis.tolist())

    def is_good(self, j: int, R: Array) -> bool:
        """Whether it holds step j, in Eq. 3-9's basis or one that no exchange of an unknown would better."""
        if j not in self._steps:
            return False
        i = j - self._epochs[0]
        if self._is_of_its_form[i]:
            return True
        norms = np.concatenate([np.sqrt(np.einsum("ij,ij->j", R, R)), self._weights[i]])
        return bool((self._slopes[i] * norms[self._basis, None] < norms[self._others]).all())

    def take(self, j: int) -> Step:
        return self._steps.pop(j)

    def next_length(self, j: int, basis: list[int]) -> int:
        """How many steps to make from epoch j: more each time that a basis has served for all of them."""
        has_served = self._epochs[-1:] == [j - 1] and set(basis) == set(self._basis.tolist())
        return 4 * len(self._epochs) if has_served else 2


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

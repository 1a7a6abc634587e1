"""The state as a function of its free states, where something is known exactly or a slot is not active.

An exact equation has no weight, so it cannot be a row of an information array. Instead it takes one unknown
away: the array is kept on the free states ξ alone (see `cases.model.free_states`), and ``X = B ξ + c`` gives
the rest.
"""

from dataclasses import dataclass

import numpy as np

from ...cases.model.free_states import Subspace
from ..arithmetic.protocol import Arithmetic, Numbers, side_by_side, stacked, upper_root


@dataclass(frozen=True)
class ReducedState:
    """The whole state X in terms of the free states ξ: ``[X; −1] = matrix @ [ξ; −1]``.

    Attributes:
        free: The slots of ξ.
        n: The number of slots.
        matrix: (n + 1)×(r + 1), or ``None`` if ξ is the whole of X.
        is_coupled: Whether any other state moves with ξ. If none does, B only puts ξ in its slots.
    """

    free: list[int]
    n: int
    matrix: Numbers | None = None
    is_coupled: bool = False

    @staticmethod
    def whole(n: int) -> "ReducedState":
        return ReducedState(list(range(n)), n)

    @staticmethod
    def through(
        point: Numbers, slopes: Numbers | None, subspace: Subspace, ops: Arithmetic
    ) -> "ReducedState":
        """The reduced state of `subspace` through a `point` (n×1). `slopes` is B, read only if coupled."""
        if subspace.is_whole:
            return ReducedState.whole(subspace.n)
        r = len(subspace.free)
        selection = np.eye(subspace.n)[:, subspace.free]
        is_fixed = ops.exact(1 - selection.sum(axis=1, keepdims=True))
        B = ops.exact(selection)
        if subspace.coupled is not None and slopes is not None:
            B = B + slopes * ops.exact(subspace.pattern - selection)
            point = point - ops.product(B, point[..., subspace.free, :])
        matrix = stacked(side_by_side(B, -point * is_fixed), ops.exact(np.eye(1, r + 1, r)))
        return ReducedState(subspace.free, subspace.n, matrix, subspace.coupled is not None)

    def on_free(self, rows: Numbers, ops: Arithmetic) -> Numbers:
        """Rewrite equations ``[A z]`` on X as equations on ξ."""
        return rows if self.matrix is None else ops.product(rows, self.matrix)

    def change(self, of_free: Numbers, ops: Arithmetic) -> Numbers:
        """The change in X for each column of changes in ξ."""
        return of_free if self.matrix is None else ops.product(self.matrix[..., :-1, :-1], of_free)

    def point(self, free_states: Numbers, ops: Arithmetic) -> Numbers:
        """X, from the column ξ."""
        if self.matrix is None:
            return free_states
        return self.change(free_states, ops) - self.matrix[..., :-1, -1:]

    def restricted(
        self, rows: Numbers, subspace: Subspace, ops: Arithmetic
    ) -> tuple["ReducedState", Numbers]:
        """Impose the independent, exact equations ``[C d]`` on X, which leave `subspace`.

        Returns:
            The new reduced state, and T with ``[ξ; −1] = T @ [new ξ; −1]``.
        """
        r = len(self.free)
        kept = [place for place, slot in enumerate(self.free) if slot in subspace.free] + [r]
        eliminated = [place for place in range(r) if place not in kept]
        equations = self.on_free(rows, ops)
        inverse = ops.inverse(ops.divisor_of(equations[..., eliminated]))
        solution = -ops.product(inverse, equations[..., kept])
        T = stacked(ops.exact(np.eye(len(kept))), solution)[..., np.argsort(kept + eliminated).tolist(), :]
        matrix = T if self.matrix is None else ops.product(self.matrix, T)
        may_differ = np.ones((self.n + 1, len(kept)))
        may_differ[:-1, :-1] = subspace.pattern
        return ReducedState(
            subspace.free, self.n, matrix * ops.exact(may_differ), subspace.coupled is not None
        ), T


def in_slots(on_free: Numbers, free: list[int], n: int, ops: Arithmetic) -> Numbers:
    """Spread a matrix with a column for each free state over n columns, with zeros in the other slots."""
    if len(free) == n:
        return on_free
    places = np.full(n, len(free))
    places[free] = range(len(free))
    zeros = ops.exact(np.zeros((on_free.shape[-2], 1)))
    return side_by_side(on_free, zeros)[..., places.tolist()]


def free_root(S: Numbers, free: list[int], ops: Arithmetic) -> Numbers:
    """Reduce a covariance root to a column for each free state, upper triangular in those states' rows."""
    n = S.shape[-2]
    order = [slot for slot in range(n) if slot not in free] + free
    triangular = upper_root(S[..., order, :], ops)
    return triangular[..., np.argsort(order).tolist(), n - len(free) :]

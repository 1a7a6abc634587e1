"""The subspaces of `free_states` in floating point, to tell a good choice of free states from a bad one.

The equation ``1e-17 x + y = 3`` fixes x if y is free, and y if x is. Both are right, but the first loses
every digit. Sizes decide only between such right choices: each dimension comes from exact algebra.
"""

import numpy as np

from ..support.arrays import Array
from .problem import Problem, once_per_problem
from .transitions import transition

_LEAST_LEVERAGE = 1e-4
"""A choice is bad if the state can move by 1 while its free states move by less than this."""


class ConstraintSubspaces:
    """Follows a case's subspaces in floating point, as orthonormal columns in the units of `units_of`."""

    def __init__(self, case: Problem) -> None:
        self.case = case
        self.units = units_of(case)

    def within(self, columns: Array, partials: Array, dimension: int) -> Array:
        """The part of `columns` along which the exact rows with these `partials` do not change."""
        return _least_moved(columns, _unit_columns((partials * self.units).T).T @ columns, dimension)

    def after_step(self, columns: Array, j: int, dimension: int) -> Array:
        """The subspace after the step from epoch j, which has the given `dimension`."""
        Phi, G = self._step(j)
        return _most_spanned(np.hstack([Phi @ columns, G]), dimension)

    def leading_to(self, columns: Array, j: int, later: Array, reach: int, dimension: int) -> Array:
        """The part of `columns` that step j can take into `later`.

        `reach` is the dimension of `later` together with the noise inputs, and `dimension` that of the
        result.
        """
        Phi, G = self._step(j)
        target = _most_spanned(np.hstack([later, G]), reach)
        moved = Phi @ columns
        return _least_moved(columns, moved - target @ (target.T @ moved), dimension)

    def better_choice(self, columns: Array, free: list[int], candidates: list[int]) -> list[int] | None:
        """Better free states from the `candidates`, or ``None`` if `free` will do. Any y stays free."""
        if not free or np.linalg.svd(columns[free], compute_uv=False)[-1] >= _LEAST_LEVERAGE:
            return None
        of_y = [slot for slot in free if slot >= self.case.q]
        others = [slot for slot in candidates if slot < self.case.q]
        rows = columns.copy()
        chosen = []
        while len(chosen) < len(free):
            lengths = np.linalg.norm(rows, axis=1)
            slot = of_y.pop() if of_y else others.pop(int(lengths[others].argmax()))
            chosen.append(slot)
            if lengths[slot] > 0:
                along = rows[slot] / lengths[slot]
                rows -= np.outer(rows @ along, along)
        return sorted(chosen)

    def _step(self, j: int) -> tuple[Array, Array]:
        Phi, G, _, _ = transition(self.case, j)
        with np.errstate(all="ignore"):
            scaled = np.nan_to_num(Phi * (self.units / self.units[:, None]), posinf=0, neginf=0)
            return scaled, _unit_columns(G / self.units[:, None])


@once_per_problem
def units_of(case: Problem) -> Array:
    """A unit for each state: the change that moves the prior or a measurement by one σ.

    For a state that neither observes, it is the largest entry of its row of G, or else 1.
    """
    is_noisy = case.sigma > 0
    prior = case.R0 if case.sigma0 is None else case.R0[case.sigma0 > 0]
    with np.errstate(all="ignore"):
        candidates = [
            1 / _largest(np.vstack([prior, case.A[is_noisy] / case.sigma[is_noisy, None]])),
            np.zeros(case.n) if case.G is None else np.abs(case.G).max(axis=(0, 2), initial=0.0),
            np.ones(case.n),
        ]
    return np.select([np.isfinite(unit) & (unit > 0) for unit in candidates], candidates)


def _largest(matrix: Array) -> Array:
    return np.abs(matrix).max(axis=0, initial=0.0)


def _unit_columns(matrix: Array) -> Array:
    sizes = _largest(matrix)
    return np.nan_to_num(matrix / np.where(sizes > 0, sizes, 1.0))


def _most_spanned(vectors: Array, dimension: int) -> Array:
    """The first `dimension` left singular vectors."""
    return np.linalg.svd(vectors)[0][:, :dimension]


def _least_moved(columns: Array, moved: Array, dimension: int) -> Array:
    """The `dimension` combinations of `columns` with the smallest images. `moved` has each column's image."""
    turn = np.linalg.svd(moved)[2].T
    return columns @ turn[:, turn.shape[1] - dimension :]

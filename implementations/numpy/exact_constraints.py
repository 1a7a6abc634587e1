"""A filter on the free states of a case, where something is known exactly or a slot is not active.

An exact equation cannot be weighted. It is solved for one state instead, which leaves the array and is from
then on a function of the others. `cases.model.free_states` says which states are free at each point.
"""

from dataclasses import dataclass

import numpy as np

from ...cases.case import Case
from ...cases.linalg import exact
from ...cases.model.free_state_pivoting import units_of
from ...cases.model.free_states import Subspace, free_states_of, step_residues
from ...cases.model.transitions import as_matrix, known_input, transition
from ...cases.support.arrays import Array
from .information import InformationArray
from .solution import Solution
from .substitution import Substitution, solved_for_largest, substitution


@dataclass(frozen=True, eq=False)
class ExactConstraints:
    """``X = B ξ + c``, where ξ are the `free` states. `B` is ``None`` if those are all of them."""

    free: list[int]
    B: Array | None
    c: Array

    @staticmethod
    def of(subspace: Subspace, slopes: Array, point: Array) -> "ExactConstraints":
        """From B as `slopes` and c as `point`, with exact values where `subspace` shows a 0 or a 1."""
        B = slopes * subspace.pattern
        B[subspace.free] = np.eye(len(subspace.free))
        c = point.copy()
        c[subspace.free] = 0
        return ExactConstraints(subspace.free, None if subspace.is_whole else B, c)

    @staticmethod
    def none(n: int) -> "ExactConstraints":
        return ExactConstraints(list(range(n)), None, np.zeros(n))

    def change(self, of_free: Array) -> Array:
        """The change in X for each column of changes in ξ."""
        return of_free if self.B is None else self.B @ of_free

    def on_free(self, A: Array, z: Array) -> tuple[Array, Array]:
        """Equations on X as equations on ξ."""
        return (A, z) if self.B is None else (A @ self.B, z - A @ self.c)

    def in_slots(self, square: Array) -> Array:
        """A matrix on ξ, with rows and columns of zeros for the other states."""
        if self.B is None:
            return square
        whole = np.zeros((len(self.c), len(self.c)))
        whole[np.ix_(self.free, self.free)] = square
        return whole

    def whole(self, of_free: Solution, names: tuple[str, ...]) -> Solution:
        """The solution for X, whose parameters have these `names`."""
        if self.B is None:
            return of_free
        n_y = of_free.sensitivity.shape[1]
        q = len(names) - n_y
        computed = self.B @ np.append(of_free.computed_estimate, np.zeros(n_y)) + self.c
        sensitivity = self.B @ np.vstack([of_free.sensitivity, np.eye(n_y)])
        root = np.zeros((len(names), len(names)))
        root[:, self.free] = self.B @ of_free.root
        return Solution(names, self.B @ of_free.estimate + self.c, root, computed[:q], sensitivity[:q])

    def restricted(
        self, case: Case, A: Array, z: Array, subspace: Subspace
    ) -> tuple["ExactConstraints", Substitution]:
        """Impose ``A X = z``. Returns the new constraints, and the step from ξ to the new free states."""
        partials, values = self.on_free(A, z)
        kept = [place for place, slot in enumerate(self.free) if slot in subspace.free]
        eliminated = [place for place in range(len(self.free)) if place not in kept]
        equations = np.column_stack([partials[:, eliminated], partials[:, kept], -values])
        solved = np.zeros((len(self.free), len(kept) + 1))
        solved[kept, range(len(kept))] = 1
        solved[eliminated] = solved_for_largest(equations, 1 / units_of(case)[self.free][eliminated])
        step = Substitution(
            _names(case, subspace), solved[:, :-1], solved[:, -1], np.zeros((0, 0)), np.zeros(0), 0
        )
        return ExactConstraints.of(
            subspace, self.change(step.mapping), self.change(step.origin) + self.c
        ), step

    def after_step(
        self, case: Case, j: int, info: InformationArray
    ) -> tuple["ExactConstraints", Substitution]:
        """The constraints after the step from epoch j, and that step. `info` is the array before it."""
        free_states = free_states_of(case)
        subspace = free_states.predicted[j + 1]
        Phi, G, Rw, zw = transition(case, j)
        columns = np.hstack([Phi if self.B is None else Phi @ self.B, G])
        shift = Phi @ self.c + known_input(case, j)
        of_free = columns[subspace.free]
        if free_states.filtered[j].coupled is not None:
            of_free = of_free * exact.pattern(step_residues(case, j))
        step = substitution(info, _names(case, subspace), of_free, shift[subspace.free], as_matrix(Rw), zw)
        slopes = columns @ step.mapping[:, step.mapping.shape[1] - len(subspace.free) :]
        return ExactConstraints.of(subspace, slopes, columns @ step.origin + shift), step


def _names(case: Case, subspace: Subspace) -> tuple[str, ...]:
    return tuple(case.parameters[slot] for slot in subspace.free)

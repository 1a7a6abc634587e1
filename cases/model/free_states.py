"""Which states can vary at each epoch, and which follow from others. No tolerance is involved.

Exact measurements, an exact prior and a step that loses rank confine the state to a subspace. Some states
are *free*: they have a nonsingular covariance, and the others are linear functions of them. As a rule a state
is free unless those after it fix it, and for y always. A slot that is not active counts as fixed at 0.

All the algebra is modulo a large prime (see `exact`), so its numbers do not grow along the arc.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..linalg import exact
from ..support.arrays import Array
from ..support.errors import InputError
from .free_state_pivoting import ConstraintSubspaces
from .problem import Problem, once_per_problem
from .transitions import known_input, singular_steps, transition

_MOST_ROWS_NAMED = 8


@dataclass(frozen=True)
class Subspace:
    """The subspace in which the state can vary, at one point of the filter or the smoother.

    Attributes:
        free: The free states, in rising order.
        n: The number of slots.
        coupled: n×r, modulo the prime: how each state moves with the r free ones. It is ``None`` if the
            others do not move at all.
    """

    free: list[int]
    n: int
    coupled: Any = None

    @staticmethod
    def spanned_by(directions: Any, preferred: Sequence[int] = ()) -> "Subspace":
        """The span of `directions` (n × any, modulo the prime).

        The `preferred` states are free if they can be.
        """
        n = directions.nrows()
        order = sorted(range(n), key=lambda slot: (slot not in preferred, -slot))
        echelon, pivots = exact.echelon(exact.part(directions, order).transpose())
        chosen = [order[pivot] for pivot in pivots]
        free = sorted(chosen)
        basis = exact.part(echelon, np.argsort(chosen).tolist(), np.argsort(order).tolist()).transpose()
        return Subspace(free, n, basis if exact.pattern(basis).sum() > len(free) else None)

    @property
    def is_whole(self) -> bool:
        return len(self.free) == self.n

    @property
    def basis(self) -> Any:
        """n×r, modulo the prime: a basis of the subspace. It is `coupled`, unless that is ``None``."""
        return exact.residues(np.eye(self.n)[:, self.free]) if self.coupled is None else self.coupled

    @property
    def pattern(self) -> NDArray[np.bool_]:
        """n×r: which states move with which free ones."""
        return (
            np.eye(self.n, dtype=bool)[:, self.free] if self.coupled is None else exact.pattern(self.coupled)
        )

    def uncertain(self, q: int | None = None) -> NDArray[np.bool_]:
        """Which states have a variance above zero; with `q`, which of the first q have, given the others."""
        size = self.n if q is None else q
        return np.asarray(self.pattern[:size, np.less(self.free, size)].any(axis=1))


@dataclass(frozen=True)
class FreeStates:
    """The subspaces of a whole case.

    Attributes:
        predicted, filtered, smoothed: N each.
        binding: For each epoch that has any, its exact rows that are not redundant.
        has_redundant_rows: Whether an exact row only repeats what was known. Its innovation has no variance.
        is_exact: Whether anything is ever known exactly, apart from slots that are not active.
    """

    predicted: Sequence[Subspace]
    filtered: Sequence[Subspace]
    smoothed: Sequence[Subspace]
    binding: dict[int, list[int]]
    has_redundant_rows: bool = False
    is_exact: bool = False


@once_per_problem
def free_states_of(case: Problem) -> FreeStates:
    has_exact_rows = case.sigma0 is not None or not case.sigma.all()
    if not has_exact_rows and _steps_keep_rank(case):
        subspaces = _active_subspaces(case)
        return FreeStates(subspaces, subspaces, subspaces, {})
    sweep = _Sweep(case, with_sources=False)
    epochs = list(sweep.epochs())
    predicted = [epoch.predicted for epoch in epochs]
    filtered = [epoch.filtered for epoch in epochs]
    binding = {j: epoch.binding for j, epoch in enumerate(epochs) if epoch.binding}
    has_redundant_rows = sum(map(len, binding.values())) < np.count_nonzero(case.sigma == 0)
    smoothed = _smoothed(sweep.constraints, epochs, max(binding, default=0))
    return FreeStates(predicted, filtered, smoothed, binding, bool(has_redundant_rows), is_exact=True)


def check_consistent(case: Problem, places: NDArray[np.intp]) -> None:
    """Refuse exact rows that contradict each other. `places` are the rows' numbers in the user's file."""
    if case.sigma.all():
        return
    try:
        free_states_of(case)
    except _Contradiction:
        try:
            list(_Sweep(case, with_sources=True).epochs())
        except _Contradiction as found:
            raise InputError(found.message(case, places)) from None


def step_residues(case: Problem, j: int) -> Any:
    """How the free states after step j depend on those before it and on the noise, modulo the prime."""
    free_states = free_states_of(case)
    return exact.part(_moved(case, j, free_states.filtered[j]), free_states.predicted[j + 1].free)


def _moved(case: Problem, j: int, subspace: Subspace) -> Any:
    """``[Φ B, G]`` modulo the prime, where B is the basis of `subspace`: the directions after step j."""
    Phi, G, _, _ = transition(case, j)
    return exact.side_by_side(exact.residues(Phi) * subspace.basis, exact.residues(G))


def _steps_keep_rank(case: Problem) -> bool:
    if case.Phi is None or case.G is None:
        return True
    steps = singular_steps(case) if case.active is None else range(case.n_epochs - 1)
    return all(
        exact.has_independent_rows(np.hstack([case.Phi[j], case.G[j]])[case.slots(j + 1)]) for j in steps
    )


def _active_subspaces(case: Problem) -> list[Subspace]:
    if case.active is None:
        return [Subspace(list(range(case.n)), case.n)] * case.n_epochs
    return [Subspace(np.flatnonzero(slots).tolist(), case.n) for slots in case.active]


def _well_chosen(
    directions: Any, columns: Array, candidates: list[int], constraints: ConstraintSubspaces
) -> Subspace:
    """The subspace that `directions` span, with well-conditioned free states from the `candidates`.

    `columns` span the same subspace in floating point, and only guide the choice.
    """
    subspace = Subspace.spanned_by(directions, candidates)
    better = (
        None if subspace.coupled is None else constraints.better_choice(columns, subspace.free, candidates)
    )
    if better is None or exact.part(directions, better).rank() < len(better):
        return subspace
    return Subspace.spanned_by(directions, better)


def _smoothed(
    constraints: ConstraintSubspaces, epochs: Sequence["_EpochSubspaces"], last_binding: int
) -> list[Subspace]:
    """The smoother's subspace at each epoch.

    An earlier state can vary only in the directions that some process noise can take into the later subspace.
    """
    case = constraints.case
    smoothed = [epoch.filtered for epoch in epochs]
    columns = epochs[last_binding].columns
    for j in reversed(range(last_binding)):
        filtered = epochs[j].filtered
        later = smoothed[j + 1].basis
        solutions = exact.null_space(exact.side_by_side(_moved(case, j, filtered), later))
        directions = filtered.basis * exact.part(solutions, range(len(filtered.free)))
        reach = exact.side_by_side(later, exact.residues(transition(case, j)[1])).rank()
        columns = constraints.leading_to(epochs[j].columns, j, columns, reach, directions.rank())
        smoothed[j] = _well_chosen(directions, columns, filtered.free, constraints)
    return smoothed


@dataclass
class _Contradiction(Exception):
    """`row` contradicts the exact rows `others`, with the prior and the dynamics."""

    row: int
    others: list[int]

    def message(self, case: Problem, places: NDArray[np.intp]) -> str:
        named = [str(places[row]) for row in self.others[:_MOST_ROWS_NAMED]]
        more = ", …" if len(self.others) > len(named) else ""
        if named:
            source = f"the exact row{'s' * (len(named) > 1)} {', '.join(named)}{more}"
        else:
            source = "what the prior and the dynamics fix exactly"
        return (
            f"sigma: the exact row {places[self.row]} (epoch {case.epoch[self.row]}) contradicts {source}; "
            "even a difference of one rounding does, so leave out a row that only repeats others"
        )


@dataclass(frozen=True)
class _EpochSubspaces:
    predicted: Subspace
    filtered: Subspace
    binding: list[int]
    columns: Array


class _Sweep:
    """The filter's pass in exact arithmetic. It tracks the possible states as one point plus directions.

    With `with_sources`, the point has a further column for each exact row: its derivative by that row's z.
    That shows which rows a contradiction comes from.
    """

    def __init__(self, case: Problem, with_sources: bool) -> None:
        self.case = case
        self.sources = np.flatnonzero(case.sigma == 0) if with_sources else np.zeros(0, int)
        self.point = exact.residues(np.zeros((case.n, 1 + len(self.sources))))
        self.constraints = ConstraintSubspaces(case)
        self.columns = np.eye(case.n)[:, case.slots(0)]
        self.directions = exact.residues(self.columns)

    def epochs(self) -> Iterator[_EpochSubspaces]:
        case = self.case
        if case.sigma0 is not None:
            for i in np.flatnonzero(case.sigma0 == 0):
                self._impose(case.R0[i], case.z0[i], None)
            self._narrow(case.R0[case.sigma0 == 0])
        for j in range(case.n_epochs):
            predicted = _well_chosen(self.directions, self.columns, list(range(case.n)), self.constraints)
            self.directions = predicted.basis
            span = case.rows(j)
            rows = [row for row in range(span.start, span.stop) if case.sigma[row] == 0]
            binding = [row for row in rows if self._impose(case.A[row], case.z[row], row)]
            filtered = predicted
            if binding:
                self._narrow(case.A[binding])
                filtered = _well_chosen(self.directions, self.columns, predicted.free, self.constraints)
            yield _EpochSubspaces(predicted, filtered, binding, self.columns)
            if j < case.n_epochs - 1:
                self._step(j, filtered)

    def _step(self, j: int, subspace: Subspace) -> None:
        shift = np.zeros((self.case.n, 1 + len(self.sources)))
        shift[:, 0] = known_input(self.case, j)
        self.point = exact.residues(transition(self.case, j)[0]) * self.point + exact.residues(shift)
        self.directions = _moved(self.case, j, subspace)
        self.columns = self.constraints.after_step(self.columns, j, self.directions.rank())

    def _narrow(self, partials: Array) -> None:
        self.columns = self.constraints.within(self.columns, partials, self.directions.ncols())

    def _impose(self, partials: NDArray[Any], value: float, row: int | None) -> bool:
        """Impose one exact equation. Returns whether it removed a direction, and so was not redundant."""
        on_state = exact.residues(partials[None])
        slopes = on_state * self.directions
        residual = exact.residues(np.append(value, self.sources == row)[None]) - on_state * self.point
        seen = np.flatnonzero(exact.pattern(slopes)).tolist()
        if not seen:
            is_nonzero = exact.pattern(residual)[0]
            if is_nonzero[0] and row is not None:
                raise _Contradiction(row, [int(k) for k in self.sources[is_nonzero[1:]] if k != row])
            return False
        along = exact.part(self.directions, range(self.case.n), seen[:1])
        self.point += along * exact.part(slopes, [0], seen[:1]).inv() * residual
        self.directions *= exact.null_space(slopes)
        return True

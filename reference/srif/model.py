"""A case's data equations, in the numbers of a given arithmetic."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Generic, Self, TypeVar

import numpy as np

from ...cases.case import Case
from ...cases.linalg import exact
from ...cases.model.determinacy import Determinacy, determinacy_of
from ...cases.model.free_states import FreeStates, free_states_of, step_residues
from ...cases.model.transitions import as_matrix, known_input, singular_steps, transition
from ...cases.outputs import EVERY_OUTPUT, OUTPUTS, Measure, Needs
from ...cases.support.arrays import Array
from ..arithmetic.batched import column_norms
from ..arithmetic.protocol import Arithmetic, Numbers, side_by_side
from ..measures import structure
from ..storage.disk import DiskList
from .measurements import Measurements
from .pivoting import Choice, Dynamics
from .reduced_state import ReducedState
from .step import Step

Ops = TypeVar("Ops", bound=Arithmetic, covariant=True)


@dataclass(frozen=True)
class Rows:
    """The data equation ``[R z]`` on the free states of `reduced_state`."""

    array: Numbers
    reduced_state: ReducedState


@dataclass(frozen=True)
class Model(Generic[Ops]):
    """A case's equations in one arithmetic, for one run or one stack of runs.

    Attributes:
        case: The problem.
        arrays: Its own numbers, or exact fractions in place of its prior and measurements.
        ops: The arithmetic.
        wanted: The outputs that are asked for. Work that only other outputs need is skipped, so those come
            out wrong or not at all.
        on_disk: Whether the history that the filter stores for the smoother goes to disk.
        given_determinacy: Where `arrays` determine the state, if that may differ from the case.
    """

    case: Case
    arrays: Mapping[str, Any]
    ops: Ops
    wanted: frozenset[str] = EVERY_OUTPUT
    on_disk: bool = False
    given_determinacy: Determinacy | None = None

    @cached_property
    def outputs(self) -> frozenset[str]:
        """The wanted outputs that the case defines."""
        return frozenset(name for name in self.wanted if OUTPUTS[name].is_defined(self.case))

    @cached_property
    def smooths(self) -> bool:
        return any(OUTPUTS[name].is_smoothed for name in self.outputs)

    @cached_property
    def n_y(self) -> int:
        """The number of y parameters, or 0 if no wanted output is conditional on y."""
        return self.case.n_y if any("q" in OUTPUTS[name].axes for name in self.outputs) else 0

    @property
    def q(self) -> int:
        return self.case.n - self.n_y

    @cached_property
    def has_actual_statistics(self) -> bool:
        return any(Needs.ACTUAL_STATISTICS in OUTPUTS[name].needs for name in self.outputs)

    def wants(self, measure: Measure) -> bool:
        """Whether any of the `outputs` has this measure."""
        return measure in self._measures

    @cached_property
    def _measures(self) -> set[Measure]:
        return {OUTPUTS[name].measure for name in self.outputs}

    @cached_property
    def determinacy(self) -> Determinacy:
        return self.given_determinacy or determinacy_of(self.case)

    @cached_property
    def free_states(self) -> FreeStates:
        return free_states_of(self.case)

    @cached_property
    def with_own_noise(self) -> Self:
        """The model with an independent noise stream, for work that does not feed back into the filter.

        Doing or skipping such work then changes no other noise.
        """
        return replace(self, ops=self.ops.forked())

    @cached_property
    def _transition(self) -> Callable[[int], tuple[Array, Array, Array, Array]]:
        """`transition` for this case, with the last result kept: one step asks for it several times."""
        return functools.lru_cache(maxsize=1)(functools.partial(transition, self.case))

    def new_history(self) -> "list[Any] | DiskList[Any]":
        """An empty list for what the filter stores for the smoother."""
        return DiskList() if self.on_disk else []

    def _factor(self, array: Any) -> Numbers:
        """The array with one rounding in each entry, which models factoring it or multiplying by it."""
        return self.ops.rounded(self.ops.exact(array))

    def stated_prior(self) -> Numbers:
        """``[R0 z0]`` as the case gives it."""
        return self.ops.exact(np.column_stack([self.arrays["R0"], self.arrays["z0"]]))

    def prior(self) -> Rows:
        """The prior's data equation on the free states. It has n rows, and need not be triangular."""
        case = self.case
        ops = self.ops
        subspace = self.free_states.predicted[0]
        if subspace.is_whole:
            return Rows(self.stated_prior(), ReducedState.whole(case.n))
        is_noisy = np.ones(case.n) if case.sigma0 is None else case.sigma0
        stated = np.column_stack([case.R0, case.z0])
        exact_rows = np.vstack([stated[is_noisy == 0], np.eye(case.n, case.n + 1)[~case.slots(0)]])
        reduced_state, T = ReducedState.whole(case.n).restricted(ops.exact(exact_rows), subspace, ops)
        return Rows(ops.product(ops.exact(stated * is_noisy[:, None]), T), reduced_state)

    def triangular_prior(self) -> Rows:
        """The prior with an upper triangular R.

        One that is triangular already is not touched, so it keeps its exact zeros, as in the forms that
        filters get.
        """
        prior = self.prior()
        if prior.reduced_state.matrix is None and not np.tril(self.case.R0, -1).any():
            return prior
        reduced, _ = self.ops.triangularise(prior.array, False)
        return Rows(reduced[..., : len(prior.reduced_state.free), :], prior.reduced_state)

    def prior_noise(self) -> Numbers | None:
        """Λ of Eq. 5-2, if the case has actual statistics."""
        if not self.has_actual_statistics:
            return None
        pair = structure.actual_prior(self.case)
        if pair is None:
            return self.ops.exact(np.eye(self.case.n))
        return self._factor(pair[0]) @ self.ops.inverse(self.ops.divisor(pair[1]))

    def measurements(self, j: int) -> Measurements:
        return Measurements(self.case, self.arrays, j, self.ops)

    def moves(self, j: int) -> bool:
        """Whether a time update follows epoch j: not after the last epoch, nor for a constant state."""
        return "Rw" in self.arrays and j < self.case.n_epochs - 1

    def is_plain_step(self, j: int) -> bool:
        """Whether all states are free before and after step j, and a general `Phi` is nonsingular."""
        stays_whole = self.free_states.filtered[j].is_whole and self.free_states.predicted[j + 1].is_whole
        return stays_whole and self.case.active is None and j not in self._singular_steps

    @cached_property
    def _singular_steps(self) -> set[int]:
        return set(singular_steps(self.case))

    def noise_root(self, j: int) -> Numbers:
        """A root of the covariance that the step from epoch j adds."""
        _, G, Rw, _ = self._transition(j)
        if Rw.ndim == 1:
            return self.ops.rounded(self.ops.exact(G) / self.ops.exact(Rw[None]))
        return self.ops.product(self.ops.exact(G), self.ops.inverse(self.ops.divisor(Rw)))

    def noise_mean(self, j: int) -> Numbers:
        """zw of the step from epoch j, as a column."""
        return self.ops.exact(self._transition(j)[3][:, None])

    def chosen_step(self, j: int, reduced_state: ReducedState, choice: Choice, R: Numbers) -> Step:
        """The step from epoch j, with the basis that `choice` picks. `R` is on the free states."""
        return self.step(j, reduced_state, choice(self.dynamics(j, reduced_state), self.ops.as_runs(R)))

    def dynamics(self, j: int, reduced_state: ReducedState) -> Dynamics:
        """The step from epoch j in the form of Eq. 3-1, from its free states to the next ones."""
        case = self.case
        Phi, G, Rw, _ = self._transition(j)
        weights = Rw if Rw.ndim == 1 else column_norms(Rw)[0]
        if self.is_plain_step(j):
            return Dynamics(Phi, G, weights, case.n_y)
        later = self.free_states.predicted[j + 1].free
        if reduced_state.is_coupled:
            runs = self.ops.as_runs(self._columns(j, reduced_state))
            columns = runs[0].astype(float)[later] * exact.pattern(step_residues(case, j))
        else:
            columns = np.hstack([Phi[:, reduced_state.free], G])[later]
        r = len(reduced_state.free)
        n_y = sum(slot >= case.q for slot in later)
        return Dynamics(columns[:, :r], columns[:, r:], weights, n_y, functools.partial(_any_basis, case, j))

    def _columns(self, j: int, reduced_state: ReducedState) -> Numbers:
        """How all the slots after the step from epoch j depend on ``[ξ; w]``."""
        Phi, G, _, _ = self._transition(j)
        if reduced_state.matrix is None or not reduced_state.is_coupled:
            return self.ops.exact(np.hstack([Phi[:, reduced_state.free], G]))
        return side_by_side(
            self.ops.product(self.ops.exact(Phi), reduced_state.matrix[..., :-1, :-1]), self.ops.exact(G)
        )

    def step(self, j: int, reduced_state: ReducedState, basis: list[int], divisor: Any = None) -> Step:
        """The step from epoch j and its `reduced_state`, solved for the columns `basis` of its `dynamics`.

        `divisor` is that of an earlier `Step` with the same epoch and basis, if there was one.
        """
        ops = self.ops
        Phi, G, Rw, _ = self._transition(j)
        subspace = self.free_states.predicted[j + 1]
        columns = self._columns(j, reduced_state)
        kept = columns if subspace.is_whole else columns[..., subspace.free, :]
        free = sorted(set(range(columns.shape[-1])) - set(basis))
        if reduced_state.is_coupled:
            divisor = ops.divisor_of(kept[..., basis]) if divisor is None else divisor
            inverse = ops.inverse(divisor)
        else:
            inverse, divisor = self._inverse(
                np.hstack([Phi[:, reduced_state.free], G])[subspace.free][:, basis], divisor
            )
        shift = self._shift(j, reduced_state)
        after = reduced_state
        if shift is not None:
            slopes = None if subspace.coupled is None else ops.product(columns[..., basis], inverse)
            after = ReducedState.through(shift, slopes, subspace, ops)
            shift = shift[..., subspace.free, :]
        return Step(
            basis=basis,
            free=free,
            divisor=divisor,
            inverse=inverse,
            rest=ops.rounded(kept[..., free]),
            shift=shift,
            Rw=ops.exact(as_matrix(Rw)),
            zw=self.noise_mean(j),
            actual=self._actual_noise(j, Rw) if self.has_actual_statistics and self.moves(j) else None,
            before=reduced_state,
            after=after,
        )

    def _inverse(self, square: Array, divisor: Any) -> tuple[Numbers, Any]:
        """The inverse of `square`, and its divisor, which is ``None`` for a diagonal matrix."""
        ops = self.ops
        pivots = np.diag(square)
        if np.array_equal(square, np.diag(pivots)):
            return ops.exact(np.eye(len(square))) / ops.exact(pivots[:, None]), None
        divisor = ops.divisor(square) if divisor is None else divisor
        return ops.inverse(divisor), divisor

    def _shift(self, j: int, reduced_state: ReducedState) -> Numbers | None:
        """The next state when ``ξ = 0`` and ``w = 0``; ``None`` if all is free and there is no offset."""
        ops = self.ops
        if (
            self.case.offset is None
            and reduced_state.matrix is None
            and self.free_states.predicted[j + 1].is_whole
        ):
            return None
        offset = ops.exact(known_input(self.case, j)[:, None])
        if reduced_state.matrix is None:
            return offset
        Phi = ops.exact(self._transition(j)[0])
        return ops.rounded(offset - ops.product(Phi, reduced_state.matrix[..., :-1, -1:]))

    def _actual_noise(self, j: int, Rw: Array) -> Numbers:
        """``Rw (actual Rw)⁻¹``. An input with no prior has weight 0, so its true noise does not count."""
        ops = self.ops
        true = Rw if self.case.actual_Rw is None else self.case.actual_Rw[j]
        if true.ndim == 1:
            return ops.exact(as_matrix(Rw)) / ops.exact(np.where(true > 0, true, 1.0)[None])
        return ops.product(ops.exact(as_matrix(Rw)), ops.inverse(ops.divisor(true)))


def _any_basis(case: Case, j: int) -> list[int]:
    """The first independent columns of a step's `dynamics`."""
    return exact.echelon(step_residues(case, j))[1]

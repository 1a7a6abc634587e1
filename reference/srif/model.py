"""A case's data equations, in the numbers of a given arithmetic."""

import functools
import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np

from ...cases.case import Case
from ...cases.linalg import exact
from ...cases.model.determinacy import Determinacy, determinacy_of
from ...cases.model.free_states import FreeStates, free_states_of, step_residues
from ...cases.model.transitions import as_matrices, known_inputs, singular_steps, transition, transitions
from ...cases.outputs import EVERY_OUTPUT, OUTPUTS, Measure, Needs, defined_outputs
from ...cases.support.arrays import Array
from ..arithmetic.batched import column_norms, diagonal_of
from ..arithmetic.protocol import Arithmetic, Numbers, side_by_side
from ..batches.views import WithViews
from ..measures import structure
from ..storage.disk import DiskList
from .measurements import Measurements
from .pivoting import Choice, Dynamics, KeptBasis
from .reduced_state import ReducedState
from .step import Step

Ops = TypeVar("Ops", bound=Arithmetic, covariant=True)


@dataclass(frozen=True)
class Rows:
    """The data equation ``[R z]`` on the free states of `reduced_state`."""

    array: Numbers
    reduced_state: ReducedState


@dataclass(frozen=True)
class Model(WithViews, Generic[Ops]):
    """A case's equations in one arithmetic, for one run or one stack of runs.

    Attributes:
        case: The problem.
        arrays: Its own numbers, or exact fractions in place of its prior and measurements.
        ops: The arithmetic.
        wanted: The outputs that are asked for. Work that only other outputs need is skipped, so those come
            out wrong or not at all.
        on_disk: Whether the history that the filter stores for the smoother goes to disk.
        given_determinacy: Where `arrays` determine the state, if that may differ from the case.
        window: The most epochs that are worked on at once.
    """

    case: Case
    arrays: Mapping[str, Any]
    ops: Ops
    wanted: frozenset[str] = EVERY_OUTPUT
    on_disk: bool = False
    given_determinacy: Determinacy | None = None
    window: int = 1

    @cached_property
    def outputs(self) -> frozenset[str]:
        """The wanted outputs that the case defines."""
        return self.wanted & defined_outputs(self.case)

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

    def new_history(self) -> "list[Any] | DiskList[Any]":
        """An empty list for what the filter stores for the smoother."""
        return DiskList() if self.on_disk else []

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
        ops = self.apart("actual").ops
        pair = structure.actual_prior(self.case)
        if pair is None:
            return ops.exact(np.eye(self.case.n))
        return ops.rounded(ops.exact(pair[0])) @ ops.inverse(ops.divisor(pair[1][None]))

    def measurements(self, epochs: list[int]) -> Measurements:
        return Measurements(self.case, self.arrays, epochs, self.ops)

    def whitened(self, j: int) -> Numbers:
        """`Measurements.whitened` of epoch j."""
        return self.prepared(j, _whitened)

    def moves(self, j: int) -> bool:
        """Whether a time update follows epoch j: not after the last epoch, nor for a constant state."""
        return "Rw" in self.arrays and j < self.case.n_epochs - 1

    def is_plain_step(self, j: int) -> bool:
        """Whether the state `stays_whole` in step j, and a general `Phi` is nonsingular."""
        return self.stays_whole(j) and j not in self._singular_steps

    def stays_whole(self, j: int) -> bool:
        """Whether all states are free before and after step j."""
        free_states = self.free_states
        is_whole = free_states.filtered[j].is_whole and free_states.predicted[j + 1].is_whole
        return is_whole and self.case.active is None

    @cached_property
    def _singular_steps(self) -> set[int]:
        return set(singular_steps(self.case))

    def noise_root(self, epochs: list[int]) -> Numbers:
        """A root of the covariance that the step from each epoch adds."""
        ops = self.ops
        _, G, Rw, _ = transitions(self.case, epochs)
        if Rw.ndim == 2:
            return ops.rounded(ops.by_epoch(G) / ops.by_epoch(Rw[:, None]))
        return ops.product(ops.by_epoch(G), ops.inverse(ops.divisor(Rw)))

    def chosen_step(self, j: int, reduced_state: ReducedState, choice: Choice, R: Numbers) -> Step:
        """The step from epoch j, with the basis that `choice` picks, or one as good.

        `R` is on the free states. While a basis serves, steps are made in it ahead of time, many at once.
        """
        runs = self.ops.as_runs(R)
        kept = self._kept_basis
        if j not in self._singular_steps and kept.is_good(j, runs[0]):
            return kept.take(j)
        basis = choice(self.dynamics(j, reduced_state), runs)
        if self.window == 1 or not self.stays_whole(j):
            return self.step([j], reduced_state, basis)
        if not kept.has(j, basis):
            stop = min(j + kept.next_length(j, basis), j + self.window, self.case.n_epochs - 1)
            epochs = list(itertools.takewhile(self.stays_whole, range(j, stop)))
            model = self.over(epochs)
            Phi, G, Rw, _ = transitions(self.case, epochs)
            dynamics = Dynamics(Phi, G, _norms_of_weights(Rw), self.case.n_y)
            kept.hold(epochs, model.step(epochs, reduced_state, basis), dynamics, model.ops)
        return kept.take(j)

    @cached_property
    def _kept_basis(self) -> KeptBasis:
        return KeptBasis()

    def dynamics(self, j: int, reduced_state: ReducedState) -> Dynamics:
        """The step from epoch j in the form of Eq. 3-1, from its free states to the next ones."""
        case = self.case
        Phi, G, Rw, _ = transition(case, j)
        weights = _norms_of_weights(Rw[None])[0]
        if self.is_plain_step(j):
            return Dynamics(Phi, G, weights, case.n_y)
        later = self.free_states.predicted[j + 1].free
        if reduced_state.is_coupled:
            runs = self.ops.as_runs(self._columns([j], reduced_state))
            columns = runs[0].astype(float)[later] * exact.pattern(step_residues(case, j))
        else:
            columns = np.hstack([Phi[:, reduced_state.free], G])[later]
        r = len(reduced_state.free)
        n_y = sum(slot >= case.q for slot in later)
        return Dynamics(columns[:, :r], columns[:, r:], weights, n_y, functools.partial(_any_basis, case, j))

    def _columns(self, epochs: list[int], reduced_state: ReducedState) -> Numbers:
        """How all the slots after the step from each epoch depend on ``[ξ; w]``."""
        ops = self.ops
        Phi, G, _, _ = transitions(self.case, epochs)
        if reduced_state.matrix is None or not reduced_state.is_coupled:
            return ops.by_epoch(side_by_side(Phi[..., reduced_state.free], G))
        return side_by_side(
            ops.product(ops.by_epoch(Phi), reduced_state.matrix[..., :-1, :-1]), ops.by_epoch(G)
        )

    def step(
        self, epochs: list[int], reduced_state: ReducedState, basis: list[int], divisor: Any = None
    ) -> Step:
        """The step from each epoch and its `reduced_state`, solved for the columns `basis` of its `dynamics`.

        `divisor` is that of an earlier `Step` with the same epochs and basis, if there was one.
        """
        ops = self.ops
        Phi, G, Rw, zw = transitions(self.case, epochs)
        subspace = self.free_states.predicted[epochs[0] + 1]
        columns = self._columns(epochs, reduced_state)
        kept = columns if subspace.is_whole else columns[..., subspace.free, :]
        free = sorted(set(range(columns.shape[-1])) - set(basis))
        if reduced_state.is_coupled:
            divisor = ops.divisor_of(kept[..., basis]) if divisor is None else divisor
            inverse = ops.inverse(divisor)
        else:
            stated = side_by_side(Phi[..., reduced_state.free], G)
            inverse, divisor = self._inverse(stated[:, subspace.free][..., basis], divisor)
        shift = self._shift(epochs, reduced_state)
        after = reduced_state
        if shift is not None:
            slopes = None if subspace.coupled is None else ops.product(columns[..., basis], inverse)
            after = ReducedState.through(shift, slopes, subspace, ops)
            shift = shift[..., subspace.free, :]
        on_state = np.zeros((*zw.shape, len(reduced_state.free)))
        has_actual_noise = self.has_actual_statistics and self.moves(epochs[0])
        return Step(
            basis=basis,
            free=free,
            divisor=divisor,
            inverse=inverse,
            rest=ops.rounded(kept[..., free]),
            shift=shift,
            noise=ops.by_epoch(side_by_side(on_state, as_matrices(Rw), zw[..., None])),
            actual=self._actual_noise(epochs, Rw) if has_actual_noise else None,
            before=reduced_state,
            after=after,
        )

    def _inverse(self, squares: Array, divisor: Any) -> tuple[Numbers, Any]:
        """The inverse of each epoch's square, and their divisor, which is ``None`` if all are diagonal."""
        ops = self.ops
        pivots = diagonal_of(squares)
        if divisor is None and np.count_nonzero(squares) == np.count_nonzero(pivots):
            return ops.exact(np.eye(pivots.shape[1])) / ops.by_epoch(pivots[..., None]), None
        divisor = ops.divisor(squares) if divisor is None else divisor
        return ops.inverse(divisor), divisor

    def _shift(self, epochs: list[int], reduced_state: ReducedState) -> Numbers | None:
        """The next state when ``ξ = 0`` and ``w = 0``; ``None`` if all is free and there is no offset."""
        ops = self.ops
        is_whole = reduced_state.matrix is None and self.free_states.predicted[epochs[0] + 1].is_whole
        if self.case.offset is None and is_whole:
            return None
        offset = ops.by_epoch(known_inputs(self.case, epochs)[..., None])
        if reduced_state.matrix is None:
            return offset
        Phi = ops.by_epoch(transitions(self.case, epochs)[0])
        return ops.rounded(offset - ops.product(Phi, reduced_state.matrix[..., :-1, -1:]))

    def _actual_noise(self, epochs: list[int], Rw: Array) -> Numbers:
        """``Rw (actual Rw)⁻¹``. An input with no prior has weight 0, so its true noise does not count."""
        ops = self.apart("actual").ops
        assumed = ops.by_epoch(as_matrices(Rw))
        true = Rw if self.case.actual_Rw is None else self.case.actual_Rw[epochs]
        if true.ndim == 2:
            return assumed / ops.by_epoch(np.where(true > 0, true, 1.0)[:, None])
        return ops.product(assumed, ops.inverse(ops.divisor(true)))


def _whitened(model: Model[Arithmetic], epochs: list[int]) -> Numbers:
    return model.measurements(epochs).whitened


def _norms_of_weights(Rw: Array) -> Array:
    """For a stack of steps, the norm of the information on each noise input."""
    return Rw if Rw.ndim == 2 else column_norms(Rw)[:, 0]


def _any_basis(case: Case, j: int) -> list[int]:
    """The first independent columns of a step's `dynamics`."""
    return exact.echelon(step_residues(case, j))[1]

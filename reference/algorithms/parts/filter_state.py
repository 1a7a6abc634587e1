"""The three forms of a filter's state: information array, covariance root and covariance.

Each converts to the others, so any smoother can follow any filter, and each conversion adds the noise of its
roundings. Arrays are stacks of noisy runs, and an estimate is a column. A conversion takes the `Subspace` of
free states, since a covariance alone does not show which of its small numbers are zeros.
"""

from dataclasses import dataclass

import numpy as np

from ....cases.model.free_states import Subspace
from ...arithmetic.noisy import Noisy
from ...arithmetic.protocol import (
    Numbers,
    gram,
    side_by_side,
    solve_lower,
    transposed,
    triangular_inverse,
    upper_root,
)
from ...srif import recursion
from ...srif.covariance_time_update import Transition
from ...srif.innovations import Gaussian
from ...srif.model import Model, Rows
from ...srif.reduced_state import ReducedState, free_root, in_slots
from ...srif.solution import Solution


@dataclass(frozen=True)
class Information:
    """The array ``[R z]``, with R upper triangular."""

    rows: Rows

    def information(self, model: Model[Noisy], subspace: Subspace) -> "Information":
        return self

    def factor(self, model: Model[Noisy], subspace: Subspace) -> "Factor":
        x, S = recursion.mean_and_root(self.rows, model.ops)
        return Factor(model.ops.rounded(x), model.ops.rounded(S))

    def moments(self, model: Model[Noisy], subspace: Subspace) -> "Moments":
        return self.factor(model, subspace).moments(model, subspace)

    def gaussian(self, model: Model[Noisy], subspace: Subspace) -> Gaussian:
        return Gaussian(*recursion.mean_and_root(self.rows, model.ops))

    def solution(self, model: Model[Noisy], subspace: Subspace) -> Solution:
        return recursion.solve(self.rows, model).squared()


@dataclass(frozen=True)
class Factor:
    """An estimate, and a square S with ``S Sᵀ = P``."""

    x: Numbers
    S: Numbers

    def predicted(self, transition: Transition, ops: Noisy) -> "Factor":
        return Factor(transition.mean(self.x), transition.root(self.S))

    def information(self, model: Model[Noisy], subspace: Subspace) -> Information:
        ops = model.ops
        root = free_root(self.S, subspace.free, ops)
        R = triangular_inverse(root[:, subspace.free], ops)
        reduced_state = ReducedState.through(self.x, root @ R, subspace, ops)
        return Information(Rows(side_by_side(R, ops.product(R, self.x[:, subspace.free])), reduced_state))

    def factor(self, model: Model[Noisy], subspace: Subspace) -> "Factor":
        return self

    def moments(self, model: Model[Noisy], subspace: Subspace) -> "Moments":
        return Moments(self.x, model.ops.symmetric(gram(self.S)))

    def gaussian(self, model: Model[Noisy], subspace: Subspace) -> Gaussian:
        return Gaussian(self.x, self.S, is_triangular=False)

    def solution(self, model: Model[Noisy], subspace: Subspace) -> Solution:
        ops = model.apart("consider").ops
        q = model.q
        P = gram(self.S)
        if not model.n_y:
            return Solution(self.x, P, self.S, self.x, P, P[..., :0])
        U = upper_root(self.S, ops)
        SEN = ops.product(U[:, :q, q:], triangular_inverse(U[:, q:, q:], ops))
        X_c = self.x[:, :q] - ops.product(SEN, self.x[:, q:])
        return Solution(self.x, P, self.S, X_c, gram(U[:, :q, :q]), SEN)


@dataclass(frozen=True)
class Moments:
    """An estimate and its covariance."""

    x: Numbers
    P: Numbers

    def predicted(self, transition: Transition, ops: Noisy) -> "Moments":
        Q = transition.covariance()
        return Moments(transition.mean(self.x), ops.symmetric(ops.congruence(transition.F, self.P) + Q))

    def with_y_of(self, other: "Moments", q: int) -> "Moments":
        """A copy in which y, the states from `q` on, has the mean and the covariance of `other`."""
        is_y = np.arange(self.P.shape[-1])[:, None] >= q
        return Moments(np.where(is_y, other.x, self.x), np.where(is_y & is_y.T, other.P, self.P))

    def information(self, model: Model[Noisy], subspace: Subspace) -> Information:
        return self.factor(model, subspace).information(model, subspace)

    def factor(self, model: Model[Noisy], subspace: Subspace) -> Factor:
        ops = model.ops
        if subspace.is_whole:
            return Factor(self.x, ops.cholesky(ops.rounded(self.P)))
        with_free = ops.rounded(self.P[:, subspace.free])
        L = ops.cholesky(with_free[:, :, subspace.free])
        root = transposed(solve_lower(L, with_free, ops))
        return Factor(self.x, in_slots(root, subspace.free, subspace.n, ops))

    def moments(self, model: Model[Noisy], subspace: Subspace) -> "Moments":
        return self

    def gaussian(self, model: Model[Noisy], subspace: Subspace) -> Gaussian:
        return Gaussian(self.x, self.factor(model, subspace).S, self.P)

    def solution(self, model: Model[Noisy], subspace: Subspace) -> Solution:
        ops = model.apart("consider").ops
        q = model.q
        root = self.factor(model, subspace).S
        if not model.n_y:
            return Solution(self.x, self.P, root, self.x, self.P, self.P[..., :0])
        cross = self.P[:, :q, q:]
        SEN = ops.product(cross, ops.definite_inverse(self.P[:, q:, q:]))
        X_c = self.x[:, :q] - ops.product(SEN, self.x[:, q:])
        P_c = self.P[:, :q, :q] - ops.product(SEN, transposed(cross))
        return Solution(self.x, self.P, root, X_c, P_c, SEN)


FilterState = Information | Factor | Moments


def free_inverse(P: Numbers, subspace: Subspace, ops: Noisy) -> Numbers:
    """The inverse of the free states' covariance, with zeros for the others: a generalised inverse of `P`."""
    if subspace.is_whole:
        return ops.definite_inverse(P)
    block = np.ix_(range(len(P)), subspace.free, subspace.free)
    inverse = np.zeros_like(P)
    inverse[block] = ops.definite_inverse(P[block])
    return inverse


@dataclass(frozen=True)
class FilterEpoch:
    """A filter at one epoch.

    Attributes:
        state, total: Its state and Σ after the epoch's measurements.
        before: Its state before them, if that is determined.
        stored: The rows that an SRIF stores for the smoother.
        predicted: An information filter's own prediction of the next epoch. It differs by rounding from one
            that a smoother computes again.
    """

    state: FilterState
    total: Numbers
    before: FilterState | None
    stored: recursion.SmootherRows | None = None
    predicted: FilterState | None = None

    @property
    def is_srif(self) -> bool:
        return isinstance(self.state, Information)

"""The three ways in which a filter holds what it knows, each of which can be turned into the others.

Every conversion commits its rounding, so any smoother can follow any filter. Arrays are stacks of noisy runs,
and an estimate is a column.
"""

from dataclasses import dataclass

from . import srif
from .arithmetic import Numbers, gram, side_by_side, transposed, triangular_inverse, upper_root
from .model import Model
from .noisy import Noisy
from .solution import Solution


@dataclass(frozen=True)
class Information:
    """The array ``[R z]``, with R upper triangular."""

    array: Numbers

    def information(self, model: Model[Noisy]) -> "Information":
        return self

    def factor(self, model: Model[Noisy]) -> "Factor":
        solved = srif.solve(self.array, model)
        return Factor(model.ops.rounded(solved.X), model.ops.rounded(solved.root))

    def moments(self, model: Model[Noisy]) -> "Moments":
        return self.factor(model).moments(model)

    def solution(self, model: Model[Noisy]) -> Solution:
        return srif.solve(self.array, model).squared()


@dataclass(frozen=True)
class Factor:
    """An estimate, and a square S with ``S Sᵀ = P``."""

    x: Numbers
    S: Numbers

    def information(self, model: Model[Noisy]) -> Information:
        R = triangular_inverse(upper_root(self.S, model.ops), model.ops)
        return Information(side_by_side(R, model.ops.product(R, self.x)))

    def factor(self, model: Model[Noisy]) -> "Factor":
        return self

    def moments(self, model: Model[Noisy]) -> "Moments":
        return Moments(self.x, model.ops.symmetric(gram(self.S)))

    def solution(self, model: Model[Noisy]) -> Solution:
        ops = model.ops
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

    def information(self, model: Model[Noisy]) -> Information:
        return self.factor(model).information(model)

    def factor(self, model: Model[Noisy]) -> Factor:
        return Factor(self.x, model.ops.cholesky(model.ops.rounded(self.P)))

    def moments(self, model: Model[Noisy]) -> "Moments":
        return self

    def solution(self, model: Model[Noisy]) -> Solution:
        ops = model.ops
        q = model.q
        root = self.factor(model).S
        if not model.n_y:
            return Solution(self.x, self.P, root, self.x, self.P, self.P[..., :0])
        cross = self.P[:, :q, q:]
        SEN = ops.product(cross, ops.definite_inverse(self.P[:, q:, q:]))
        X_c = self.x[:, :q] - ops.product(SEN, self.x[:, q:])
        P_c = self.P[:, :q, :q] - ops.product(SEN, transposed(cross))
        return Solution(self.x, self.P, root, X_c, P_c, SEN)


Belief = Information | Factor | Moments


@dataclass(frozen=True)
class Epoch:
    """A filter's belief and Σ after an epoch's measurements.

    An SRIF also stores rows for the smoother. A filter in information form gives its own belief about the
    next epoch, since a smoother that predicts anew will not get the same.
    """

    belief: Belief
    total: Numbers
    stored: srif.Stored | None = None
    predicted: Belief | None = None

    @property
    def is_srif(self) -> bool:
        return isinstance(self.belief, Information)

"""The time update of filters that carry a covariance or a factor of it, in noisy arithmetic."""

from dataclasses import dataclass

from .arithmetic import Numbers, side_by_side, transposed, upper_root
from .beliefs import Factor, Moments
from .model import Model
from .noisy import Noisy


@dataclass(frozen=True)
class Transition:
    """``X' = F X + offset + Q_root @ (unit white noise)``."""

    F: Numbers
    Q_root: Numbers
    offset: Numbers
    ops: Noisy

    @staticmethod
    def of(model: Model[Noisy], j: int) -> "Transition":
        """The step from epoch j. A constant state takes one too, since a filter does not know it for that."""
        ops = model.ops
        dynamics = model.dynamics(j)
        Q_root = ops.rounded(ops.exact(dynamics.G / dynamics.Rw))
        return Transition(ops.exact(dynamics.Phi), Q_root, ops.product(Q_root, model.noise_mean(j)), ops)

    def mean(self, x: Numbers) -> Numbers:
        return self.ops.rounded(self.ops.product(self.F, x) + self.offset)

    def wide_root(self, S: Numbers) -> Numbers:
        """A factor of the predicted covariance, before it is made square again."""
        return side_by_side(self.ops.product(self.F, S), self.Q_root)

    def factor(self, belief: Factor) -> Factor:
        """Thornton's Gram–Schmidt has the backward error of this QR: a rounding of each row's norm."""
        return Factor(self.mean(belief.x), upper_root(self.wide_root(belief.S), self.ops))

    def moments(self, belief: Moments) -> Moments:
        ops = self.ops
        Q = ops.product(self.Q_root, transposed(self.Q_root))
        return Moments(self.mean(belief.x), ops.symmetric(ops.congruence(self.F, belief.P) + Q))

"""The time update of filters that carry a covariance or a factor of it."""

from dataclasses import dataclass

from ...cases.model.transitions import transition
from ..arithmetic.protocol import Arithmetic, Numbers, side_by_side, transposed, upper_root
from .model import Model


@dataclass(frozen=True)
class Transition:
    """``X' = F X + offset + Q_root @ (unit white noise)``."""

    F: Numbers
    Q_root: Numbers
    offset: Numbers
    ops: Arithmetic

    @staticmethod
    def of(model: Model[Arithmetic], j: int) -> "Transition":
        """The step from epoch j. A constant state gets one too, with F = I, as a general filter would."""
        ops = model.ops
        Q_root = model.noise_root(j)
        mean = model.noise_mean(j)
        offset = ops.product(Q_root[..., : mean.shape[-2]], mean)
        if model.case.offset is not None:
            offset = ops.rounded(offset + ops.exact(model.case.offset[j][:, None]))
        return Transition(ops.exact(transition(model.case, j)[0]), Q_root, offset, ops)

    def mean(self, x: Numbers) -> Numbers:
        return self.ops.rounded(self.ops.product(self.F, x) + self.offset)

    def wide_root(self, S: Numbers) -> Numbers:
        """A factor of the predicted covariance, before it is made square again."""
        return side_by_side(self.ops.product(self.F, S), self.Q_root)

    def root(self, S: Numbers) -> Numbers:
        """A square root of the predicted covariance, by QR.

        Thornton's Gram–Schmidt has the same backward error: a rounding of each row's norm.
        """
        return upper_root(self.wide_root(S), self.ops)

    def covariance(self) -> Numbers:
        """The process noise covariance Q."""
        return self.ops.product(self.Q_root, transposed(self.Q_root))

"""The time update of filters that carry a covariance or a factor of it."""

from dataclasses import dataclass

from ...cases.model.transitions import transitions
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
        F, Q_root, offset = model.prepared(j, _arrays_of, is_of_a_step=True)
        return Transition(F, Q_root, offset, model.ops)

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


def _arrays_of(model: Model[Arithmetic], epochs: list[int]) -> tuple[Numbers, Numbers, Numbers]:
    ops = model.ops
    F, _, _, zw = transitions(model.case, epochs)
    Q_root = model.noise_root(epochs)
    offset = ops.product(Q_root[..., : zw.shape[1]], ops.by_epoch(zw[..., None]))
    if model.case.offset is not None:
        offset = ops.rounded(offset + ops.by_epoch(model.case.offset[epochs, :, None]))
    return ops.by_epoch(F), Q_root, offset

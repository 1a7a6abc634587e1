"""What a smoother is, and the step back in time that most of them take."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..arithmetic import Numbers, compress, side_by_side, stacked, transposed
from ..beliefs import Epoch, Factor, Moments
from ..model import Model
from ..noisy import Noisy
from ..prediction import Transition
from ..solution import Solution
from ..srif import Stored

Pass = Callable[[Model[Noisy], Sequence[Epoch], int], Iterator[Solution]]
"""From a filter's epochs, and the first that is determined, to the smoothed solutions from the last back."""


@dataclass(frozen=True)
class Smoother:
    """A family of smoothers.

    Attributes:
        name: As ``--algorithm`` takes it after a plus sign.
        description: Which smoothers it covers.
        noun: It, in a sentence.
        run: The smoother with noise.
        is_linear: Whether its errors stay in proportion to the roundings even when they leave no digit.
    """

    name: str
    description: str
    noun: str
    run: Pass
    is_linear: bool = False


@dataclass(frozen=True)
class Backward:
    """The state as a function of the next: ``X = mapping @ (base + gain @ (X' − predicted) + root @ ν)``."""

    mapping: Numbers
    base: Numbers
    gain: Numbers
    predicted: Numbers
    root: Numbers
    ops: Noisy

    def change(self, later: Numbers) -> Numbers:
        """How X changes with each column of changes in X'."""
        return self.ops.product(self.mapping, self.ops.product(self.gain, later))

    def mean(self, later: Numbers) -> Numbers:
        correction = self.ops.product(self.gain, later - self.predicted)
        return self.ops.product(self.mapping, self.base + correction)

    def covariance(self, later: Numbers) -> Numbers:
        ops = self.ops
        inner = ops.congruence(self.gain, later) + ops.product(self.root, transposed(self.root))
        return ops.symmetric(ops.congruence(self.mapping, inner))

    def factor(self, later: Factor) -> Factor:
        wide = side_by_side(self.change(later.S), self.ops.product(self.mapping, self.root))
        return Factor(self.mean(later.x), compress(wide, self.ops))

    def moments(self, later: Moments) -> Moments:
        return Moments(self.mean(later.x), self.covariance(later.P))


def backward(model: Model[Noisy], epoch: Epoch, j: int) -> Backward | None:
    """The step back to epoch j, from what the filter kept. An SRIF takes none if the state is constant."""
    if epoch.stored is not None:
        return _from_rows(model, epoch.stored, j)
    if epoch.is_srif:
        return None
    return _from_factor(model, epoch.belief.factor(model), j)


def _from_rows(model: Model[Noisy], stored: Stored, j: int) -> Backward:
    """Eq. 4-1 gives u, and the dynamics give X from ``[u; X']``."""
    ops = model.ops
    n = model.case.n
    gain, mean, root = stored.solved(ops)
    zero = ops.exact(np.zeros((n, 1)))
    return Backward(
        mapping=model.step(j, stored.basis, stored.divisor).old_state(ops),
        base=stacked(mean, zero),
        gain=stacked(gain, ops.exact(np.eye(n))),
        predicted=zero,
        root=stacked(root, ops.exact(np.zeros((n, root.shape[-1])))),
        ops=ops,
    )


def _from_factor(model: Model[Noisy], belief: Factor, j: int) -> Backward:
    """One QR of the joint factor of X' and X. C is the gain.

    │ F S   √Q │      │ S'      0   │
    │ S     0  │  →   │ C S'   root │
    """
    ops = model.ops
    n = model.case.n
    transition = Transition.of(model, j)
    lower = side_by_side(belief.S, np.zeros_like(transition.Q_root))
    reduced = compress(stacked(transition.wide_root(belief.S), lower), ops)
    predicted_root = ops.rounded(reduced[:, :n, :n])
    gain = transposed(ops.solve_upper(transposed(predicted_root), transposed(reduced[:, n:, :n])))
    return Backward(
        mapping=ops.exact(np.eye(n)),
        base=belief.x,
        gain=gain,
        predicted=transition.mean(belief.x),
        root=reduced[:, n:, n:],
        ops=ops,
    )

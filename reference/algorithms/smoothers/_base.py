"""What a smoother is, and the step back in time that most of them take."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...arithmetic.noisy import Noisy
from ...arithmetic.protocol import Numbers, compress, side_by_side, stacked, transposed
from ...srif.covariance_time_update import Transition
from ...srif.model import Model
from ...srif.recursion import SmootherRows
from ...srif.reduced_state import in_slots
from ...srif.solution import LAG_COVARIANCE, Solution
from ..parts.filter_state import Factor, FilterEpoch, Moments

Smoothed = tuple[Solution, Numbers | None]
"""An epoch's solution and, for all but the last, the covariance of the next state with this one."""
Pass = Callable[[Model[Noisy], Sequence[FilterEpoch]], Iterator[Smoothed]]
"""Takes a filter's epochs, and yields the smoothed ones from the last back."""


@dataclass(frozen=True)
class Smoother:
    """One smoother that a filter can declare, and how the budget runs it.

    Attributes:
        name: As ``--algorithm`` takes it after a plus sign.
        description: Which smoothers it covers.
        noun: What a message calls it.
        run: The smoother, with noise in place of its roundings.
        is_linear: Whether its errors stay in proportion to the roundings even when they leave no digit.
    """

    name: str
    description: str
    noun: str
    run: Pass
    is_linear: bool = False


@dataclass(frozen=True)
class Backward:
    """One step back in time, from the later state X' to X.

    ``X = origin + mapping @ (base + gain @ (X' − predicted) + root @ ν)``, where ν is unit white noise.
    """

    origin: Numbers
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
        return self.origin + self.ops.product(self.mapping, self.base + correction)

    def covariance(self, later: Numbers) -> Numbers:
        ops = self.ops
        inner = ops.congruence(self.gain, later) + ops.product(self.root, transposed(self.root))
        return ops.symmetric(ops.congruence(self.mapping, inner))

    def factor(self, later: Factor) -> Factor:
        wide = side_by_side(self.change(later.S), self.ops.product(self.mapping, self.root))
        return Factor(self.mean(later.x), compress(wide, self.ops))

    def moments(self, later: Moments) -> Moments:
        return Moments(self.mean(later.x), self.covariance(later.P))


def lag_covariance(model: Model[Noisy], step: Backward | None, later: Factor | Moments) -> Numbers | None:
    """The covariance of the `later` state with the one before `step`; ``None`` if it is not wanted."""
    if LAG_COVARIANCE not in model.outputs:
        return None
    ops = model.apart("lag").ops
    spread = later.S if isinstance(later, Factor) else later.P
    carried = spread if step is None else replace(step, ops=ops).change(spread)
    return ops.product(later.S, transposed(carried)) if isinstance(later, Factor) else transposed(carried)


def backward(model: Model[Noisy], epoch: FilterEpoch, j: int) -> Backward | None:
    """The step back to epoch j, from what the filter stored; ``None`` for an SRIF on a constant state."""
    if epoch.stored is not None:
        return _from_rows(model, epoch.stored, j)
    if epoch.is_srif:
        return None
    return _from_factor(model, epoch.state.factor(model, model.free_states.filtered[j]), j)


def _from_rows(model: Model[Noisy], stored: SmootherRows, j: int) -> Backward:
    """The step back from an SRIF's stored rows. Eq. 4-1 gives u, and the dynamics give X from ``[u; X']``."""
    ops = model.ops
    n = model.case.n
    gain, mean, root = stored.solved(ops)
    step = stored.step(model, [j])
    mapping, origin = step.old_state(ops)
    r = len(step.basis)
    return Backward(
        origin=origin,
        mapping=mapping,
        base=stacked(mean, ops.exact(np.zeros((r, 1)))),
        gain=in_slots(stacked(gain, ops.exact(np.eye(r))), step.after.free, n, ops),
        predicted=ops.exact(np.zeros((n, 1))),
        root=stacked(root, ops.exact(np.zeros((r, root.shape[-1])))),
        ops=ops,
    )


def _from_factor(model: Model[Noisy], state: Factor, j: int) -> Backward:
    """The step back from a covariance root: one QR of the joint root of X' and X.

    Only the free states of X' are taken. C is the smoother's gain.

    │ F S   √Q │      │ S'      0   │
    │ S     0  │  →   │ C S'   root │
    """
    ops = model.ops
    n = model.case.n
    transition = Transition.of(model, j)
    lower = side_by_side(state.S, np.zeros_like(transition.Q_root))
    free = model.free_states.predicted[j + 1].free
    r = len(free)
    reduced = compress(stacked(transition.wide_root(state.S)[:, free], lower), ops)
    predicted_root = ops.rounded(reduced[:, :r, :r])
    gain = transposed(ops.solve_upper(transposed(predicted_root), transposed(reduced[:, r:, :r])))
    return Backward(
        origin=np.zeros_like(state.x),
        mapping=ops.exact(np.eye(n)),
        base=state.x,
        gain=in_slots(gain, free, n, ops),
        predicted=transition.mean(state.x),
        root=reduced[:, r:, r:],
        ops=ops,
    )

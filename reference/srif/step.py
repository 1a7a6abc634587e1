"""One time step, solved for as many of its unknowns as it has equations."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arithmetic.protocol import Arithmetic, Numbers, side_by_side, stacked
from .reduced_state import ReducedState


@dataclass(frozen=True)
class Step:
    """One step, ``ξ' = [Φ G] v + shift``, with ``v = [ξ; w]`` and the noise equation ``Rw w = zw − ν``.

    ξ and ξ' are the free states before and after the step: as a rule, the whole state. The step is
    solved for ``v[basis] = inverse @ (ξ' − shift − rest @ u)``, where u is ``v[free]``.

    Attributes:
        divisor: The basis columns as `Arithmetic.divisor` prepared them, or ``None`` if they are diagonal.
        zw, shift: Columns. `shift` is ``None`` where it is zero.
        actual: Λ_w (Eq. 5-13), for actual statistics.
    """

    basis: list[int]
    free: list[int]
    divisor: Any
    inverse: Numbers
    rest: Numbers
    shift: Numbers | None
    Rw: Numbers
    zw: Numbers
    actual: Numbers | None
    before: ReducedState
    after: ReducedState

    def equations(self, array: Numbers, ops: Arithmetic) -> Numbers:
        """The noise equation and then `array`, which is ``[R z]`` on ξ, as rows on ``[u, ξ', z]``."""
        r = len(self.before.free)
        n_w = self.Rw.shape[-1]
        on_noise = side_by_side(ops.exact(np.zeros((n_w, r))), self.Rw)
        on_state = side_by_side(array[..., :-1], ops.exact(np.zeros((array.shape[-2], n_w))))
        rows = stacked(on_noise, on_state)
        on_basis = rows[..., self.basis]
        if self.divisor is not None:
            on_basis = ops.dividend(on_basis, self.divisor, self.inverse)
        on_next = on_basis @ self.inverse
        z = stacked(self.zw, array[..., -1:])
        if self.shift is not None:
            z = z + ops.product(on_next, self.shift)
        return side_by_side(rows[..., self.free] - on_next @ self.rest, on_next, z)

    def old_state(self, ops: Arithmetic) -> tuple[Numbers, Numbers]:
        """``mapping, origin`` such that ``X = mapping @ [u; ξ'] + origin``."""
        r = len(self.before.free)
        k = len(self.free)
        of_basis = side_by_side(-self.inverse @ self.rest, self.inverse)
        of_free = ops.exact(np.eye(k, k + len(self.basis)))
        places = np.argsort(self.basis + self.free)[:r].tolist()
        mapping = stacked(of_basis, of_free)[..., places, :]
        origin = (
            ops.exact(np.zeros((r, 1))) if self.shift is None else -ops.product(mapping[..., k:], self.shift)
        )
        return self.before.change(mapping, ops), self.before.point(origin, ops)

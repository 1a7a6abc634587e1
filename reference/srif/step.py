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
        shift: A column, or ``None`` where it is zero.
        noise: The noise equation on v, ``[0 Rw zw]``.
        actual: Λ_w (Eq. 5-13), for actual statistics.
    """

    basis: list[int]
    free: list[int]
    divisor: Any
    inverse: Numbers
    rest: Numbers
    shift: Numbers | None
    noise: Numbers
    actual: Numbers | None
    before: ReducedState
    after: ReducedState

    @property
    def n_w(self) -> int:
        return self.noise.shape[-2]

    def equations(self, array: Numbers, ops: Arithmetic) -> Numbers:
        """The noise equation and then `array`, which is ``[R z]`` on ξ, as rows on ``[u, ξ', z]``."""
        on_noise = ops.exact(np.zeros((array.shape[-2], self.n_w)))
        rows = stacked(self.noise, side_by_side(array[..., :-1], on_noise, array[..., -1:]))
        on_basis = rows.take(self.basis, -1)
        if self.divisor is not None:
            on_basis = ops.dividend(on_basis, self.divisor, self.inverse)
        on_next = on_basis @ self.inverse
        z = rows[..., -1:]
        if self.shift is not None:
            z = z + ops.product(on_next, self.shift)
        return side_by_side(rows.take(self.free, -1) - on_next @ self.rest, on_next, z)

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

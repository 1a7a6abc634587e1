"""The same model over several epochs, or with another stream of noise."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from ...cases.model.free_states import free_states_of
from ...cases.model.problem import Problem, once_per_problem
from ..arithmetic.protocol import Arithmetic
from .joining import split
from .prepared import Prepared


class WithViews:
    """The base of a dataclass that has a `case`, an arithmetic `ops`, and the length of a `window`."""

    case: Any
    ops: Any
    window: int

    def apart(self, purpose: str) -> Self:
        """The model with the noise stream of one `purpose`. Doing or skipping that changes no other noise."""
        if purpose not in self._views:
            self._views[purpose] = self._with(self.ops.forked(purpose))
        return self._views[purpose]

    def over(self, epochs: list[int]) -> Self:
        """The model whose arrays hold as many epochs as these. A method that takes `epochs` needs it."""
        count = len(epochs)
        if count > 1 and count not in self._views:
            self._views[count] = self._with(self.ops.over(count))
        return self._views.get(count, self)

    def _with(self, ops: Arithmetic) -> Self:
        model: Any = self
        return replace(model, ops=ops)

    @cached_property
    def _views(self) -> dict[str | int, Self]:
        return {}

    def kind_of(self, j: int) -> Hashable:
        """What epochs must share to be worked on at once. One where something is exact stands alone."""
        return self._kinds[j]

    @cached_property
    def _kinds(self) -> list[int]:
        return _kinds_of_epochs(self.case)

    def prepared(self, j: int, make: Callable[[Any, list[int]], Any], is_of_a_step: bool = False) -> Any:
        """``make(self, [j])``, though it is called for the epochs of a window at once."""
        if self.window == 1:
            return make(self, [j])
        if make not in self._prepared:
            self._prepared[make] = Prepared(self.case.n_epochs - is_of_a_step, self.window)

        def made_at_once(epochs: list[int]) -> Any:
            model = self.over(epochs)
            return split(make(model, epochs), model.ops, len(epochs))

        return self._prepared[make].take(j, _all_alike if is_of_a_step else self.kind_of, made_at_once)

    @cached_property
    def _prepared(self) -> dict[Any, Prepared]:
        return {}


@once_per_problem
def _kinds_of_epochs(case: Problem) -> list[int]:
    """The number of each epoch's rows; or a negative number of its own, if it must stand alone."""
    free_states = free_states_of(case)
    is_alone = np.bincount(case.epoch[case.sigma == 0], minlength=case.n_epochs) > 0
    if free_states.is_exact:
        for subspaces in (free_states.predicted, free_states.filtered, free_states.smoothed):
            is_alone |= [not subspace.is_whole for subspace in subspaces]
    counts = np.bincount(case.epoch, minlength=case.n_epochs)
    return np.where(is_alone, -1 - np.arange(case.n_epochs), counts).tolist()


def _all_alike(j: int) -> None:
    return None

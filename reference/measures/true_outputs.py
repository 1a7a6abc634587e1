"""The arrays that hold a case's true outputs."""

from collections.abc import Iterator, Mapping
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ...cases.case import Case
from ...cases.model.determinacy import Determinacy, determinacy_of
from ...cases.outputs import EVERY_OUTPUT, OUTPUTS, Index, Measure
from ...cases.support.arrays import Array, Shape
from ..storage.disk import ByEpoch, zeros_by_epoch
from .zero_sigma import stand_ins


class TrueOutputs(Mapping[str, ByEpoch]):
    """A case's true outputs by name, with the `case` itself."""

    def __init__(self, case: Case, arrays: Mapping[str, ByEpoch]) -> None:
        self.case = case
        self._arrays = arrays

    def __getitem__(self, name: str) -> ByEpoch:
        return self._arrays[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._arrays)

    def __len__(self) -> int:
        return len(self._arrays)

    @cached_property
    def stand_ins(self) -> Array:
        """N×n. The scale that is used in place of a standard deviation of zero."""
        return stand_ins(self.case, self)


class Span(Mapping[str, Array]):
    """The true outputs over some `epochs` of the `whole`, by name. Each is read on first use."""

    def __init__(self, whole: TrueOutputs, epochs: slice) -> None:
        self.whole = whole
        self.case = whole.case
        self.epochs = epochs
        self._read: dict[str, Array] = {}

    def __getitem__(self, name: str) -> Array:
        if name not in self._read:
            self._read[name] = self.whole[name][OUTPUTS[name].part(self.case, self.epochs)]
        return self._read[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.whole)

    def __len__(self) -> int:
        return len(self.whole)


def held_shapes(case: Case) -> dict[str, Shape]:
    """The shape of each output that is stored. The information roots always are: thin errors need them."""
    return {
        name: output.shape(case)
        for name, output in OUTPUTS.items()
        if output.is_defined(case) or output.measure is Measure.INFORMATION_ROOT
    }


def blank_outputs(
    case: Case, determinacy: Determinacy | None = None, wanted: frozenset[str] = EVERY_OUTPUT
) -> dict[str, ByEpoch]:
    """An array for each `wanted` output: NaN where the state is not determined, and zero elsewhere.

    The default `determinacy` is the case's.
    """
    outputs = {name: zeros_by_epoch(shape) for name, shape in held_shapes(case).items() if name in wanted}
    for name, array in outputs.items():
        for j in np.flatnonzero(~OUTPUTS[name].determined(determinacy or determinacy_of(case))).tolist():
            array[OUTPUTS[name].part(case, slice(j, j + 1))] = np.nan
    return outputs


def put(outputs: Mapping[str, ByEpoch], case: Case, name: str, j: int, value: ArrayLike) -> None:
    """Store the `value` of the output `name` at epoch `j`."""
    outputs[name][case.rows(j) if OUTPUTS[name].index is Index.ROW else j] = value

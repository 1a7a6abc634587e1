"""The errors of one output, and the entry that is most to blame at an epoch."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...cases.case import Case
from ...cases.outputs import OUTPUTS, Measure
from ...cases.shapes import Array
from ...reference.arithmetic import gram
from ...reference.budget import THRESHOLD
from ...reference.disk import ByEpoch, spans
from ...reference.measures import ROOTS, Yardstick, covariance_root


@dataclass(frozen=True)
class Entry:
    """`component` is such as ``[0, 4] (x, vy)``; an output with one number an epoch has none."""

    component: str | None
    value: float
    true_value: float


@dataclass(frozen=True)
class Errors:
    """The error at each epoch of the output `name`, entry by entry and, if it has that measure, whitened."""

    name: str
    returned: ByEpoch
    true: Mapping[str, ByEpoch]
    entries: Array
    thin: Array | None

    @staticmethod
    def of(name: str, returned: ByEpoch, true: Mapping[str, ByEpoch]) -> "Errors":
        """Measure a few epochs at a time."""
        entries = np.empty(len(returned))
        thin = np.empty(len(returned)) if OUTPUTS[name].has_thin_measure else None
        with np.errstate(all="ignore"):
            for epochs in spans(true["covariance"].shape):
                yardstick = Yardstick(true, epochs)
                values = _as_measured(name, returned[epochs])
                if thin is not None:
                    thin[epochs] = yardstick.thin(name, values)
                entries[epochs] = yardstick.worst_entry(_compared_with(name), _as_compared(name, values))
        return Errors(name, returned, true, entries, thin)

    def _at(self, epoch: int) -> tuple[Array, Yardstick]:
        """The values that are compared, with an axis for this one epoch, and their yardstick."""
        epochs = slice(epoch, epoch + 1)
        with np.errstate(all="ignore"):
            values = _as_compared(self.name, _as_measured(self.name, self.returned[epochs]))
        return values, Yardstick(self.true, epochs)

    def worst_entry(self, case: Case, epoch: int, is_thin: bool) -> Entry:
        """The entry that adds most to the error, in one measure or the other."""
        compared_with = _compared_with(self.name)
        values, yardstick = self._at(epoch)
        true = yardstick.true[compared_with]
        with np.errstate(all="ignore"):
            if is_thin:
                shares = np.abs(values - true) * yardstick.thin_weights(compared_with)
            else:
                shares = yardstick.entries(compared_with, values)
        place = np.nan_to_num(shares, nan=np.inf).argmax()
        index = tuple(map(int, np.unravel_index(place, shares.shape)))
        return Entry(self._component(case, index[1:]), float(values[index]), float(true[index]))

    def _component(self, case: Case, index: tuple[int, ...]) -> str | None:
        if not index:
            return None
        states = OUTPUTS[self.name].states(case, index)
        component = f"[{', '.join(map(str, index))}] ({', '.join(states)})"
        return component if self.name == _compared_with(self.name) else f"{component} of its covariance"

    def defect(self, epoch: int, allowed: float) -> Literal["asymmetric", "indefinite"] | None:
        """Whether a covariance is asymmetric or indefinite by more than a passing error could make it."""
        if OUTPUTS[self.name].measure is not Measure.COVARIANCE:
            return None
        values, yardstick = self._at(epoch)
        with np.errstate(all="ignore"):
            unit = (values / yardstick.scale(self.name))[0]
        if not np.isfinite(unit).all():
            return None
        margin = 2 * THRESHOLD * allowed * max(1.0, float(np.abs(unit).max()))
        if np.abs(unit - unit.T).max() > margin:
            return "asymmetric"
        return "indefinite" if np.linalg.eigvalsh(unit)[0] < -len(unit) * margin else None


def _as_measured(name: str, values: Array) -> Array:
    """A root of either kind as a covariance root."""
    return covariance_root(name, values) if OUTPUTS[name].measure in ROOTS else values


def _as_compared(name: str, measured: Array) -> Array:
    """A root is compared, entry by entry, as the covariance that it implies."""
    return gram(measured) if OUTPUTS[name].measure in ROOTS else measured


def _compared_with(name: str) -> str:
    output = OUTPUTS[name]
    return output.sibling("covariance") if output.measure in ROOTS else name

"""The errors of one output, and the entry that is most to blame at an epoch."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...cases.case import Case
from ...cases.outputs import OUTPUTS, Measure
from ...cases.shapes import Array
from ...reference.arithmetic import gram
from ...reference.budget import THRESHOLD
from ...reference.measures import ROOTS, Yardstick, covariance_root


@dataclass(frozen=True)
class Entry:
    """`component` is such as ``[0, 4] (x, vy)``; an output with one number an epoch has none."""

    component: str | None
    value: float
    true_value: float


@dataclass(frozen=True)
class Errors:
    """An output's error at each epoch, entry by entry and, if it has that measure, whitened.

    `values` are those of the true output `compared_with`. For a root that is the covariance it implies.
    """

    name: str
    compared_with: str
    values: Array
    entries: Array
    thin: Array | None
    yardstick: Yardstick

    @staticmethod
    def of(name: str, values: Array, yardstick: Yardstick) -> "Errors":
        output = OUTPUTS[name]
        with np.errstate(all="ignore"):
            if output.measure in ROOTS:
                values = covariance_root(name, values)
            thin = yardstick.thin(name, values) if output.has_thin_measure else None
            compared_with = name
            if output.measure in ROOTS:
                compared_with = output.sibling("covariance")
                values = gram(values)
            entries = yardstick.worst_entry(compared_with, values)
        return Errors(name, compared_with, values, entries, thin, yardstick)

    def worst_entry(self, case: Case, epoch: int, is_thin: bool) -> Entry:
        """The entry that adds most to the error, in one measure or the other."""
        values = self.values[epoch]
        true = self.yardstick.true[self.compared_with][epoch]
        with np.errstate(all="ignore"):
            if is_thin:
                shares = np.abs(values - true) * self.yardstick.thin_weights(self.compared_with, epoch)
            else:
                shares = self.yardstick.entries(self.compared_with, values, epoch)
        place = np.nan_to_num(shares, nan=np.inf).argmax()
        index = tuple(map(int, np.unravel_index(place, np.shape(shares))))
        return Entry(self._component(case, index), float(values[index]), float(true[index]))

    def _component(self, case: Case, index: tuple[int, ...]) -> str | None:
        if not index:
            return None
        states = OUTPUTS[self.name].states(case, index)
        component = f"[{', '.join(map(str, index))}] ({', '.join(states)})"
        return component if self.name == self.compared_with else f"{component} of its covariance"

    def defect(self, epoch: int, allowed: float) -> Literal["asymmetric", "indefinite"] | None:
        """Whether a covariance is asymmetric or indefinite by more than a passing error could make it."""
        if OUTPUTS[self.name].measure is not Measure.COVARIANCE:
            return None
        with np.errstate(all="ignore"):
            unit = self.values[epoch] / self.yardstick.scales[self.name][epoch]
        if not np.isfinite(unit).all():
            return None
        margin = 2 * THRESHOLD * allowed * max(1.0, float(np.abs(unit).max()))
        if np.abs(unit - unit.T).max() > margin:
            return "asymmetric"
        return "indefinite" if np.linalg.eigvalsh(unit)[0] < -len(unit) * margin else None

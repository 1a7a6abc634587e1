"""The errors of one output, and the entry that is most to blame at an epoch."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...cases.case import Case
from ...cases.outputs import OUTPUTS, Index, Measure
from ...cases.support.arrays import Array
from ...reference.arithmetic.protocol import gram
from ...reference.budget import THRESHOLD
from ...reference.measures.error_norms import ROOTS, ErrorNorms
from ...reference.measures.true_outputs import TrueOutputs
from ...reference.storage.disk import ByEpoch, spans


@dataclass(frozen=True)
class WorstEntry:
    """`component` is such as ``[0, 4] (x, vy)``; an output with one number an epoch has none."""

    component: str | None
    value: float
    true_value: float


@dataclass(frozen=True)
class Errors:
    """The error at each epoch of the output `name`: entry by entry, and whitened or in σ if that applies."""

    name: str
    returned: ByEpoch
    true: TrueOutputs
    entries: Array
    thin: Array | None
    sigmas: Array | None

    @staticmethod
    def of(name: str, returned: ByEpoch, true: TrueOutputs) -> "Errors":
        """Measure a few epochs at a time."""
        output = OUTPUTS[name]
        entries = np.empty(true.case.n_epochs)
        thin = np.empty(true.case.n_epochs) if output.has_thin_measure else None
        sigmas = np.empty(true.case.n_epochs) if output.measure is Measure.ESTIMATE else None
        with np.errstate(all="ignore"):
            for epochs in spans(true["covariance"].shape):
                norms = ErrorNorms(true, epochs)
                values = as_measured(name, returned[norms.part(name)], norms)
                if thin is not None:
                    thin[epochs] = norms.thin(name, values)
                if sigmas is not None:
                    sigmas[epochs] = norms.in_sigmas(name, values)
                entries[epochs] = norms.worst_entry(compared_with(name), as_compared(name, values))
        return Errors(name, returned, true, entries, thin, sigmas)

    def _at(self, epoch: int) -> tuple[Array, ErrorNorms]:
        """The values that are compared, which keep their first axis, and the norms that measure them."""
        norms = ErrorNorms(self.true, slice(epoch, epoch + 1))
        with np.errstate(all="ignore"):
            values = as_compared(
                self.name, as_measured(self.name, self.returned[norms.part(self.name)], norms)
            )
        return values, norms

    def worst_entry(self, epoch: int, is_thin: bool) -> WorstEntry:
        """The entry that adds most to the error, in one measure or the other."""
        name = compared_with(self.name)
        values, norms = self._at(epoch)
        with np.errstate(all="ignore"):
            if is_thin:
                shares = np.abs(values - norms.true[name]) * norms.thin_weights(name)
            else:
                shares = norms.entries(name, values)
        return self.entry(epoch, int(np.nan_to_num(shares, nan=np.inf).argmax()))

    def entry(self, epoch: int, place: int) -> WorstEntry:
        """The entry at this `place` among those of the `epoch`, counted row by row."""
        values, norms = self._at(epoch)
        index = tuple(map(int, np.unravel_index(place, values.shape)))
        component = self._component(self.true.case, norms.part(self.name).start + index[0], index[1:])
        return WorstEntry(component, float(values[index]), float(norms.true[compared_with(self.name)][index]))

    def _component(self, case: Case, first: int, index: tuple[int, ...]) -> str | None:
        """The place on the `first` axis is named only if that is not the epoch."""
        output = OUTPUTS[self.name]
        names = output.states(case, index)
        if output.index is Index.ROW:
            index = (first, *index)
            names = [f"row {first}", *names]
        if not index:
            return None
        component = f"[{', '.join(map(str, index))}] ({', '.join(names)})"
        return component if self.name == compared_with(self.name) else f"{component} of its covariance"

    def defect(self, epoch: int, allowed: float) -> Literal["asymmetric", "indefinite"] | None:
        """Whether a covariance is asymmetric or indefinite by more than a passing error could make it."""
        if OUTPUTS[self.name].measure is not Measure.COVARIANCE:
            return None
        values, norms = self._at(epoch)
        with np.errstate(all="ignore"):
            unit = (values / norms.scale(self.name))[0]
        if not np.isfinite(unit).all():
            return None
        margin = 2 * THRESHOLD * allowed * max(1.0, float(np.abs(unit).max()))
        if np.abs(unit - unit.T).max() > margin:
            return "asymmetric"
        return "indefinite" if np.linalg.eigvalsh(unit)[0] < -len(unit) * margin else None


def as_measured(name: str, values: Array, norms: ErrorNorms) -> Array:
    """What is judged of some epochs' `values`, with a root of either kind as a covariance root."""
    if OUTPUTS[name].measure in ROOTS:
        return norms.covariance_root(name, values)
    return norms.judged(name, values)


def as_compared(name: str, measured: Array) -> Array:
    """A root is compared, entry by entry, as the covariance that it implies."""
    return gram(measured) if OUTPUTS[name].measure in ROOTS else measured


def compared_with(name: str) -> str:
    output = OUTPUTS[name]
    return output.sibling("covariance") if output.measure in ROOTS else name

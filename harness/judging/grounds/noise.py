"""Measure a filter's own rounding noise, by running it again in slightly different units.

That draws every rounding afresh, but moves neither the true answer nor the effect of a logic error. So the
scatter of the outputs, once they are converted back, is rounding and nothing else.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ....cases.case import Case
from ....cases.conversions.units import Units
from ....cases.model.determinacy import determinacy_of
from ....cases.outputs import OUTPUTS, Measure
from ....cases.support.arrays import Array
from ....cases.support.errors import InputError
from ....cases.support.progress import doing
from ....reference.arithmetic.batched import diagonal_of
from ....reference.budget import NO_DIGIT
from ....reference.measures.error_norms import ErrorNorms, frobenius_norms
from ....reference.measures.true_outputs import TrueOutputs
from ....reference.storage.disk import ByEpoch, spans
from ...running.outcome import Outcome
from ..errors import as_compared, as_measured, compared_with
from ..truth import in_precision

RunAgain = Callable[[Case], Outcome]
"""Runs the implementation on another case."""

_CHANGE_OF_UNITS = {"double": 2.0**-20, "single": 2.0**-10}
"""Far more than a rounding, and far too little to change what the code does."""


@dataclass(frozen=True)
class Noise:
    """The root mean square scatter of one output at each epoch.

    It is infinite where a rerun has no number, and NaN where the output is not defined.

    Attributes:
        entries, thin: In the two measures of an error.
        departure: How far the first call's entries are from those of a rerun.
        of_itself: For a covariance or its root, the same as `entries`, but beside its own variances.
            A covariance that is all noise may yet be small beside the true one.
    """

    entries: Array
    thin: Array | None
    departure: Array
    of_itself: Array | None


@dataclass(frozen=True)
class _Rerun:
    units: Units
    outputs: Mapping[str, ByEpoch]


class Reruns:
    """The reruns of one implementation on one case. Only two are held at a time.

    Attributes:
        count: How many have been made.
        stopped: How many of those raised, or lacked an output.
    """

    def __init__(
        self, true: TrueOutputs, outputs: Mapping[str, ByEpoch], run_again: RunAgain, precision: str
    ) -> None:
        self.count = 0
        self.stopped = 0
        self._true = true
        self._outputs = outputs
        self._run_again = run_again
        self._precision = precision
        self._last: _Rerun | None = None
        self._pairs = 0
        self._unmoved = 0
        self._squares: dict[str, Array] = {}
        self._departures: dict[str, Array] = {}
        self._is_possible = True

    def noise(self, count: int) -> dict[str, Noise]:
        """By output, from at least `count` reruns. It is empty if too few of them gave outputs to compare."""
        with doing(f"{self._true.case.name}: running it again in other units", count) as activity:
            while self.count < count and self._is_possible:
                self._add_rerun()
                activity.done = self.count
        has_enough = self._pairs > 0 and 2 * self._pairs >= self.count - 1
        if not (self._is_possible and has_enough) or 2 * self._unmoved > self.count:
            return {}
        return {name: self._noise_of(name) for name in self._outputs}

    def _noise_of(self, name: str) -> Noise:
        is_determined = OUTPUTS[name].determined(determinacy_of(self._true.case))
        scatter = np.sqrt(self._squares[name] / (2 * self._pairs))
        entries, thin, of_itself = np.where(is_determined, scatter, np.nan)
        return Noise(
            entries,
            thin if OUTPUTS[name].has_thin_measure else None,
            self._departures[name],
            of_itself if _is_a_covariance(name) else None,
        )

    def _add_rerun(self) -> None:
        self.count += 1
        restated = in_other_units(self._true.case, self.count, self._precision)
        if restated is None:
            self._is_possible = False
            return
        units, case = restated
        outputs = self._well_formed(self._run_again(case))
        if outputs is None:
            self.stopped += 1
            return
        self._unmoved += self._ignores_its_case(outputs)
        rerun = _Rerun(units, outputs)
        if self._last is None:
            first_call = _Rerun(
                Units(units.case, np.ones_like(units.states), np.ones_like(units.rows)), self._outputs
            )
            self._departures = {
                name: found[0] for name, found in self._differences(first_call, rerun).items()
            }
        else:
            self._pairs += 1
            with np.errstate(over="ignore"):
                for name, found in self._differences(self._last, rerun).items():
                    self._squares[name] = self._squares.get(name, 0.0) + found**2
        self._last = rerun

    def _well_formed(self, outcome: Outcome) -> dict[str, ByEpoch] | None:
        outputs = {}
        for name, first in self._outputs.items():
            values = outcome.outputs.get(name, "")
            if isinstance(values, str) or values.shape != first.shape:
                return None
            outputs[name] = values
        return outputs

    def _ignores_its_case(self, outputs: Mapping[str, ByEpoch]) -> bool:
        """A function that hands back stored numbers would seem to have the change of units for its noise."""
        ends = [(values[-1], self._outputs[name][-1]) for name, values in outputs.items() if _has_units(name)]
        is_the_same = all(np.array_equal(now, before, equal_nan=True) for now, before in ends)
        return is_the_same and any(np.nan_to_num(now).any() for now, _ in ends)

    @np.errstate(all="ignore")
    def _differences(self, one: _Rerun, other: _Rerun) -> dict[str, Array]:
        """For each output, by measure and epoch."""
        found = {name: np.zeros((3, self._true.case.n_epochs)) for name in self._outputs}
        for epochs in spans(self._true["covariance"].shape):
            norms = ErrorNorms(self._true, epochs)
            for name in self._outputs:
                pair = _restored(name, one, norms), _restored(name, other, norms)
                found[name][:, epochs] = _measured(name, *pair, norms)
        return found


def after_a_breakdown(name: str, noise: Mapping[str, Noise]) -> NDArray[np.bool_]:
    """The epochs of the output `name` that are made from a covariance which is all noise.

    Errors no longer stay in proportion to the roundings there, and may come out the same in every rerun.
    """
    of_filter = np.zeros(len(noise[name].entries), bool)
    of_smoother = of_filter.copy()
    for covariance, own in noise.items():
        if own.of_itself is not None:
            is_lost = np.fmax(own.of_itself, own.entries) >= NO_DIGIT
            (of_smoother if OUTPUTS[covariance].is_smoothed else of_filter)[is_lost] = True
    if OUTPUTS[name].is_smoothed:
        return of_filter.any() | np.logical_or.accumulate(of_smoother[::-1])[::-1]
    return np.logical_or.accumulate(of_filter)


def in_other_units(case: Case, seed: int, precision: str) -> tuple[Units, Case] | None:
    """The units of one rerun and its case, or ``None`` if the case does not survive their rounding.

    The k-th row of every epoch has the same unit, so a matrix that is repeated stays so.
    """
    rng = np.random.default_rng(seed)
    size = _CHANGE_OF_UNITS[precision]
    places = np.arange(len(case.z)) - np.searchsorted(case.epoch, case.epoch)
    states = 1 + size * rng.standard_normal(case.n)
    rows = (1 + size * rng.standard_normal(places.max(initial=0) + 1))[places]
    # Exact rows that repeat each other would disagree, once each was rounded in a unit of its own.
    for units in (Units(case, states, rows), Units(case, states, np.where(case.sigma > 0, rows, 1.0))):
        try:
            restated = in_precision(units.restated(), precision)
        except InputError:
            continue
        if restated is not None:
            return units, restated
    return None


def _restored(name: str, rerun: _Rerun, norms: ErrorNorms) -> Array:
    part = norms.part(name)
    return as_measured(name, rerun.units.restored(OUTPUTS[name], rerun.outputs[name][part], part), norms)


def _has_units(name: str) -> bool:
    return OUTPUTS[name].measure is not Measure.SUM


def _is_a_covariance(name: str) -> bool:
    return OUTPUTS[compared_with(name)].measure is Measure.COVARIANCE


def _measured(name: str, one: Array, other: Array, norms: ErrorNorms) -> Array:
    """The difference of two runs as `entries`, `thin` and `of_itself`. One that does not apply is 0."""
    compared = compared_with(name)
    true = norms.true[compared]
    values = as_compared(name, one)
    difference = values - as_compared(name, other)
    entries = norms.worst_entry(compared, true + difference)
    thin = np.zeros_like(entries)
    of_itself = np.zeros_like(entries)
    if OUTPUTS[name].has_thin_measure:
        thin = frobenius_norms(norms.whitened(name, one) - norms.whitened(name, other))
    if _is_a_covariance(name):
        sigma = np.where(diagonal_of(true) > 0, np.sqrt(np.abs(diagonal_of(values))), np.inf)
        shares = np.where(difference == 0, 0.0, np.abs(difference) / sigma[:, :, None] / sigma[:, None, :])
        of_itself = np.nan_to_num(shares, nan=np.inf, posinf=np.inf).max(axis=(1, 2), initial=0.0)
    return np.array([entries, thin, of_itself])

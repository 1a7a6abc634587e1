"""The table of outputs. Whatever depends on an output's nature reads it here, and not from its name."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from .case import Case
from .model.determinacy import Determinacy, determinacy_of
from .model.free_states import free_states_of
from .model.problem import once_per_problem

Axis = Literal["n", "q", "n_y"]
"""The attribute of a case that gives an axis its length: the whole state, all of it but y, or y."""


class Index(Enum):
    """What an output's first axis counts."""

    EPOCH = auto()
    ROW = auto()  # the measurement rows, each of which belongs to its epoch
    STEP = auto()  # the time steps, each of which belongs to the epoch that it leaves


class Measure(Enum):
    """What an output's error is divided by, to free it of units. σ is a true standard deviation."""

    ESTIMATE = auto()  # |x_i| + σ_i
    COVARIANCE = auto()  # σ_i σ_k
    SUM = auto()  # max(Σ, 1)
    SENSITIVITY = auto()  # |SEN_ik| + σ_i / σ_k, where σ_k is that of y_k
    PERTURBATION = auto()  # the same, times the prior σ of y_k
    DEVIATION = auto()  # σ_i
    COVARIANCE_ROOT = auto()  # as the covariance that the root implies
    INFORMATION_ROOT = auto()  # the same
    RESIDUAL = auto()  # |r_i| + the σ of row i
    INNOVATION = auto()  # |ν_i| + s_i, where s_i² is its variance
    VARIANCE = auto()  # s_i²
    GAIN = auto()  # |K_ik| + σ_k / the σ of row i
    LIKELIHOOD = auto()  # max(Σ + the number of rows so far, 1)
    LAG_COVARIANCE = auto()  # σ_i at the later epoch, times σ_k at the earlier


class Needs(Enum):
    """What a case must have to define an output."""

    Y = auto()
    Y_PRIOR = auto()
    UNCERTAIN_Y = auto()  # no combination of y is known exactly
    ACTUAL_STATISTICS = auto()
    INFORMATION = auto()  # nothing is known exactly
    PREDICTION = auto()  # at some epoch the state is determined before the measurements
    MEASURED_PREDICTION = auto()  # the same, at an epoch that has measurements
    PROPER_PRIOR = auto()  # the state is determined before the measurements at every epoch
    INNOVATIONS = auto()  # their covariance is nonsingular, as no exact row repeats what was known


_HOLDS: dict[Needs, Callable[[Case], bool]] = {
    Needs.Y: lambda case: case.n_y > 0,
    Needs.Y_PRIOR: lambda case: case.has_y_prior,
    Needs.UNCERTAIN_Y: lambda case: set(range(case.q, case.n)) <= set(free_states_of(case).filtered[-1].free),
    Needs.ACTUAL_STATISTICS: lambda case: case.has_actual_statistics,
    Needs.INFORMATION: lambda case: not free_states_of(case).is_exact,
    Needs.PREDICTION: lambda case: bool(determinacy_of(case).predicted.any()),
    Needs.MEASURED_PREDICTION: lambda case: bool(determinacy_of(case).predicted[case.epoch].any()),
    Needs.PROPER_PRIOR: lambda case: bool(determinacy_of(case).predicted.all()),
    Needs.INNOVATIONS: lambda case: not free_states_of(case).has_redundant_rows,
}


def holds(need: Needs, case: Case) -> bool:
    return _HOLDS[need](case)


@dataclass(frozen=True)
class Output:
    """One row of the table.

    Attributes:
        name: Its key in a result.
        axes: Its axes after the first.
        measure: How its error is measured.
        sigma_from: The covariance whose diagonal gives the σ of that measure.
        needs: What a case must have to define it.
        has_thin_measure: Whether its error is also measured after whitening by the true information root.
        smooths: For an output of the smoother, the filter's output of the same quantity, or the nearest.
        index: What its first axis counts.
        group: The name under which a summary lists it with related outputs.
    """

    name: str
    axes: tuple[Axis, ...]
    measure: Measure
    sigma_from: str = "covariance"
    needs: tuple[Needs, ...] = ()
    has_thin_measure: bool = False
    smooths: str | None = None
    index: Index = Index.EPOCH
    group: str | None = None

    @property
    def is_smoothed(self) -> bool:
        return self.smooths is not None

    @property
    def is_predicted(self) -> bool:
        """Whether it depends on the state before an epoch's measurements."""
        return self.sigma_from == "predicted_covariance"

    @property
    def is_schmidt(self) -> bool:
        return self.sigma_from == "schmidt_covariance"

    @property
    def quantity(self) -> str:
        """The name of the filter's output of the same quantity, which may be this one."""
        return self.smooths or self.name

    def sibling(self, quantity: str) -> str:
        """The name of another quantity from the same pass: smoothed if this output is, else filtered."""
        return SMOOTHED[quantity] if self.is_smoothed else quantity

    def is_defined(self, case: Case) -> bool:
        return all(holds(need, case) for need in self.needs)

    def shape(self, case: Case) -> tuple[int, ...]:
        lengths = {Index.EPOCH: case.n_epochs, Index.ROW: len(case.z), Index.STEP: case.n_epochs - 1}
        return (lengths[self.index], *(getattr(case, axis) for axis in self.axes))

    def part(self, case: Case, epochs: slice) -> slice:
        """The slice of its first axis for some `epochs`, which must have a start and a stop."""
        if self.index is Index.ROW:
            return slice(case.rows(epochs.start).start, case.rows(epochs.stop - 1).stop)
        if self.index is Index.STEP:
            return slice(epochs.start, min(epochs.stop, case.n_epochs - 1))
        return epochs

    def epochs(self, case: Case) -> NDArray[np.int64]:
        """The epoch of each entry of its first axis."""
        return case.epoch if self.index is Index.ROW else np.arange(self.shape(case)[0])

    def shape_at(self, case: Case, j: int) -> tuple[int, ...]:
        """The shape of its value at epoch `j`."""
        rows = case.rows(j)
        others = self.shape(case)[1:]
        return (rows.stop - rows.start, *others) if self.index is Index.ROW else others

    def determined(self, determinacy: Determinacy) -> NDArray[np.bool_]:
        """At which of the N epochs the data determine it."""
        if self.is_smoothed:
            return np.ones_like(determinacy.filtered)
        return determinacy.predicted if self.is_predicted else determinacy.filtered

    def slots(self, case: Case, part: slice) -> list[NDArray[np.bool_]]:
        """A mask of the active slots for each later axis, with a row for each entry of that `part`."""
        active = np.ones((case.n_epochs, case.n), bool) if case.active is None else case.active
        epochs = self.epochs(case)[part]
        masks = [active[epochs, self._start(case, axis) :][:, : getattr(case, axis)] for axis in self.axes]
        if self.index is Index.STEP:
            masks[0] = active[epochs + 1]
        return masks

    def states(self, case: Case, index: tuple[int, ...]) -> list[str]:
        """The names of the states to which an entry belongs. `index` leaves out the first axis."""
        return [
            case.parameters[self._start(case, axis) + i] for axis, i in zip(self.axes, index, strict=True)
        ]

    @staticmethod
    def _start(case: Case, axis: Axis) -> int:
        return case.q if axis == "n_y" else 0


def _kind(group: str, *rows: Output, **shared: object) -> list[Output]:
    return [replace(row, group=group, **shared) for row in rows]


_GIVEN_Y = (Needs.UNCERTAIN_Y,)
_CONSIDERED = (Needs.Y_PRIOR, Needs.UNCERTAIN_Y)
_OF_BOTH_PASSES = (
    Output("estimate", ("n",), Measure.ESTIMATE, has_thin_measure=True),
    Output("covariance", ("n", "n"), Measure.COVARIANCE, has_thin_measure=True),
    *_kind(
        "consider analysis",
        Output("computed_estimate", ("q",), Measure.ESTIMATE, "computed_covariance", _GIVEN_Y, True),
        Output("computed_covariance", ("q", "q"), Measure.COVARIANCE, "computed_covariance", _GIVEN_Y, True),
        Output("sensitivity", ("q", "n_y"), Measure.SENSITIVITY, "computed_covariance", _GIVEN_Y),
        Output("consider_covariance", ("q", "q"), Measure.COVARIANCE, "consider_covariance", _CONSIDERED),
        Output("perturbation", ("q", "n_y"), Measure.PERTURBATION, "computed_covariance", _CONSIDERED),
    ),
    Output(
        "actual_covariance", ("n", "n"), Measure.COVARIANCE, "actual_covariance", (Needs.ACTUAL_STATISTICS,)
    ),
    *_kind(
        "roots",
        Output("information_root", ("n", "n"), Measure.INFORMATION_ROOT, needs=(Needs.INFORMATION,)),
        Output("covariance_root", ("n", "n"), Measure.COVARIANCE_ROOT),
        has_thin_measure=True,
    ),
    Output("standard_deviation", ("n",), Measure.DEVIATION),
    Output("residual", (), Measure.RESIDUAL, index=Index.ROW),
)
_OF_THE_FILTER_ALONE = (
    *_kind(
        "predictions",
        Output("predicted_estimate", ("n",), Measure.ESTIMATE),
        Output("predicted_covariance", ("n", "n"), Measure.COVARIANCE),
        sigma_from="predicted_covariance",
        needs=(Needs.PREDICTION,),
    ),
    *_kind(
        "innovations and gain",
        Output("innovation", (), Measure.INNOVATION),
        Output("innovation_variance", (), Measure.VARIANCE),
        Output("gain", ("n",), Measure.GAIN),
        sigma_from="predicted_covariance",
        needs=(Needs.MEASURED_PREDICTION, Needs.INNOVATIONS),
        index=Index.ROW,
    ),
    Output("log_likelihood", (), Measure.LIKELIHOOD, needs=(Needs.PROPER_PRIOR, Needs.INNOVATIONS)),
    *_kind(
        "Schmidt filter",
        Output("schmidt_estimate", ("n",), Measure.ESTIMATE),
        Output("schmidt_covariance", ("n", "n"), Measure.COVARIANCE),
        sigma_from="schmidt_covariance",
        needs=(Needs.Y, Needs.PROPER_PRIOR, Needs.INNOVATIONS),
    ),
)

SMOOTHED = {row.name: f"smoothed_{row.name}" for row in _OF_BOTH_PASSES}
"""For each output of the filter that the smoother has too, the smoother's name for it."""

_OF_THE_SMOOTHER = (
    *(
        replace(row, name=SMOOTHED[row.name], sigma_from=SMOOTHED[row.sigma_from], smooths=row.name)
        for row in _OF_BOTH_PASSES
    ),
    Output(
        "smoothed_lag_covariance",
        ("n", "n"),
        Measure.LAG_COVARIANCE,
        SMOOTHED["covariance"],
        smooths="covariance",
        index=Index.STEP,
    ),
)
_IN_ORDER = (
    *_OF_BOTH_PASSES[:2],
    Output("residual_sum", (), Measure.SUM),
    *_OF_BOTH_PASSES[2:],
    *_OF_THE_FILTER_ALONE,
    *_OF_THE_SMOOTHER,
)

OUTPUTS = {row.name: row for row in _IN_ORDER}
EVERY_OUTPUT = frozenset(OUTPUTS)


@once_per_problem
def defined_outputs(case: Any) -> frozenset[str]:
    """The names of the outputs that a `case` defines."""
    return frozenset(name for name, output in OUTPUTS.items() if output.is_defined(case))


def output_shapes(case: Case) -> dict[str, tuple[int, ...]]:
    """The shape of every output that `case` defines, in the order of `OUTPUTS`. Some may be empty."""
    defined = defined_outputs(case)
    return {name: output.shape(case) for name, output in OUTPUTS.items() if name in defined}

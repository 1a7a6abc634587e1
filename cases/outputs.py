"""The table of outputs. Whatever depends on an output's nature reads it here, and not from its name."""

from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Literal

from .case import Case

Axis = Literal["n", "q", "n_y"]
"""The attribute of a case that gives an axis its length: the whole state, all of it but y, or y."""


class Measure(Enum):
    """What an output's error is divided by, to free it of units. σ is a true standard deviation."""

    ESTIMATE = auto()  # |x_i| + σ_i
    COVARIANCE = auto()  # σ_i σ_k
    SUM = auto()  # max(Σ, 1)
    SENSITIVITY = auto()  # |SEN_ik| + σ_i / σ_k, where σ_k is that of y_k
    PERTURBATION = auto()  # the same, times the prior σ of y_k
    DEVIATION = auto()  # σ_i
    COVARIANCE_ROOT = auto()  # that of the covariance which it implies
    INFORMATION_ROOT = auto()  # the same


class Needs(Enum):
    """When an output is defined. The value names the attribute of a case that must be true."""

    Y_PRIOR = "has_y_prior"
    ACTUAL_STATISTICS = "has_actual_statistics"


@dataclass(frozen=True)
class Output:
    """One row of the table.

    Attributes:
        name: Its key in a result.
        axes: Its axes after the first, which is the epoch.
        measure: How its error is measured.
        sigma_from: The covariance whose diagonal gives the σ of that measure.
        needs: What a case must have to define it, if anything.
        has_thin_measure: Whether its error is also measured after whitening by the true information root.
        smooths: For an output of the smoother, the filter's output of the same quantity.
    """

    name: str
    axes: tuple[Axis, ...]
    measure: Measure
    sigma_from: str = "covariance"
    needs: Needs | None = None
    has_thin_measure: bool = False
    smooths: str | None = None

    @property
    def is_smoothed(self) -> bool:
        return self.smooths is not None

    @property
    def quantity(self) -> str:
        """The name of the filter's output of the same quantity, which may be this one."""
        return self.smooths or self.name

    def sibling(self, quantity: str) -> str:
        """The name of another quantity from the same pass: smoothed if this output is, else filtered."""
        return SMOOTHED[quantity] if self.is_smoothed else quantity

    def is_defined(self, case: Case) -> bool:
        return self.needs is None or getattr(case, self.needs.value)

    def shape(self, case: Case) -> tuple[int, ...]:
        return (case.n_epochs, *(getattr(case, axis) for axis in self.axes))

    def states(self, case: Case, index: tuple[int, ...]) -> list[str]:
        """The names of the states to which one epoch's entry `index` belongs."""
        starts = [case.q if axis == "n_y" else 0 for axis in self.axes]
        return [case.parameters[start + i] for start, i in zip(starts, index, strict=True)]


_FILTERED = (
    Output("estimate", ("n",), Measure.ESTIMATE, has_thin_measure=True),
    Output("covariance", ("n", "n"), Measure.COVARIANCE, has_thin_measure=True),
    Output("residual_sum", (), Measure.SUM),
    Output("computed_estimate", ("q",), Measure.ESTIMATE, "computed_covariance", has_thin_measure=True),
    Output(
        "computed_covariance", ("q", "q"), Measure.COVARIANCE, "computed_covariance", has_thin_measure=True
    ),
    Output("sensitivity", ("q", "n_y"), Measure.SENSITIVITY, "computed_covariance"),
    Output("consider_covariance", ("q", "q"), Measure.COVARIANCE, "consider_covariance", Needs.Y_PRIOR),
    Output("perturbation", ("q", "n_y"), Measure.PERTURBATION, "computed_covariance", Needs.Y_PRIOR),
    Output("actual_covariance", ("n", "n"), Measure.COVARIANCE, "actual_covariance", Needs.ACTUAL_STATISTICS),
    Output("information_root", ("n", "n"), Measure.INFORMATION_ROOT, has_thin_measure=True),
    Output("covariance_root", ("n", "n"), Measure.COVARIANCE_ROOT, has_thin_measure=True),
    Output("standard_deviation", ("n",), Measure.DEVIATION),
)

SMOOTHED = {row.name: f"smoothed_{row.name}" for row in _FILTERED if row.measure is not Measure.SUM}
"""For each output of the filter that the smoother has too, the smoother's name for it."""

_SMOOTHED = tuple(
    replace(row, name=SMOOTHED[row.name], sigma_from=SMOOTHED[row.sigma_from], smooths=row.name)
    for row in _FILTERED
    if row.name in SMOOTHED
)

OUTPUTS = {row.name: row for row in (*_FILTERED, *_SMOOTHED)}
EVERY_OUTPUT = frozenset(OUTPUTS)


def output_shapes(case: Case) -> dict[str, tuple[int, ...]]:
    """The shape of every output that `case` defines, in the order of `OUTPUTS`. Some may be empty."""
    return {name: output.shape(case) for name, output in OUTPUTS.items() if output.is_defined(case)}

"""What a criterion is, and what it says of one output."""

from dataclasses import dataclass
from typing import Protocol

from ....cases.support.arrays import Array
from ....reference.budget import Budget
from ....reference.steps import StepErrors
from ...records.result import Verdict
from ..examination import Examination
from ..grounds.comparison import Comparison, Mask


@dataclass(frozen=True)
class Decision:
    """A verdict, and what it rests on.

    Attributes:
        verdict: `pass`, `fail` or `undecidable`.
        comparison: That of the ground which decided, or else the budget's.
        budget: The output's budget.
        counted: The epochs over which its digits are counted.
        badness: By epoch. The report shows the counted epoch at which this is largest.
        is_wrong: The epochs at which any ground fails it.
        remark: What the report adds.
        steps: The error of each step, if the steps were checked.
        steps_fit: See `Evidence`.
        noise: By epoch, the output's own rounding noise; or zeros if that is not known. It is ``None`` where
            the budget decides, and so stands for the noise.
    """

    verdict: Verdict
    comparison: Comparison
    budget: Budget
    counted: Mask
    badness: Array
    is_wrong: Mask
    remark: str | None = None
    steps: StepErrors | None = None
    steps_fit: tuple[str, ...] = ()
    noise: Array | None = None


class Criterion(Protocol):
    @property
    def allows_for_rounding(self) -> bool:
        """Whether the declared algorithm has a say, so that its rounding can explain a loss or a crash."""
        ...

    def describe(self, algorithm: str) -> str:
        """What an implementation of this `algorithm` is held to."""
        ...

    def decide(self, examination: Examination) -> dict[str, Decision]:
        """For each output that was measured."""
        ...

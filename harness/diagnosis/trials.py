"""One implementation's results, boiled down case by case to what a diagnosis rests on."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...cases.outputs import OUTPUTS, Measure
from ...reference.budget import THRESHOLD, rounding_unit
from ..records.facts import SINGULAR_PRIOR, CaseFacts
from ..records.findings import Findings
from ..records.result import Row

_MILD_DECADES = 2.0
_WELL_CONDITIONED_LOSS = 3.0


@dataclass(frozen=True)
class Diagnosis:
    """`kind` is a key of `diagnosis.TITLES`, and `cases` names the failing cases that it rests on."""

    kind: str
    text: str
    cases: tuple[str, ...]


@dataclass(frozen=True)
class Trial:
    """One implementation on one case. `to_explain` holds the failing rows that fail the run, and `full` is
    the digits of the working precision, from which losses are counted.

    Right and wrong go by the ratio and not by the verdict, since under ``--min-digits`` a sound filter can
    fail and an unsound one pass.
    """

    facts: CaseFacts
    rows: list[Row]
    to_explain: list[Row]
    full: float

    @cached_property
    def compared(self) -> dict[str, Row]:
        """The outputs whose numbers were compared with the truth."""
        return {row.output: row for row in self.rows if row.epoch is not None}

    @cached_property
    def right(self) -> set[str]:
        return {
            name for name, row in self.compared.items() if row.ratio is not None and row.ratio <= THRESHOLD
        }

    @cached_property
    def wrong(self) -> list[Row]:
        return [row for row in self.to_explain if row.epoch is not None and row.output not in self.right]

    @property
    def broke(self) -> bool:
        """Whether it raised, crashed or returned something other than numbers of the right shape."""
        return any(row.epoch is None for row in self.to_explain)

    @property
    def faultless(self) -> bool:
        return bool(self.right) and self.right == self.compared.keys() and not self.broke

    @cached_property
    def due(self) -> float:
        """The digits that rounding takes from a sound filter, on the hardest output."""
        attainable = [row.attainable_digits or 0.0 for row in self.compared.values()]
        return self.full - min(attainable, default=0.0)

    @property
    def mild(self) -> bool:
        """Whether the case's numbers are near 1, so that no cut-off and no loose prior is in play."""
        return self.facts.decades <= _MILD_DECADES

    @property
    def easy(self) -> bool:
        return self.due <= _WELL_CONDITIONED_LOSS and self.mild

    @property
    def hard(self) -> bool:
        return self.due >= self.full / 4

    @property
    def least_accurate(self) -> Row | None:
        """Σ is left out: it is itself a square, so a slip in forming it doubles a sound filter's loss."""
        rows = [row for name, row in self.compared.items() if OUTPUTS[name].measure is not Measure.SUM]
        return min(rows, key=digits, default=None)

    def losses(self, row: Row) -> tuple[float, float]:
        """The digits that this output loses, and those that it should."""
        return self.full - digits(row), self.full - (row.attainable_digits or 0.0)

    @property
    def excusable(self) -> float:
        """The most digits that even a method that squares everything could lose here, with two to spare."""
        return max(2 * self.due, 4 * self.facts.decades) + 2


def trials(findings: Findings, implementation: str) -> list[Trial]:
    """With a baseline, only the failures that are regressions are to be explained."""
    full, comparison = -math.log10(rounding_unit(findings.settings.precision)), findings.comparison
    failing = {id(row) for row in findings.failures}
    if comparison is not None:
        failing &= {id(change.row) for change in comparison.regressions}
    by_case: dict[str, list[Row]] = {}
    for row in findings.results:
        if row.implementation == implementation:
            by_case.setdefault(row.case, []).append(row)
    return [
        Trial(findings.cases[case], rows, [row for row in rows if id(row) in failing], full)
        for case, rows in by_case.items()
    ]


def digits(*rows: Row) -> float:
    """The fewest correct digits in these rows, and not less than none."""
    return max(min(row.digits or 0.0 for row in rows), 0.0)


def first_error(row: Row) -> float:
    """The error where it first exceeds the threshold, going the way that the filter or smoother goes.

    A wrong formula is wrong at once, whereas an unstable recursion creeps over the threshold.
    """
    assert row.evidence is not None
    errors = row.evidence.errors[row.evidence.errors > THRESHOLD * row.evidence.budget]
    return float(errors[-1 if OUTPUTS[row.output].is_smoothed else 0]) if np.size(errors) else 0.0


def all_singular(failing: list[Trial]) -> bool:
    return all(SINGULAR_PRIOR in trial.facts.features for trial in failing)


def resting_on(kind: str, failing: list[Trial], text: str) -> Diagnosis:
    return Diagnosis(kind, text, tuple(trial.facts.name for trial in failing))

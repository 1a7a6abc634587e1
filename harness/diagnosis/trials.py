"""One implementation's results, boiled down case by case to what a diagnosis rests on.

A single failure says little about its cause. The pattern over many cases says more: a wrong formula fails
even where rounding costs nothing, and a weak method fails only where it costs much. So each case is sorted
here by how hard it is, and each output by whether it was right.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

from ...cases.outputs import OUTPUTS
from ...cases.support.arrays import Array
from ...reference.algorithms.standards import Standard, parse_standard
from ...reference.budget import THRESHOLD, rounding_unit
from ..records.diagnosis import Diagnosis
from ..records.facts import CaseFacts
from ..records.findings import Findings
from ..records.result import Row
from ..records.traits import SINGULAR_PRIOR
from .nature import Nature, natures

_MOST_SINGLE_DIGITS = 8
_WELL_SCALED_DECADES = 2.0
_WELL_CONDITIONED_LOSS = 3.0


@dataclass(frozen=True)
class Trial:
    """One implementation on one case.

    Right and wrong go by the ratio and not by the verdict, since under ``--min-digits`` a sound filter can
    fail and an unsound one pass.

    Attributes:
        facts: The case.
        rows: A row for each output.
        to_explain: Those of the rows that fail the run.
        working_digits: The digits of the working precision, from which losses are counted.
        nature: Whether its wrong numbers are rounding noise or systematic, if reruns have shown that.
    """

    facts: CaseFacts
    rows: list[Row]
    to_explain: list[Row]
    working_digits: float
    nature: Nature | None = None

    @cached_property
    def standard(self) -> Standard:
        """What the implementation was held to."""
        return parse_standard(self.rows[0].algorithm)

    @cached_property
    def compared(self) -> dict[str, Row]:
        """The outputs whose numbers were compared with the truth, by name."""
        return {row.output: row for row in self.rows if row.epoch is not None}

    @cached_property
    def right_outputs(self) -> set[str]:
        """The names of the outputs that are within the threshold."""
        with_ratio = {name: row.ratio for name, row in self.compared.items() if row.ratio is not None}
        return {name for name, ratio in with_ratio.items() if ratio <= THRESHOLD}

    @cached_property
    def wrong_rows(self) -> list[Row]:
        """The rows that fail the run with numbers beyond the threshold."""
        with_numbers = [row for row in self.to_explain if row.epoch is not None]
        return [row for row in with_numbers if row.output not in self.right_outputs]

    @cached_property
    def inaccurate_rows(self) -> list[Row]:
        """The wrong rows that are wrong entry by entry, and not in a thin direction alone.

        Digits are counted entry by entry, so the rules that go by digits read only these.
        """
        return [row for row in self.wrong_rows if _excess_errors(row).size]

    @property
    def broke(self) -> bool:
        """Whether it raised, crashed or returned something other than numbers of the right shape."""
        return any(row.epoch is None for row in self.to_explain)

    @property
    def all_right(self) -> bool:
        """Whether something was compared, and all of it was right."""
        if self.broke or not self.compared:
            return False
        return self.right_outputs == self.compared.keys()

    @cached_property
    def expected_loss(self) -> float:
        """The digits that rounding takes from a sound filter, on the hardest output."""
        losses = [self.expected_loss_of(row) for row in self.compared.values()]
        return max(losses, default=self.working_digits)

    @property
    def is_single(self) -> bool:
        return self.working_digits < _MOST_SINGLE_DIGITS

    @property
    def well_scaled(self) -> bool:
        """Whether the case's numbers are near 1, so that no cut-off and no loose prior is in play."""
        return self.facts.decades <= _WELL_SCALED_DECADES

    @property
    def easy(self) -> bool:
        """Whether the case is both well conditioned and well scaled."""
        return self.expected_loss <= _WELL_CONDITIONED_LOSS and self.well_scaled

    @property
    def hard(self) -> bool:
        """Whether even a sound filter loses a quarter of its digits."""
        return self.expected_loss >= self.working_digits / 4

    def loss_of(self, row: Row) -> float:
        """The digits that the output of `row` loses."""
        return self.working_digits - digits(row)

    def expected_loss_of(self, row: Row) -> float:
        """The digits that a sound filter loses on the output of `row`."""
        return self.working_digits - (row.attainable_digits or 0.0)


def trials_of(findings: Findings, implementation: str) -> list[Trial]:
    """A trial for each case. With a baseline, only the failures that are regressions are to be explained."""
    working_digits = -math.log10(rounding_unit(findings.settings.precision))
    failing = {id(row) for row in findings.failures}
    if findings.comparison is not None:
        failing &= {id(change.row) for change in findings.comparison.regressions}
    by_case: dict[str, list[Row]] = {}
    for row in findings.results:
        if row.implementation == implementation:
            by_case.setdefault(row.case, []).append(row)
    trials = []
    for case, rows in by_case.items():
        to_explain = [row for row in rows if id(row) in failing]
        trials.append(Trial(findings.cases[case], rows, to_explain, working_digits))
    failing_rows = {trial.facts.name: trial.wrong_rows for trial in trials if trial.wrong_rows}
    found = natures(findings, implementation, failing_rows) if failing_rows else {}
    return [replace(trial, nature=found.get(trial.facts.name)) for trial in trials]


def digits(*rows: Row) -> float:
    """The fewest correct digits in these rows, and not less than none."""
    fewest = min(row.digits or 0.0 for row in rows)
    return max(fewest, 0.0)


def first_error(row: Row) -> float:
    """The error where it first exceeds the threshold, going the way that the filter or smoother goes.

    A wrong formula is wrong at once, whereas an unstable recursion creeps over the threshold.
    """
    errors = _excess_errors(row)
    return float(errors[-1] if OUTPUTS[row.output].is_smoothed else errors[0])


def _excess_errors(row: Row) -> Array:
    """The errors, entry by entry, of the epochs at which they exceed the threshold."""
    assert row.evidence is not None
    return row.evidence.errors[row.evidence.is_wrong]


def all_have_singular_prior(trials: list[Trial]) -> bool:
    return all(SINGULAR_PRIOR in trial.facts.features for trial in trials)


def resting_on(kind: str, failing: list[Trial], text: str) -> Diagnosis:
    """A diagnosis whose evidence is the trials in `failing`."""
    return Diagnosis(kind, text, tuple(trial.facts.name for trial in failing))

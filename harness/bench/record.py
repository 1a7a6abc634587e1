"""The samples and verdicts of one implementation on one case."""

from dataclasses import dataclass, field, replace

import numpy as np

from ...cases.case import Case
from ...reference.algorithms.standards import Standard
from ..judging import known
from ..judging.criteria.by_rounding import ByRounding
from ..judging.grounds.noise import RunAgain
from ..judging.truth import Truth
from ..judging.verdict import judge
from ..records.result import Row
from ..reports import summary
from ..running.outcome import Outcome
from .results import Timing


@dataclass(frozen=True)
class TimedCase:
    """A case, and what its outputs are judged against under each standard in use."""

    case: Case
    truths: dict[Standard, Truth]


@dataclass
class Measurements:
    """One implementation's samples and verdicts on one case.

    `declared` holds its known failures. Once `stopped`, it is not timed again.
    """

    implementation: str
    case: Case
    declared: dict[str, str]
    rows: list[Row] = field(default_factory=list)
    outputs: tuple[str, ...] = ()
    samples: list[float] = field(default_factory=list)
    peak_memory: int | None = None
    prepared: bool = False
    stopped: bool = False
    given_covariances: bool = False

    def judge(self, outcome: Outcome, truth: Truth, run_again: RunAgain | None = None) -> None:
        """Add the verdicts on one more call. Every call must return what the first did."""
        if self.rows and outcome.unsupported is not None:
            outcome = Outcome(error=f"declined the case on a repeated call: {outcome.unsupported}")
        # Only the first call is watched for the form that it asks for.
        self.given_covariances |= outcome.given_covariances
        outcome = replace(outcome, given_covariances=self.given_covariances)
        rows = judge(self.implementation, self.case, truth, outcome, ByRounding(), run_again)
        if not self.rows:
            self.outputs = tuple(row.output for row in rows if row.verdict not in ("unsupported", "error"))
        self.stopped = outcome.error is not None or not self.outputs
        rows = [self._unless_dropped(row) for row in rows]
        self.rows += known.declare(rows, self.declared | outcome.known_failures)

    def _unless_dropped(self, row: Row) -> Row:
        if row.verdict == "unsupported" and row.output in self.outputs:
            return replace(row, verdict="fail", message="returned by the first call but not by a later one")
        return row

    def timing(self) -> Timing:
        row = summary.worst(self.rows)
        untimed = Timing(
            implementation=self.implementation,
            case=self.case.name,
            algorithm=row.algorithm,
            verdict=row.verdict,
            message=summary.finding(row) if row.verdict == "fail" else row.message,
        )
        if self.stopped:
            return untimed
        fastest, lower, median, upper = np.percentile(self.samples, [0, 25, 50, 75]).tolist()
        return replace(
            untimed,
            digits=row.digits,
            attainable_digits=row.attainable_digits,
            srif_digits=row.srif_digits,
            median=median,
            spread=upper - lower,
            fastest=fastest,
            samples=len(self.samples),
            peak_memory=self.peak_memory,
            outputs=self.outputs,
            prepared=self.prepared,
        )

"""All that a verification found: what every form of report is made from."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Any

from .diagnosis import Diagnosis
from .facts import CaseFacts
from .result import Row, Settings

FALL_DIGITS = 3
"""A loss that is always reported. Other BLAS kernels moved sound filters by at most 1.6 digits."""


@dataclass(frozen=True)
class Change:
    """One output since the baseline. `row` is this run's or, where this run has none, the baseline's."""

    row: Row
    what: str


@dataclass(frozen=True)
class Comparison:
    """A run beside its baseline. Only `regressions` fail the run.

    Attributes:
        regressions: What got worse.
        falls: Outputs that lost `FALL_DIGITS` or more, though their verdict is no regression.
        excused: Failures that the baseline does not hold, but that a newer srifcheck explains.
        improvements: What got better.
        notes: Anything else that changed.
        watched: The outputs in which a loss of digits would have shown, whatever their verdict.
    """

    regressions: list[Change] = field(default_factory=list)
    falls: list[Change] = field(default_factory=list)
    excused: list[Change] = field(default_factory=list)
    improvements: list[Change] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    watched: list[Row] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class Findings:
    """`results` has a row for each implementation, case and output, and `cases` goes by name.

    `warnings` say where a case may not be the problem that was meant, and `notes` hold whatever else
    deserves a look but fails nothing. `labels` are short names for the implementations. There is a
    `comparison` only with a baseline. `known` holds each implementation's declared failures. The two flags
    say whether the user chose the implementations and the cases by name, and did not leave them to the
    default or to a tier. For each implementation that can be run again, `runs` opens a function that does so.
    `diagnoses` keeps each implementation's diagnosis once it has been made.
    """

    results: list[Row]
    notes: list[str]
    warnings: list[str] = field(default_factory=list)
    labels: dict[str, str] = field(default_factory=dict)
    cases: dict[str, CaseFacts]
    settings: Settings
    comparison: Comparison | None = None
    known: dict[str, dict[str, str]] = field(default_factory=dict)
    implementations_named: bool = True
    cases_named: bool = True
    runs: dict[str, Callable[[], AbstractContextManager[Any]]] = field(default_factory=dict, compare=False)
    diagnoses: dict[str, list[Diagnosis]] = field(default_factory=dict, init=False, compare=False)

    @property
    def failures(self) -> list[Row]:
        """The rows whose verdict is ``fail`` or ``error``, whether or not a baseline holds them."""
        return [row for row in self.results if row.verdict in ("fail", "error")]

    def label(self, implementation: str) -> str:
        """What heads its column."""
        return self.labels.get(implementation, implementation)

    @property
    def algorithms(self) -> dict[str, str]:
        """For each implementation, the name of the standard that it was held to."""
        return {row.implementation: row.algorithm for row in self.results}

    @property
    def idle(self) -> list[str]:
        """The implementations that declined, or returned nothing for, every case that they were given."""
        # A case that does not survive rounding has no true answer, and is given to none.
        given = [row for row in self.results if self.cases[row.case].method or row.verdict == "unsupported"]
        active = {row.implementation for row in given if row.verdict != "unsupported"}
        return [name for name in dict.fromkeys(row.implementation for row in given) if name not in active]

    @property
    def exit_status(self) -> int:
        """0 if all held, 1 if something failed (with a baseline: got worse), 2 if nothing held.

        It is 2 as well if an implementation that the user named is idle, whatever the others did. Against
        a baseline, a failure that is no worse has held, and so has an undecidable output that keeps its
        digits. A known failure never has.
        """
        problems = self.comparison.regressions if self.comparison else self.failures
        if problems:
            return 1
        if self.implementations_named and self.idle:
            return 2
        has_held = any(row.verdict in ("pass", "fail") for row in self.results)
        return 0 if has_held or (self.comparison and self.comparison.watched) else 2

    @property
    def passed(self) -> bool:
        return self.exit_status == 0

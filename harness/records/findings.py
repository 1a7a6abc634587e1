"""All that a verification found: what every form of report is made from."""

from dataclasses import dataclass, field

from .facts import CaseFacts
from .result import Row, Settings


@dataclass(frozen=True)
class Change:
    """One output since the baseline. `row` is this run's or, where this run has none, the baseline's."""

    row: Row
    what: str


@dataclass(frozen=True)
class Comparison:
    """A run beside its baseline."""

    regressions: list[Change] = field(default_factory=list)
    improvements: list[Change] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class Findings:
    """`results` has a row for each implementation, case and output, and `cases` goes by name.

    `notes` holds what deserves a look but fails nothing. There is a `comparison` only with a baseline.
    `known` holds each implementation's declared failures.
    """

    results: list[Row]
    notes: list[str]
    cases: dict[str, CaseFacts]
    settings: Settings
    comparison: Comparison | None = None
    known: dict[str, dict[str, str]] = field(default_factory=dict)

    @property
    def failures(self) -> list[Row]:
        """The rows whose verdict is ``fail`` or ``error``, whether or not a baseline holds them."""
        return [row for row in self.results if row.verdict in ("fail", "error")]

    @property
    def exit_status(self) -> int:
        """0 if all held, 1 if something failed (with a baseline: got worse), 2 if nothing was checked."""
        problems = self.comparison.regressions if self.comparison else self.failures
        if problems:
            return 1
        checked = any(row.verdict in ("pass", "fail", "known") for row in self.results)
        return 0 if checked else 2

    @property
    def passed(self) -> bool:
        return self.exit_status == 0

"""What fails a run: its failures or, with a baseline, its regressions. All of it is unescaped text."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from ..records.findings import Change, Findings
from ..records.result import Row
from .summary import finding, grouped


@dataclass(frozen=True)
class FailingCase:
    """One implementation on one case. `changes` is by output, and empty without a baseline."""

    implementation: str
    case: str
    rows: list[Row]
    changes: dict[str, str]

    @property
    def label(self) -> str:
        return "REGRESSION" if self.changes else self.rows[0].verdict.upper()

    def lines(self, most: int) -> list[str]:
        """What is wrong with the first `most` outputs, the names of the rest, and how to see it again."""
        first = self.rows[0]
        shown = self.rows[: 1 if first.verdict == "error" else most]
        lines = [line for row in shown for line in self._about(row)]
        if first.verdict != "error" and (others := self.rows[most:]):
            verb = "worse" if self.changes else "fails"
            lines.append(f"also {verb}: {', '.join(row.output for row in others)}")
        return lines + ([f"repeat: {first.repeat}"] if first.repeat else [])

    def _about(self, row: Row) -> list[str]:
        change = [f"{row.output}: {self.changes[row.output]}"] if self.changes else []
        # A row that only the baseline has comes with neither a message nor an epoch.
        measured = row.verdict in ("fail", "error", "known") and (row.message or row.epoch is not None)
        return change + ([finding(row)] if measured else [])


def problems(findings: Findings) -> dict[str, dict[str, FailingCase]]:
    """By implementation and then by case, simplest first. There are some exactly when the status is 1."""
    comparison = findings.comparison
    changes = comparison.regressions if comparison else [Change(row, "") for row in findings.failures]
    found: dict[str, dict[str, FailingCase]] = {}
    for (name, case), group in grouped(changes, lambda c: (c.row.implementation, c.row.case)).items():
        what = {change.row.output: change.what for change in group if comparison}
        found.setdefault(name, {})[case] = FailingCase(name, case, [change.row for change in group], what)
    return {
        name: {case: by_case[case] for case in simplest_first(findings, by_case)}
        for name, by_case in found.items()
    }


def simplest_first(findings: Findings, cases: Iterable[str]) -> list[str]:
    """The names of some `cases`, with the easiest to debug first. One that only a baseline has comes last."""
    return sorted(
        cases, key=lambda name: findings.cases[name].complexity if name in findings.cases else (math.inf,)
    )

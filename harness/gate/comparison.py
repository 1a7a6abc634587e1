"""The regression gate: what got worse since a baseline, and what else changed."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from ...cases import library
from ..judging.criteria import criterion_of
from ..judging.truth import in_precision
from ..records.facts import CaseFacts
from ..records.findings import Change, Comparison
from ..records.result import Row, Settings
from ..records.text import count
from . import rules, version_1, version_2
from .baseline_file import CHECKSUM_LENGTH, Baseline

_SAVE_AGAIN = "save the baseline again, with --save-baseline"


def compare(
    baseline: Baseline,
    results: list[Row],
    cases: Mapping[str, CaseFacts],
    settings: Settings,
    *,
    fail_on_fall: bool = False,
) -> Comparison:
    """Sort every output of the run and of the baseline by how it has changed.

    Args:
        baseline: The earlier run.
        results: This run's rows.
        cases: This run's cases, by name.
        settings: What this run was held to.
        fail_on_fall: Whether a fall inside the budget is a regression.
    """
    added = [name for name in cases if name not in baseline.checksums]
    different = [name for name in cases if name not in added and not _is_unchanged(cases[name], baseline)]
    changed = [name for name in different if not cases[name].is_recorded]
    newer = [name for name in added if baseline.predates(name) and _is_library_case(cases[name], settings)]
    renamed = baseline.renamed({row.implementation for row in results})

    comparison = Comparison()
    for old_name, name in renamed.items():
        comparison.notes.append(f"{name} is compared with the baseline's {old_name}")
    if added:
        comparison.notes.append(f"new cases, not in the baseline: {', '.join(added)}")
    if changed:
        comparison.notes.append(f"changed cases, compared by verdict alone: {', '.join(changed)}")
    if recorded_anew := [name for name in different if name not in changed]:
        comparison.notes.append(f"recorded anew, and compared as the same run: {', '.join(recorded_anew)}")

    before = {}
    for row in baseline.results:
        old = replace(row, implementation=renamed.get(row.implementation, row.implementation))
        before[_key(old)] = old
    now = {_key(row): row for row in results}
    for key, old in before.items():
        if key not in now and old.verdict != "undecidable":
            comparison.regressions.append(Change(old, "no longer covered: it is not in this run"))

    comparable = version_1.Comparable(cases, settings)
    sorter = _Sorter(comparison, baseline, settings, set(changed), set(newer), fail_on_fall, comparable)
    recorded: dict[tuple[str, str], list[Row]] = {}
    for old in before.values():
        recorded.setdefault((old.implementation, old.case), []).append(old)
    for key, row in now.items():
        if key not in before and row.verdict == "error" and (row.implementation, row.case) in recorded:
            continue  # An error marks every output, those that were never returned too.
        old = before.get(key)
        if old is not None and row.gave_up:  # One output with no steady digit may have been the cause.
            old = replace(old, steady_digits=min(map(rules.steady, recorded[row.implementation, row.case])))
        sorter.add(old, row)

    comparison.notes.extend(_undecided_notes(sorter.undecided))
    if baseline.version == 1:
        comparison.notes.append(
            f"the baseline was judged by an earlier standard, so only its digits are compared; {_SAVE_AGAIN}"
        )
    elif comparison.excused:
        comparison.notes.append(f"the gate does not watch what is newer than the baseline; {_SAVE_AGAIN}")
    return comparison


@dataclass(frozen=True)
class _Sorter:
    """Puts each row of the run into at most one list of `comparison`.

    `changed` names the cases whose numbers are not the baseline's, and `newer` the library cases that
    srifcheck did not have when the baseline was saved. `undecided` gathers the rows that passed in
    the baseline and are undecidable now.
    """

    comparison: Comparison
    baseline: Baseline
    settings: Settings
    changed: set[str]
    newer: set[str]
    fail_on_fall: bool
    comparable: version_1.Comparable
    undecided: list[Row] = field(default_factory=list)

    def add(self, old: Row | None, row: Row) -> None:
        """`old` is the baseline's row for the same output, if it has one."""
        comparison = self.comparison
        same_case = row.case not in self.changed
        is_version_1 = self.baseline.version == 1
        new = row
        if old is not None and is_version_1:
            old, new = self.comparable.rows(old, row)

        if old is not None and same_case and rules.is_watched(old, new):
            comparison.watched.append(row)
        if excuse := self._excuse(old, new, same_case):
            comparison.excused.append(Change(row, excuse))
        elif worse := rules.worse(old, new, same_case) or self._over_a_fixed_line(old, new):
            comparison.regressions.append(Change(row, worse))
        elif fall := rules.fall(old, new, same_case):
            falls = comparison.regressions if self.fail_on_fall else comparison.falls
            falls.append(Change(row, fall))
        elif better := rules.better(old, new, same_case):
            comparison.improvements.append(Change(row, better))
        elif old is None:
            return
        elif is_version_1 and old.verdict == "known" and new.verdict == "fail":
            comparison.excused.append(Change(row, f"{rules.verdicts(old, new)}, as it is declared no more"))
        elif old.verdict == "pass" and new.verdict == "undecidable":
            self.undecided.append(row)
        elif old.verdict == "pass" and new.verdict != "pass":
            where = ", ".join(_key(new))
            ratios = f"ratio {old.ratio} → {new.ratio:.2g}"
            comparison.notes.append(f"{where}: pass → {new.verdict}, which rounding explains ({ratios})")

    def _excuse(self, old: Row | None, new: Row, same_case: bool) -> str | None:
        """Why a failure that the baseline does not hold may come from an upgrade of srifcheck alone."""
        if old is None and new.verdict in ("fail", "error") and new.case in self.newer:
            return f"{new.verdict}, on a library case that is newer than the baseline"
        if old is None and new.verdict == "fail" and new.output not in self.baseline.outputs:
            return "fail, on an output that is newer than the baseline"
        if old is None or not same_case:
            return None
        if self.baseline.version <= 2 and (excuse := version_2.excuse(old, new, self.baseline)):
            return excuse
        if self.baseline.version != 1:
            return None
        if version_1.only_the_standard_changed(old, new, self.settings.min_digits):
            return f"{rules.verdicts(old, new)}, under a stricter standard than the baseline's"
        return None

    def _over_a_fixed_line(self, old: Row | None, new: Row) -> str | None:
        """Where the line is the user's own, there is no margin for rounding."""
        if criterion_of(self.settings).allows_for_rounding or old is None:
            return None
        return rules.verdicts(old, new) if old.verdict == "pass" and new.verdict == "fail" else None


def _undecided_notes(rows: list[Row]) -> list[str]:
    """One note for each implementation and reason."""
    groups: dict[tuple[str, str | None], list[Row]] = {}
    for row in rows:
        groups.setdefault((row.implementation, row.message), []).append(row)
    notes = []
    for (name, reason), group in groups.items():
        outputs = group[0].output if len(group) == 1 else count(len(group), "output")
        cases = ", ".join(dict.fromkeys(row.case for row in group))
        notes.append(f"{name}, {outputs} on {cases}: pass → undecidable, which rounding explains ({reason})")
    return notes


def _key(row: Row) -> tuple[str, str, str]:
    return row.implementation, row.case, row.output


def _is_unchanged(facts: CaseFacts, baseline: Baseline) -> bool:
    return facts.checksum[:CHECKSUM_LENGTH] == baseline.checksums[facts.name]


def _is_library_case(facts: CaseFacts, settings: Settings) -> bool:
    """By its numbers, since a user's case may have the name of one in the library."""
    if not library.could_hold(facts.case):
        return False
    case = library.load(facts.name)
    rounded = in_precision(case, settings.precision) or case
    return rounded.checksum == facts.checksum

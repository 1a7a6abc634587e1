"""The regression gate: what got worse since a baseline, and what else changed."""

import math
from collections.abc import Mapping
from dataclasses import replace

from ...reference.budget import THRESHOLD
from ..judging.verdict import NOT_FINITE
from ..records.facts import CaseFacts
from ..records.findings import Change, Comparison
from ..records.result import Row
from .baseline_file import CHECKSUM_LENGTH, Baseline

_ROUNDING_FACTOR = 10.0
"""A ratio that crosses the threshold by less than this factor may only have been rounded differently."""
_STEADY_WORST = 2.0
_STEADY_TYPICAL = 4.0
"""The digits that an output needs, at its worst epoch or typically, for those figures to be compared.

With fewer, a filter is breaking down, and the order of its arithmetic decides between a digit and NaN.
"""
_FAILING = ("fail", "known")


def compare(baseline: Baseline, results: list[Row], cases: Mapping[str, CaseFacts]) -> Comparison:
    comparison = Comparison()
    before = {_key(row): row for row in _renamed(baseline.results, results, comparison.notes)}
    now = {_key(row): row for row in results}
    new = [name for name in cases if name not in baseline.checksums]
    changed = [
        name
        for name in cases
        if name not in new and cases[name].checksum[:CHECKSUM_LENGTH] != baseline.checksums[name]
    ]
    if new:
        comparison.notes.append(f"new cases, not in the baseline: {', '.join(new)}")
    if changed:
        comparison.notes.append(f"changed cases, compared by verdict alone: {', '.join(changed)}")
    for key, old in before.items():
        if key not in now and old.verdict != "undecidable":
            comparison.regressions.append(Change(old, "no longer covered: it is not in this run"))
    recorded = {key[:2] for key in before}
    for key, row in now.items():
        old = before.get(key)
        same_case = row.case not in changed
        if old is None and row.verdict == "error" and key[:2] in recorded:
            continue  # An error marks every output, those that were never returned too.
        if worse := _worse(old, row, same_case):
            comparison.regressions.append(Change(row, worse))
        elif better := _better(old, row, same_case):
            comparison.improvements.append(Change(row, better))
        elif old and old.verdict == "pass" and row.verdict != "pass":
            why = row.message if row.verdict == "undecidable" else f"ratio {old.ratio} → {row.ratio:.2g}"
            comparison.notes.append(
                f"{', '.join(key)}: pass → {row.verdict}, which rounding explains ({why})"
            )
    return comparison


def _key(row: Row) -> tuple[str, str, str]:
    return row.implementation, row.case, row.output


def _renamed(old: list[Row], new: list[Row], notes: list[str]) -> list[Row]:
    """With one implementation on each side they are the same one, whatever its path on this machine."""
    old_names = {row.implementation for row in old}
    new_names = {row.implementation for row in new}
    if len(old_names) != 1 or len(new_names) != 1 or old_names == new_names:
        return old
    notes.append(f"{new[0].implementation} is compared with the baseline's {old[0].implementation}")
    return [replace(row, implementation=new[0].implementation) for row in old]


def _worse(old: Row | None, new: Row, same_case: bool) -> str | None:
    if old is None or old.verdict == "undecidable":
        return (
            f"{new.verdict}, and the baseline holds no such failure"
            if new.verdict in ("fail", "error")
            else None
        )
    if old.verdict == "error":
        return None
    if new.verdict == "undecidable":
        return (
            f"pass → undecidable: {NOT_FINITE}"
            if (old.verdict, new.message) == ("pass", NOT_FINITE)
            else None
        )
    if new.verdict == "unsupported":
        return f"no longer covered: {new.message}"
    if new.verdict == "error":
        return f"{old.verdict} → error"
    if old.verdict == "pass" and new.verdict in _FAILING:
        on_the_edge = (
            same_case and old.ratio and new.ratio and THRESHOLD < new.ratio <= _ROUNDING_FACTOR * old.ratio
        )
        return None if on_the_edge else f"pass → {new.verdict}{_figures(old, new)}"
    if same_case and _lost_digits(old, new):
        return f"lost digits{_figures(old, new)}"
    return _lost_typical_digits(old, new) if same_case else None


def _lost_typical_digits(old: Row, new: Row) -> str | None:
    """The worst epoch of a failing output hides the others, and may have no digit left to lose."""
    if new.verdict in _FAILING and new.epoch is None and (old.digits is not None or old.typical):
        return f"it now {new.message}"
    for share, before, now in zip(("a quarter", "half"), old.typical, new.typical, strict=False):
        if before is None or before < _STEADY_TYPICAL:
            continue
        if now is None or now < before - math.log10(THRESHOLD):
            reached = "none" if now is None else f"{now:.1f}"
            return f"lost digits ({share} of the epochs reached {before:.1f} digits, and now {reached})"
    return None


def _better(old: Row | None, new: Row, same_case: bool) -> str | None:
    if old is None or old.verdict == "undecidable":
        return "newly covered" if new.verdict == "pass" else None
    if (new.verdict == "pass" and old.verdict != "pass") or (
        old.verdict == "error" and new.verdict == "fail"
    ):
        return f"{old.verdict} → {new.verdict}{_figures(old, new)}"
    if same_case and new.digits is not None and _lost_digits(new, old):
        return f"gained digits{_figures(old, new)}"
    return None


def _lost_digits(old: Row, new: Row) -> bool:
    """Whether the error is beyond the budget and has grown by more than the threshold's factor.

    An unstable filter's error is itself rounding noise, so less than that proves nothing. The ratio shows
    a loss at an epoch that is not the hardest.
    """
    if old.digits is None or old.digits < _STEADY_WORST or (new.ratio is not None and new.ratio <= THRESHOLD):
        return False
    if new.digits is None or new.digits < old.digits - math.log10(THRESHOLD):
        return True
    return bool(old.ratio and new.ratio and new.ratio > THRESHOLD * old.ratio)


def _figures(old: Row, new: Row) -> str:
    digits = ["no" if row.digits is None else f"{row.digits:.1f}" for row in (old, new)]
    ratios = f", ratio {old.ratio:.2g} → {new.ratio:.2g}" if old.ratio is not None and new.ratio else ""
    return f" ({digits[0]} → {digits[1]} digits{ratios})"

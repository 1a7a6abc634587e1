"""Declared failures: ``{"CASE-GLOB:OUTPUT-GLOB": "numerical reason"}``, where the output is optional."""

import fnmatch
from collections.abc import Mapping
from dataclasses import replace

from ...cases import library
from ...cases.outputs import OUTPUTS
from ...implementations.builtin import IfIllConditioned
from ...reference.budget import THRESHOLD
from ..records.result import Row

_CLEAR_PASS = THRESHOLD / 10
"""A ratio this far under the threshold will not cross it on another machine."""
_WELL_CONDITIONED_DIGITS = 13.8
"""Attainable digits. The structure and scaling tiers have more, the actual covariances apart."""


def declare(rows: list[Row], known: Mapping[str, str]) -> list[Row]:
    """The rows, with ``known`` in place of each failure that is declared.

    Only wrong numbers can be declared: a crash or a wrong shape has no numerical reason.
    """

    def declared(row: Row) -> Row:
        reasons = [
            reason for pattern, reason in known.items() if _matches(pattern, row) and _fits(reason, row)
        ]
        return replace(row, verdict="known", message=str(reasons[0])) if reasons else row

    return [declared(row) if row.verdict == "fail" and row.epoch is not None else row for row in rows]


def stale(rows: list[Row], known: Mapping[str, str]) -> list[str]:
    """A note for each declaration that clearly passes on everything it names, if all of that was run."""
    notes, ran = [], {row.case for row in rows}
    for pattern in known:
        judged = [row for row in rows if _matches(pattern, row) and row.verdict != "unsupported"]
        all_ran = ran.issuperset(fnmatch.filter(library.names(), _split(pattern)[0]))
        if (
            judged
            and all_ran
            and all(row.verdict == "pass" and (row.ratio or 0) < _CLEAR_PASS for row in judged)
        ):
            notes.append(
                f"{rows[0].implementation}: the known failure {pattern!r} now clearly passes; remove it"
            )
    return notes


def _fits(reason: str, row: Row) -> bool:
    if not isinstance(reason, IfIllConditioned):
        return True
    return row.digits is not None and (row.attainable_digits or 0) < _WELL_CONDITIONED_DIGITS


def _split(pattern: str) -> tuple[str, str]:
    """The glob over cases and the glob over outputs. A case's name may itself hold a colon."""
    cases, colon, outputs = pattern.rpartition(":")
    return (cases, outputs) if colon and fnmatch.filter(OUTPUTS, outputs) else (pattern, "*")


def _matches(pattern: str, row: Row) -> bool:
    cases, outputs = _split(pattern)
    same_case = row.case == cases or fnmatch.fnmatchcase(row.case, cases)
    return same_case and fnmatch.fnmatchcase(row.output, outputs)

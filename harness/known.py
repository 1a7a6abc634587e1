"""Declared failures: ``{"CASE-GLOB:OUTPUT-GLOB": "numerical reason"}``, where the output is optional."""

from collections.abc import Mapping
from dataclasses import replace
from fnmatch import fnmatchcase

from ..cases.errors import InputError
from ..cases.outputs import OUTPUTS
from ..reference.budget import THRESHOLD
from .report import Result

_CLEAR_PASS = THRESHOLD / 10
"""A ratio this far under the threshold will not cross it on another machine."""


def checked(known: object, owner: str) -> dict[str, str]:
    """The declarations, once it is certain that each has a reason."""
    if not isinstance(known, Mapping):
        raise InputError(
            f"{owner}: known failures must be a mapping from 'CASE' or 'CASE:OUTPUT' to a reason"
        )
    for pattern, reason in known.items():
        if not (isinstance(pattern, str) and isinstance(reason, str) and reason.strip()):
            raise InputError(f"{owner}: the known failure {pattern!r} needs its numerical reason, as text")
    return dict(known)


def declare(rows: list[Result], known: Mapping[str, str]) -> list[Result]:
    """The rows, with ``known`` in place of each failure that is declared."""

    def declared(row: Result) -> Result:
        reasons = [reason for pattern, reason in known.items() if _matches(pattern, row)]
        return replace(row, verdict="known", message=reasons[0]) if reasons else row

    return [declared(row) if row.verdict in ("fail", "error") else row for row in rows]


def stale(rows: list[Result], known: Mapping[str, str]) -> list[str]:
    """A note for each declaration all of whose rows clearly pass."""
    notes = []
    for pattern in known:
        judged = [row for row in rows if _matches(pattern, row) and row.verdict != "unsupported"]
        if judged and all(row.verdict == "pass" and (row.ratio or 0) < _CLEAR_PASS for row in judged):
            where = ", ".join(dict.fromkeys(row.case for row in judged))
            notes.append(
                f"{judged[0].implementation}: the known failure {pattern!r} now clearly passes on {where}; "
                "remove or narrow the declaration"
            )
    return notes


def _matches(pattern: str, row: Result) -> bool:
    cases, colon, outputs = pattern.rpartition(":")
    if not (colon and any(fnmatchcase(name, outputs) for name in OUTPUTS)):
        cases, outputs = pattern, "*"
    return (row.case == cases or fnmatchcase(row.case, cases)) and fnmatchcase(row.output, outputs)

"""Declared failures: ``{"CASE-GLOB:OUTPUT-GLOB": "numerical reason"}``, where the output is optional."""

import fnmatch
from collections.abc import Container, Iterable, Mapping
from dataclasses import replace
from pathlib import Path

from ...cases import library
from ...cases.files.formats import CASE_SUFFIXES
from ...cases.outputs import OUTPUTS
from ...reference.budget import THRESHOLD
from ..records.result import Row

_CLEAR_PASS = THRESHOLD / 10
"""A ratio this far under the threshold will not cross it on another machine."""


def declare(rows: list[Row], known: Mapping[str, str]) -> list[Row]:
    """The rows, with ``known`` in place of each failure that is declared.

    Only wrong numbers can be declared: a crash or a wrong shape has no numerical reason.
    """

    def declared(row: Row) -> Row:
        reasons = [reason for pattern, reason in known.items() if _matches(pattern, row)]
        return replace(row, verdict="known", message=str(reasons[0])) if reasons else row

    return [declared(row) if row.verdict == "fail" and row.epoch is not None else row for row in rows]


def stale(rows: list[Row], known: Mapping[str, str], sources: Mapping[str, str | None]) -> list[str]:
    """A note for each declaration that clearly passes, unless a case that was left out may need it.

    Args:
        rows: One implementation's rows.
        known: Its declared failures.
        sources: For each case that was run, by name, its library name or file, if it has one.
    """
    notes = []
    for pattern in clearly_passing(rows, known):
        note = f"{rows[0].implementation}: the known failure {pattern!r} now clearly passes; remove it"
        if names_one_case(pattern, sources):
            notes.append(note)
        elif not _may_cover_more(pattern, sources):
            notes.append(f"{note}, unless a case outside this run needs it")
    return notes


def clearly_passing(rows: list[Row], patterns: Iterable[str]) -> list[str]:
    """The patterns that cover some of these rows, all of which pass by a wide margin."""
    passing = []
    for pattern in patterns:
        covered = [row for row in rows if _matches(pattern, row) and row.verdict != "unsupported"]
        if covered and all(map(_is_clear_pass, covered)):
            passing.append(pattern)
    return passing


def covers(pattern: str, case: str) -> bool:
    """Whether `pattern` applies to some output of the case of this name."""
    cases, _ = _split(pattern)
    return case == cases or fnmatch.fnmatchcase(case, cases)


def names_one_case(pattern: str, names: Container[str]) -> bool:
    """Whether `pattern` spells out one of these cases' names, and so is no glob over others."""
    cases, _ = _split(pattern)
    return cases in names


def _is_clear_pass(row: Row) -> bool:
    return row.verdict == "pass" and (row.ratio or 0) < _CLEAR_PASS


def _may_cover_more(pattern: str, sources: Mapping[str, str | None]) -> bool:
    """Whether the run left out a library case that the glob covers, or a file beside one that it covers.

    A case's name is inside its file, so any such neighbour may be covered.
    """
    if any(covers(pattern, name) and name not in sources for name in library.names()):
        return True
    files = {
        name: Path(source).absolute()
        for name, source in sources.items()
        if source is not None and not library.has(source)
    }
    folders = {file.parent for name, file in files.items() if covers(pattern, name)}
    neighbours = {file for folder in folders for file in folder.glob("*")}
    return any(file.suffix.lower() in CASE_SUFFIXES for file in neighbours - set(files.values()))


def _split(pattern: str) -> tuple[str, str]:
    """The glob over cases and the glob over outputs. A case's name may itself hold a colon."""
    cases, colon, outputs = pattern.rpartition(":")
    if colon and fnmatch.filter(OUTPUTS, outputs):
        return cases, outputs
    return pattern, "*"


def _matches(pattern: str, row: Row) -> bool:
    _, outputs = _split(pattern)
    return covers(pattern, row.case) and fnmatch.fnmatchcase(row.output, outputs)

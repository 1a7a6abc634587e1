"""The baseline file: sorted JSON with one line for each output that was checked."""

import json
import math
import os
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_args

from ...cases import library
from ...cases.files.atomic import write_atomically
from ...cases.outputs import OUTPUTS
from ...cases.sized.size import ANY_SIZE
from ...cases.support.errors import InputError
from ..records.findings import Findings
from ..records.result import Basis, Row, Settings
from . import version_1

FORMAT_VERSION = 3
CHECKSUM_LENGTH = 16
_VERDICTS = ("pass", "fail", "error", "known", "undecidable")
_DEPTH_OF_ENTRIES = 4
"""The file's nesting: results, implementation, case, output."""


@dataclass(frozen=True)
class Baseline:
    """What a baseline file holds.

    Attributes:
        path: Where it was read from.
        version: Its format version.
        checksums: The start of each case's checksum, by name.
        results: A row for each output that was checked.
        algorithms: The standard that each implementation was held to. Version 1 has none.
        unselected: The library cases that there were, but that the run left out. Version 1 has none.
        outputs: The outputs that there were.
    """

    path: str
    version: int
    checksums: dict[str, str]
    results: list[Row]
    algorithms: dict[str, str]
    unselected: list[str]
    outputs: list[str]

    def predates(self, name: str) -> bool:
        """Whether the library, when the baseline was saved, lacked its case `name`, which was not run."""
        if name in self.unselected:
            return False
        size = library.size_of(name)
        return size == ANY_SIZE or size in map(library.size_of, self.checksums)

    def renamed(self, names: Collection[str]) -> dict[str, str]:
        """The baseline's name for an implementation of the run, to the run's name, where they differ.

        With one implementation on each side they are the same one, whatever its path on this machine.
        """
        own = {row.implementation for row in self.results}
        if len(own) != 1 or len(names) != 1 or own == set(names):
            return {}
        return dict(zip(own, names, strict=True))


def write_baseline(findings: Findings, path: str | os.PathLike[str]) -> None:
    """Record a run, in the current format."""
    results: dict[str, dict[str, dict[str, Any]]] = {}
    for row in findings.results:
        if row.verdict != "unsupported":
            by_case = results.setdefault(row.implementation, {})
            by_case.setdefault(row.case, {})[row.output] = _entry(row)
    content = {
        "format_version": FORMAT_VERSION,
        "precision": findings.settings.precision,
        "min_digits": findings.settings.min_digits,
        "algorithms": findings.algorithms,
        "checksums": {name: facts.checksum[:CHECKSUM_LENGTH] for name, facts in findings.cases.items()},
        "unselected": sorted(_offered(findings.cases) - set(findings.cases)),
        "outputs": sorted(OUTPUTS),
        "results": results,
    }
    write_atomically(path, _laid_out(content, 0) + "\n")


def _offered(cases: Iterable[str]) -> set[str]:
    """The library's frozen cases, and those at any size that one of these `cases` was made for."""
    sizes = {ANY_SIZE, *map(library.size_of, cases)}
    return {name for size in sizes for name in library.names_at(size)}


def _entry(row: Row) -> dict[str, Any]:
    """Figures are rounded, so that the last bits of another machine do not show as a difference."""
    ratio = None if row.ratio is None else float(f"{row.ratio:.2g}")
    entry = {"verdict": row.verdict, "digits": _rounded(row.digits), "ratio": ratio}
    if row.basis not in (None, "budget"):
        entry["basis"] = row.basis
    if row.steady_digits is not None:
        entry["steady"] = _rounded(row.steady_digits)
    if row.typical:
        entry["typical"] = [_rounded(digits) for digits in row.typical]
    return entry


def _rounded(digits: float | None) -> float | None:
    return None if digits is None else round(digits, 1)


def _laid_out(value: Any, depth: int) -> str:
    if not isinstance(value, dict) or not value or depth == _DEPTH_OF_ENTRIES:
        return json.dumps(value)
    lines = [
        f"{' ' * (depth + 1)}{json.dumps(key)}: {_laid_out(value[key], depth + 1)}" for key in sorted(value)
    ]
    return "{\n" + ",\n".join(lines) + f"\n{' ' * depth}}}"


def read_baseline(path: str | os.PathLike[str], settings: Settings) -> Baseline:
    """Read a baseline, which must have been made with the precision and `min_digits` of `settings`."""
    try:
        return _parsed(json.loads(Path(path).read_bytes()), os.fspath(path), settings)
    except OSError as error:
        raise InputError(f"{path}: the baseline cannot be read: {error.strerror}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not a baseline: it is not valid JSON ({error})") from None


def check_algorithms(baseline: Baseline, algorithms: Mapping[str, str]) -> None:
    """Refuse a baseline that held an implementation to another standard than this run's."""
    renamed = baseline.renamed(algorithms)
    for old_name, before in baseline.algorithms.items():
        name = renamed.get(old_name, old_name)
        now = algorithms.get(name, before)
        if now != before:
            raise InputError(
                f"{baseline.path}: algorithms: {name} is held to {before} in the baseline but to {now} "
                f"in this run, so the two cannot be compared; give --algorithm {before}, or make a new "
                "baseline with --save-baseline alone"
            )


def _parsed(content: Any, path: str, settings: Settings) -> Baseline:
    version = content.get("format_version") if isinstance(content, dict) else None
    if type(version) is int and version > FORMAT_VERSION:
        raise InputError(f"format_version: {version} is newer than this srifcheck reads; upgrade srifcheck")
    if type(version) is not int or version < 1 or "checksums" not in content:
        raise InputError("not a baseline: format_version or checksums is wrong; --save-baseline makes one")
    for key in ("precision", "min_digits"):
        if content.get(key) != getattr(settings, key):
            raise InputError(
                f"{key}: is {content.get(key)} in the baseline but {getattr(settings, key)} in this run, "
                "so the two cannot be compared"
            )
    checksums = _table("checksums", content["checksums"])
    results = [
        _row(implementation, case, output, entry)
        for implementation, cases in _table("results", content.get("results")).items()
        for case, outputs in _table(f"results: {implementation}", cases).items()
        for output, entry in _table(f"results: {implementation}: {case}", outputs).items()
    ]
    for row in results:
        if not isinstance(checksums.get(row.case), str):
            raise InputError(f"checksums: has no entry for the case {row.case}")
    if not results:
        raise InputError("results: is empty, so there is nothing to compare with")
    if version == 1:
        return Baseline(path, version, checksums, results, {}, [], version_1.OUTPUTS)
    algorithms = _table("algorithms", content.get("algorithms"))
    for row in results:
        if not isinstance(algorithms.get(row.implementation), str):
            raise InputError(f"algorithms: has no entry for the implementation {row.implementation}")
    unselected = _names("unselected", content.get("unselected"))
    outputs = _names("outputs", content.get("outputs"))
    return Baseline(path, version, checksums, results, algorithms, unselected, outputs)


def _names(key: str, value: Any) -> list[str]:
    if not isinstance(value, list) or not all(isinstance(name, str) for name in value):
        raise InputError(f"{key}: must be a list of names")
    return value


def _table(key: str, value: Any) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"{key}: must be a JSON object")
    return value


def _row(implementation: str, case: str, output: str, entry: Any) -> Row:
    key = f"results: {implementation}: {case}: {output}"
    entry = dict(_table(key, entry))
    typical = entry.pop("typical", [])
    steady = entry.pop("steady", None)
    basis = entry.pop("basis", None)
    if basis not in (None, *get_args(Basis)):
        raise InputError(f"{key}: basis must be one of {', '.join(get_args(Basis))}, not {basis!r}")
    if entry.keys() != {"verdict", "digits", "ratio"} or entry["verdict"] not in _VERDICTS:
        raise InputError(f"{key}: must hold digits, ratio and a verdict, one of {', '.join(_VERDICTS)}")
    if not isinstance(typical, list) or len(typical) not in (0, 2):
        raise InputError(f"{key}: typical must be a list of two figures, not {typical!r}")
    for figure in (entry["digits"], entry["ratio"], steady, *typical):
        if figure is not None and not (type(figure) in (int, float) and abs(figure) < math.inf):
            raise InputError(f"{key}: its figures must be numbers or null, not {figure!r}")
    entry |= {"typical": tuple(typical), "steady_digits": steady, "basis": basis}
    return Row(implementation=implementation, case=case, output=output, **entry)

"""The baseline file: sorted JSON with one line for each output that was checked."""

import json
import math
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...cases.errors import InputError
from ...cases.files.atomic import write_atomically
from ..records.findings import Findings
from ..records.result import Row, Settings

FORMAT_VERSION = 1
CHECKSUM_LENGTH = 16
_VERDICTS = ("pass", "fail", "error", "known", "undecidable")


@dataclass(frozen=True)
class Baseline:
    checksums: dict[str, str]
    results: list[Row]


def write_baseline(findings: Findings, path: str | os.PathLike[str]) -> None:
    """Figures are rounded, so that the last bits of another machine do not show as a difference."""
    results: dict[str, dict[str, dict[str, Any]]] = {}
    for row in findings.results:
        if row.verdict != "unsupported":
            ratio = None if row.ratio is None else float(f"{row.ratio:.2g}")
            entry = {"verdict": row.verdict, "digits": _rounded(row.digits), "ratio": ratio}
            entry |= {"typical": list(map(_rounded, row.typical))} if row.typical else {}
            results.setdefault(row.implementation, {}).setdefault(row.case, {})[row.output] = entry
    content = {
        "format_version": FORMAT_VERSION,
        "precision": findings.settings.precision,
        "min_digits": findings.settings.min_digits,
        "checksums": {name: facts.checksum[:CHECKSUM_LENGTH] for name, facts in findings.cases.items()},
        "results": results,
    }
    write_atomically(path, _laid_out(content, 0) + "\n")


def _rounded(digits: float | None) -> float | None:
    return None if digits is None else round(digits, 1)


def _laid_out(value: Any, depth: int) -> str:
    if not isinstance(value, dict) or not value or depth == 4:
        return json.dumps(value)
    lines = [
        f"{' ' * (depth + 1)}{json.dumps(key)}: {_laid_out(value[key], depth + 1)}" for key in sorted(value)
    ]
    return "{\n" + ",\n".join(lines) + f"\n{' ' * depth}}}"


def read_baseline(path: str | os.PathLike[str], settings: Settings) -> Baseline:
    """Read a baseline, which must have been made to the standard of `settings`."""
    try:
        return _parsed(json.loads(Path(path).read_bytes()), settings)
    except OSError as error:
        raise InputError(f"{path}: the baseline cannot be read: {error.strerror}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not a baseline: it is not valid JSON ({error})") from None


def _parsed(content: Any, settings: Settings) -> Baseline:
    version = content.get("format_version") if isinstance(content, dict) else None
    if type(version) is int and version > FORMAT_VERSION:
        raise InputError(f"format_version: {version} is newer than this srifcheck reads; upgrade srifcheck")
    if version != FORMAT_VERSION or "checksums" not in content:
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
    return Baseline(checksums, results)


def _table(key: str, value: Any) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"{key}: must be a JSON object")
    return value


def _row(implementation: str, case: str, output: str, entry: Any) -> Row:
    key = f"results: {implementation}: {case}: {output}"
    entry = dict(_table(key, entry))
    typical = entry.pop("typical", [])
    if entry.keys() != {"verdict", "digits", "ratio"} or entry["verdict"] not in _VERDICTS:
        raise InputError(f"{key}: must hold digits, ratio and a verdict, one of {', '.join(_VERDICTS)}")
    if not isinstance(typical, list) or len(typical) not in (0, 2):
        raise InputError(f"{key}: typical must be a list of two figures, not {typical!r}")
    for figure in (entry["digits"], entry["ratio"], *typical):
        if figure is not None and not (type(figure) in (int, float) and abs(figure) < math.inf):
            raise InputError(f"{key}: its figures must be numbers or null, not {figure!r}")
    return Row(implementation=implementation, case=case, output=output, typical=tuple(typical), **entry)

"""The report as JSON, for scripts."""

import json
import math
from dataclasses import asdict, fields
from typing import Any

from ..diagnosis.causes import diagnose
from ..records.environment import environment
from ..records.facts import CaseFacts
from ..records.findings import Change, Findings
from ..records.result import Result

FORMAT_VERSION = 1
_ROW_KEYS = [field.name for field in fields(Result)]


def as_json(findings: Findings) -> str:
    content: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "exit_status": findings.exit_status,
        "settings": asdict(findings.settings),
        "algorithms": findings.algorithms,
        "environment": environment(),
        "cases": {name: _case(facts) for name, facts in findings.cases.items()},
        "warnings": findings.warnings,
        "notes": findings.notes,
        "diagnoses": [
            {"implementation": name, **asdict(diagnosis)}
            for name in dict.fromkeys(row.implementation for row in findings.results)
            for diagnosis in diagnose(findings, name)
        ],
        "results": [{key: getattr(row, key) for key in _ROW_KEYS} for row in findings.results],
    }
    if comparison := findings.comparison:
        content["baseline"] = {
            "regressions": [_change(change) for change in comparison.regressions],
            "falls": [_change(change) for change in comparison.falls],
            "excused": [_change(change) for change in comparison.excused],
            "improvements": [_change(change) for change in comparison.improvements],
            "notes": comparison.notes,
        }
    return json.dumps(content, indent=1, allow_nan=False) + "\n"


def _case(facts: CaseFacts) -> dict[str, Any]:
    entry: dict[str, Any] = {"checksum": facts.checksum, "tier": facts.tier, "method": facts.method}
    if facts.fit is not None:
        entry["residual_sum"] = facts.fit.residual_sum if math.isfinite(facts.fit.residual_sum) else None
        entry["degrees_of_freedom"] = facts.fit.degrees_of_freedom
    return entry


def _change(change: Change) -> dict[str, str]:
    row = change.row
    return {
        "implementation": row.implementation,
        "case": row.case,
        "output": row.output,
        "change": change.what,
    }

"""The report as JSON, for scripts."""

import json
from dataclasses import asdict
from typing import Any

from ..baseline import Change
from ..diagnosis import diagnose
from ..environment import environment
from ..report import Report

FORMAT_VERSION = 1


def as_json(report: Report) -> str:
    content: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "exit_status": report.exit_status,
        "settings": asdict(report._settings),
        "environment": environment(),
        "cases": {
            name: {"checksum": facts.checksum, "tier": facts.tier, "method": facts.method}
            for name, facts in report._cases.items()
        },
        "notes": report.notes,
        "diagnoses": [
            {"implementation": name, **asdict(diagnosis)}
            for name in dict.fromkeys(row.implementation for row in report.results)
            for diagnosis in diagnose(report, name)
        ],
        "results": [
            {key: value for key, value in vars(row).items() if key[0] != "_"} for row in report.results
        ],
    }
    if comparison := report._comparison:
        content["baseline"] = {
            "regressions": [_change(change) for change in comparison.regressions],
            "improvements": [_change(change) for change in comparison.improvements],
            "notes": comparison.notes,
        }
    return json.dumps(content, indent=1, allow_nan=False) + "\n"


def _change(change: Change) -> dict[str, str]:
    row = change.row
    return {
        "implementation": row.implementation,
        "case": row.case,
        "output": row.output,
        "change": change.what,
    }

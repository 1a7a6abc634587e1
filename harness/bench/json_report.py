"""A benchmark as JSON, for scripts."""

import json
from dataclasses import asdict

from . import summary
from .results import BenchReport

FORMAT_VERSION = 1


def as_json(report: BenchReport) -> str:
    content = {
        "format_version": FORMAT_VERSION,
        "exit_status": report.exit_status,
        "slowdown": report.slowdown,
        "environment": report.environment,
        "cases": {name: {"checksum": checksum} for name, checksum in report.checksums.items()},
        "notes": [*report.notes, *summary.cautions(report)],
        "results": [asdict(timing) for timing in report.timings],
        "gates": [asdict(gate) for gate in report.gates],
        "new_adapters": [asdict(adapter) for adapter in report.new_adapters],
    }
    return json.dumps(content, indent=1, allow_nan=False) + "\n"

"""Run implementations on cases, judge their outputs, and report.

Read `verification` first. The data flow from `running` through `judging`, `gate` and `diagnosis` to
`reports`, as the plain `records`. `cli` has the commands.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .records.result import Result
    from .single_updates import from_steps
    from .verification import Report, verify

__all__ = ["Report", "Result", "from_steps", "verify"]
_HOMES = {
    "Report": ".verification",
    "Result": ".records.result",
    "from_steps": ".single_updates",
    "verify": ".verification",
}


def __getattr__(name: str) -> Any:
    # Imported on first use: pytest loads this package in every run, and `--help` should not wait for NumPy.
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name], __name__), name)

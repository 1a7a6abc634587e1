"""Running, judging and reporting."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .records.result import Result
    from .verification import Report, verify

__all__ = ["Report", "Result", "verify"]
_HOMES = {"Report": ".verification", "Result": ".records.result", "verify": ".verification"}


def __getattr__(name: str) -> Any:
    # Imported on first use: pytest loads this package in every run, and `--help` should not wait for NumPy.
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name], __name__), name)

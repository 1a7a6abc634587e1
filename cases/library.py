"""The cases that ship with srifcheck, as frozen arrays."""

import json
from functools import cache
from pathlib import Path
from typing import Any

from .case import Case
from .files import read_case
from .support.errors import InputError, suggestion

__all__ = ["load", "names"]

TIERS = ("structure", "scaling", "conditioning", "size")
FOLDER = Path(__file__).parent / "data"
INDEX = "index.json"


def names(tier: str | None = None) -> list[str]:
    """The names of the library's cases, tier by tier.

    Args:
        tier: ``"structure"``, ``"scaling"``, ``"conditioning"`` or ``"size"``; ``None`` is them all.
    """
    if tier is not None and tier not in TIERS:
        raise InputError(f"no tier is named {tier!r}; the tiers are {', '.join(TIERS)}")
    return [name for name, entry in _index().items() if tier in (None, entry["tier"])]


def load(name: str) -> Case:
    """One case of the library.

    Args:
        name: One of `names`.
    """
    if name not in _index():
        hint = suggestion(name, _index()) or "; `srifcheck cases list` names them all"
        raise InputError(f"no library case is named {name!r}{hint}")
    return _read(name)


def holds(case: Case) -> bool:
    """Whether `case` is one of the library's, by its name and its numbers."""
    return case.name in _index() and _read(case.name).checksum == case.checksum


def family(name: str) -> str | None:
    """The family of the library case `name`, if that is ``FAMILY-PARAMETER``; else ``None``."""
    return _index().get(name, {}).get("family")


def predecessor(case: Case) -> Case | None:
    """The case that an implementation is given just before this one, to bring out state that it keeps."""
    name = _index().get(case.name, {}).get("follows")
    return load(name) if name is not None and holds(case) else None


@cache
def _read(name: str) -> Case:
    """A case is immutable, so all callers can share one."""
    return read_case(FOLDER / f"{name}.npz")


@cache
def _index() -> dict[str, dict[str, Any]]:
    return json.loads((FOLDER / INDEX).read_text(encoding="utf-8"))

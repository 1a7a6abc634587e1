"""The cases that ship with srifcheck, as frozen arrays, and their versions for a filter of fixed size."""

import contextlib
import json
from collections.abc import Collection
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path
from typing import Any

from .case import Case
from .files import read_case
from .sized import may_have_versions, version_of
from .sized.size import ANY_SIZE, Size, checked_size, split_name
from .support.errors import InputError, suggestion
from .support.limits import check_memory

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
        name: One of `names`, or its version at another size, such as ``general-plain-15x6``.
    """
    if (case := _find(name)) is not None:
        return case
    base, size = split_name(name)
    if base in _index():
        raise InputError(f"{name}: the library case {base} has no version with {size}")
    hint = suggestion(name, _index()) or "; `srifcheck cases list` names them all"
    raise InputError(f"no library case is named {name!r}{hint}")


def has(name: str) -> bool:
    """Whether `name` is that of a frozen case, with or without a size at its end."""
    return name in _index() or split_name(name)[0] in _index()


def size_of(name: str) -> Size:
    """The size for which the library case `name` was made. A frozen case was made for none."""
    return ANY_SIZE if name in _index() or not has(name) else split_name(name)[1]


def holds(case: Case) -> bool:
    """Whether `case` is one of the library's, by its name and its numbers."""
    return could_hold(case) and load(case.name).checksum == case.checksum


def could_hold(case: Case) -> bool:
    """Whether the library has a case of this name, and of the size that the name states."""
    # The size comes first, as a user's case may be named like one that is costly to make.
    with contextlib.suppress(InputError):
        return size_of(case.name).fits(case) and _find(case.name) is not None
    return False


def at_size(name: str, size: Size) -> str | None:
    """The case that stands for `name` at `size`: itself if it fits, or else its version, if it has one."""
    if size.fits(load(name)):
        return name
    base = name if name in _index() else split_name(name)[0]
    return size.name_of(base) if _find(size.name_of(base)) is not None else None


def names_at(size: Size) -> list[str]:
    """The names that the library's cases have at this `size`, or would have if they existed at it."""
    if size == ANY_SIZE:
        return names()
    return [size.name_of(name) for name in _index() if may_have_versions(name)]


def sized_matches(pattern: str) -> list[str]:
    """The cases that a name or a glob selects if it ends in a size, as ``general-*-15x6`` does."""
    base_pattern, size = split_name(pattern)
    if size == ANY_SIZE:
        return []
    if base_pattern in _index():
        check_room_for([base_pattern], checked_size(size.states, size.rows, pattern))
        return [load(pattern).name]
    bases = [name for name in _index() if fnmatchcase(name, base_pattern)]
    check_room_for(bases, checked_size(size.states, size.rows, pattern))
    return [size.name_of(base) for base in bases if _version(base, size) is not None]


def check_room_for(frozen_names: Collection[str], size: Size) -> None:
    """Refuse, before any is made, versions of these cases that this machine could not hold together."""
    count = sum(map(may_have_versions, frozen_names))
    try:
        check_memory([(count, size.typical_entries())])
    except InputError as error:
        raise InputError(f"a selection of {count} with {size}: {error}, or select fewer cases") from None


def family(name: str) -> str | None:
    """The family of the library case `name`, if that is ``FAMILY-PARAMETER``; else ``None``."""
    return _index().get(name, {}).get("family")


def predecessor(case: Case) -> Case | None:
    """The case that an implementation is given just before this one, to expose a stale cache in it."""
    name = _index().get(case.name, {}).get("follows")
    return load(name) if name is not None and holds(case) else None


def _find(name: str) -> Case | None:
    if name in _index():
        return _read(name)
    base, size = split_name(name)
    if base not in _index():
        return None
    return _version(base, checked_size(size.states, size.rows, name))


@cache
def _version(name: str, size: Size) -> Case | None:
    case = version_of(name, size, _read)
    return case and case.replace(tier=_index()[name]["tier"])


@cache
def _read(name: str) -> Case:
    """A case is immutable, so all callers can share one."""
    return read_case(FOLDER / f"{name}.npz")


@cache
def _index() -> dict[str, dict[str, Any]]:
    return json.loads((FOLDER / INDEX).read_text(encoding="utf-8"))

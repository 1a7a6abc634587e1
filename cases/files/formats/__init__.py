"""Choose a file's format by its suffix."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from ...support.errors import InputError
from ..atomic import write_atomically
from ..damage import UnreadableValue
from ..paths import PathLike, naming, opened
from ..version import FIRST_VERSION
from . import json_format, npz, txt
from .matlab import mat

# Each has `read(file) -> keys`, which checks the version and the limits, and `encode(keys) -> bytes`.
# A value is numbers, a text or a list of texts.
_MODULES = {".npz": npz, ".json": json_format, ".mat": mat, ".txt": txt}
FORMATS = tuple(_MODULES)
NIST_SUFFIX = ".dat"
CSV_SUFFIX = ".csv"
CASE_SUFFIXES = (*FORMATS, NIST_SUFFIX, CSV_SUFFIX)


def suffix_of(path: PathLike, known: tuple[str, ...]) -> str:
    """The suffix of `path` in lower case. It must be one of those `known`."""
    suffix = Path(path).suffix
    if suffix.lower() not in known:
        found = f"unknown suffix {suffix!r}" if suffix else "has no suffix"
        raise InputError(f"{found}; the suffix names the format, and is one of {', '.join(known)}")
    return suffix.lower()


def read_keys(
    path: PathLike, check_names: Callable[[Iterable[str]], None] = lambda names: None
) -> dict[str, Any]:
    """Every key of a file, but the version. A value is numbers, a text or a list of texts.

    Args:
        path: The file.
        check_names: Refuses keys that do not belong there. That matters more than what their values are.
    """
    with naming(path), opened(path) as file:
        try:
            keys = _MODULES[suffix_of(path, FORMATS)].read(file)
        except UnreadableValue as error:
            check_names([error.key])
            raise
    return {key: value for key, value in keys.items() if key != "format_version"}


def write_keys(path: PathLike, keys: Mapping[str, Any], version: int = FIRST_VERSION) -> None:
    """Write `keys`, and their `version`, in the format that the suffix of `path` names."""
    with naming(path):
        data = _MODULES[suffix_of(path, FORMATS)].encode({"format_version": version, **keys})
    write_atomically(path, data)

"""Texts, as the formats hand them over and as they go into the name of a file."""

import re
from typing import Any

import numpy as np

from ..support.errors import InputError

_LISTS = ("parameters", "known_failures")


def texts_of(key: str, value: Any) -> list[str]:
    """The one or more texts in the `value` of `key`. An empty array is how MATLAB spells none."""
    if isinstance(value, np.ndarray):
        value = value.ravel().tolist()
    entries = value if isinstance(value, list) else [value]
    if not all(isinstance(entry, str | bytes) for entry in entries):
        raise InputError(f"{key}: must be {'a list of texts' if key in _LISTS else 'text'}")
    try:
        return [entry.decode() if isinstance(entry, bytes) else entry for entry in entries]
    except UnicodeDecodeError:
        raise InputError(f"{key}: holds bytes that are not UTF-8 text") from None


def file_stem(name: str) -> str:
    """What the file of the case with this `name` is called. It cannot lead out of its folder."""
    return re.sub(r"[^\w.+-]+", "-", name).strip(".-") or "case"

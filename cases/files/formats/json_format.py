"""JSON: one object of the keys, with arrays as nested lists."""

import json
import re
from collections import Counter
from collections.abc import Mapping
from typing import Any, BinaryIO

import numpy as np

from ...support.errors import InputError
from ...support.limits import MAX_DIMENSIONS
from ..damage import UnreadableValue
from ..text import check_text_size, decoded, exact_number
from ..version import check_version

_TIME = re.compile(r'(?<!\\)"time"\s*:\s*')


def read(file: BinaryIO) -> dict[str, Any]:
    """The keys in an open `file`. Its version and its sizes are checked."""
    text = decoded(file)
    try:
        keys = json.loads(text, object_pairs_hook=_unique, parse_int=float)
    except json.JSONDecodeError as error:
        raise InputError(_syntax_message(error)) from None
    except RecursionError:
        raise InputError("its lists or objects are nested too deeply") from None
    if not isinstance(keys, dict):
        raise InputError('must hold one JSON object, such as {"A": [[1, 2]], "z": [3]}')
    check_version(keys.get("format_version", 1))
    for key, value in keys.items():
        _check_entries(key, [value], 0)
    if "time" in keys and (start := _TIME.search(text)):
        exact = json.JSONDecoder(parse_int=exact_number, parse_float=exact_number)
        keys["time"], _ = exact.raw_decode(text, start.end())
    return keys


def _syntax_message(error: json.JSONDecodeError) -> str:
    text = error.doc.strip()
    if text.startswith("{") and "}" not in error.doc[error.pos :] and error.msg != "Extra data":
        cause = "the file looks truncated"
    elif error.doc[: error.pos].rstrip().endswith(",") and error.doc.startswith(("]", "}"), error.pos):
        cause = "JSON allows no comma before a closing bracket"
    else:
        cause = f"found {error.doc[error.pos : error.pos + 20]!r}"
    return f"line {error.lineno}, column {error.colno}: not JSON: {error.msg}; {cause}"


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    for key, count in Counter(key for key, _ in pairs).items():
        if count > 1:
            raise InputError(f"{key}: appears twice")
    return dict(pairs)


def _check_entries(key: str, entries: list[Any], depth: int) -> None:
    """Refuse what NumPy would silently make a number of, or explain badly."""
    kinds = set(map(type, entries))
    if bool in kinds:
        raise UnreadableValue(key, "holds true or false, which is neither a number nor text")
    if dict in kinds:
        raise UnreadableValue(key, "holds an object; the keys are flat, and an array is a nested list")
    if depth > MAX_DIMENSIONS:
        raise InputError(f"{key}: its lists are nested too deeply")
    if list in kinds:
        for entry in entries:
            if isinstance(entry, list):
                _check_entries(key, entry, depth + 1)


def encode(keys: Mapping[str, Any]) -> bytes:
    """The bytes of a file that holds `keys`: strict JSON, a key to a line."""
    lines = ",\n".join(f" {json.dumps(key)}: {_value(value)}" for key, value in keys.items())
    check_text_size(len(lines))
    return f"{{\n{lines}\n}}\n".encode()


def _value(value: Any) -> str:
    if isinstance(value, str | list):
        return json.dumps(value)
    # JSON has no word for infinity, but 1e999 is in its grammar and overflows to it.
    return json.dumps(np.asarray(value).tolist()).replace("NaN", "null").replace("Infinity", "1e999")

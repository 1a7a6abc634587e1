"""Plain text for C and Fortran: a line ``key ndim dims...``, then the numbers in row order.

Texts are lines ``key "text" ...``. They are written after the numbers and before the closing ``end``, so a
program that reads until a header fails to parse never has to understand them.
"""

import json
import math
import re
from array import array
from collections.abc import Iterator, Mapping
from typing import Any, BinaryIO

import numpy as np

from ...support.arrays import Array
from ...support.errors import InputError
from ...support.limits import check_shapes
from ..text import check_text_size, decoded, exact_number, number
from ..version import check_version

Line = tuple[int, list[str]]

_WORD = re.compile(r'"(?:\\.|[^"\\])*+"|#.*|[^\s,]+')
_HEADER = "a header is 'key ndim dims...', such as 'A 2 5 3', or 'n_p 0' for one number"


def read(file: BinaryIO) -> dict[str, Any]:
    """The keys in an open `file`. Its version and its sizes are checked."""
    lines = _lines(decoded(file))
    keys: dict[str, Any] = {}
    for place, words in lines:
        key = words[0]
        if words == ["end"]:
            if following := next(lines, None):
                raise InputError(f"line {following[0]}: comes after the line 'end'")
            return keys
        keys[key] = value_of(place, words, lines, keys)
        if key == "format_version":
            check_version(keys[key])
    if "format_version" in keys:
        raise InputError("is truncated: a file that gives format_version must close with the line 'end'")
    return keys


def _lines(text: str) -> Iterator[Line]:
    """The number and the words of each line that has any, less comments."""
    for place, line in enumerate(text.split("\n"), 1):
        if words := words_of(line):
            yield place, words


def words_of(line: str) -> list[str]:
    """The numbers, keys and quoted texts on one `line`, less its comment."""
    if '"' in line or "#" in line:
        return [word for word in _WORD.findall(line) if not word.startswith("#")]
    return line.replace(",", " ").split()


def value_of(place: int, header: list[str], lines: Iterator[Line], earlier: Mapping[str, Any]) -> Any:
    """The array or the texts that a header announces.

    Args:
        place: The header's line.
        header: Its words.
        lines: Those that follow. As many are taken as the array needs.
        earlier: The keys so far, of which this may not be one.
    """
    key, *words = header
    _check_key(place, key, earlier)
    is_text = words and words[0].startswith('"')
    return _texts(place, key, words) if is_text else _array(place, key, words, lines)


def _check_key(place: int, key: str, keys: Mapping[str, Any]) -> None:
    if keys and number(key) is not None:
        raise InputError(f"{list(keys)[-1]}: line {place} has more numbers than the header declares")
    if not key.isidentifier():
        raise InputError(f"line {place}: {key[:40]!r} is not a key; {_HEADER}")
    if key in keys:
        raise InputError(f"{key}: appears twice, the second time at line {place}")


def _texts(place: int, key: str, words: list[str]) -> list[str]:
    try:
        return json.loads(f"[{','.join(words)}]", strict=False)
    except (ValueError, RecursionError):
        raise InputError(
            f"{key}: line {place}: each text goes in double quotes, escaped as in JSON"
        ) from None


def _array(place: int, key: str, words: list[str], lines: Iterator[Line]) -> Array:
    """The array that the rest of a header, `words`, announces. Its numbers may start on the same line."""
    shape = _shape(place, key, words)
    size = math.prod(shape)
    values: Any = [] if key == "time" else array("d")
    read_number = exact_number if key == "time" else number
    words = words[1 + len(shape) :]
    while True:
        found = None if key == "time" else _plain_numbers(words)
        if found is None:
            found = list(map(read_number, words))
            if None in found:
                raise InputError(
                    f"{key}: line {place}: {words[found.index(None)][:40]!r} is not a number "
                    f"(after {len(values) + found.index(None)} of the {size} that the header declares)"
                )
        values.extend(found)
        if len(values) > size:
            hint = "the decimal mark is a point, and a comma separates numbers"
            raise InputError(f"{key}: line {place} has more numbers than the {size} declared; {hint}")
        if len(values) == size:
            return np.array(values, object if key == "time" else float).reshape(shape)
        place, words = next(lines, (place, []))
        if not words:
            raise InputError(f"{key}: truncated: the file ends after {len(values)} of {size} numbers")


def _plain_numbers(words: list[str]) -> list[Any] | None:
    """As `number` on each word, but quicker; ``None`` if any needs more than Python's own reading."""
    line = "".join(words)
    if "_" in line or not line.isascii():
        return None
    try:
        return list(map(float, words))
    except ValueError:
        return None


def _shape(place: int, key: str, words: list[str]) -> tuple[int, ...]:
    counts = [int(word) if word.isdecimal() and len(word) < 30 else None for word in words[:40]]
    ndim = counts[0] if counts else None
    shape = tuple(count for count in counts[1 : 1 + (ndim or 0)] if count is not None)
    if len(shape) != ndim:
        raise InputError(f"{key:.40}: line {place} is not a header; {_HEADER}, and a text goes in quotes")
    check_shapes({key: shape})
    return shape


def encode(keys: Mapping[str, Any]) -> bytes:
    """The bytes of a file that holds `keys`: the arrays, then the texts, then ``end``."""
    texts = {key: value for key, value in keys.items() if isinstance(value, str | list)}
    lines = [line for key in keys if key not in texts for line in _array_lines(key, np.asarray(keys[key]))]
    for key, value in texts.items():
        lines.append(" ".join([key, *map(json.dumps, [value] if isinstance(value, str) else value)]))
    data = "\n".join([*lines, "end\n"]).encode()
    check_text_size(len(data))
    return data


def _array_lines(key: str, values: Array) -> Iterator[str]:
    """The shortest decimals that give the same bits back: 17 digits at most."""
    yield " ".join(map(str, [key, values.ndim, *values.shape]))
    if values.size:
        for row in values.reshape(-1, values.shape[-1] if values.ndim > 1 else 1).tolist():
            yield " ".join(map(repr, row))

"""A log: the calls of a `Recorder`, as a text file that a program appends to while it runs.

A record is the name of a call, its arguments as in the plain-text format, and ``end``. The file is read one
record at a time, and a program that was stopped may have left the last one unfinished.
"""

import io
import itertools
import json
import os
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, BinaryIO, TextIO

from ..files.formats import txt
from ..files.labels import texts_of
from ..files.paths import PathLike, opened
from ..support.arrays import numbers
from ..support.errors import Caveat, InputError, suggestion
from .result import OF_A_STATE, OF_AN_UPDATE

LOG_VERSION = 1

_NEEDED = {
    "start": (),
    "predict": ("Phi",),
    "resume": ("P",),
    "update": ("H", "R", "prefit"),
    "reset": ("correction",),
}
_OPTIONAL = {
    "start": ("format_version", "P0", "x0", "R0", "z0", "nominal", "name", "parameters", "states"),
    "predict": ("Q", "G", "nominal", "states", *OF_A_STATE),
    "resume": ("x", "nominal", "states"),
    "update": ("state", *OF_AN_UPDATE),
    "reset": (),
}
_TEXTS = ("name", "parameters", "states")


@dataclass(frozen=True)
class Record:
    """One `call` and its `arguments`. It starts at `line`, and `lines` has the line of each argument."""

    call: str
    arguments: dict[str, Any]
    line: int
    lines: dict[str, int]

    def located(self, error: InputError) -> InputError:
        """The `error` of this call, with the line of the argument that it names."""
        line = next((line for key, line in self.lines.items() if f": {key}: " in f": {error}"), self.line)
        return InputError(f"line {line}: {error}")


class _CutShort(Exception):
    """The file ends inside a record."""


def write_record(path: PathLike, call: str, arguments: Mapping[str, Any]) -> None:
    """Append a call to the log at `path`, less any argument that is ``None``. A ``start`` begins it anew."""
    keys: dict[str, Any] = {"format_version": LOG_VERSION} if call == "start" else {}
    for key, value in arguments.items():
        if value is not None:
            keys[key] = value if key in _TEXTS else numbers(key, value)
    try:
        with open(path, "wb" if call == "start" else "ab") as file:
            file.write(f"{call}\n".encode() + txt.encode(keys))
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be written: {getattr(error, 'strerror', None) or error}") from None


def read_records(path: PathLike) -> Iterator[Record]:
    """The whole records of a log, of which the first, and no other, is ``start``.

    Warns:
        Caveat: The last record is cut short, and is dropped.
    """
    with opened(path) as file, _as_text(file) as content:
        lines = _Lines(content)
        count = 0
        for line, words in lines:
            _check_call(line, words, is_first=count == 0)
            try:
                record = _record(words[0], line, lines.within_a_record())
            except _CutShort:
                lines.cut_at = line
                break
            count += 1
            yield record
    if not count:
        raise InputError("has no whole record; a log begins with 'start', its arguments and 'end'")
    if lines.cut_at is not None:
        text = f"{os.fspath(path)}: the last record, from line {lines.cut_at}, is cut short and was dropped"
        warnings.warn(text, Caveat, stacklevel=1)


def _as_text(file: BinaryIO) -> TextIO:
    encoding = json.detect_encoding(file.read(4))
    file.seek(0)
    return io.TextIOWrapper(file, encoding, errors="replace")


class _Lines:
    """The number and the words of each line that has any.

    A last line with no line break may have lost characters, even digits. So it is left out, unless it is
    ``end``, and `cut_at` gets its number.
    """

    def __init__(self, text: TextIO) -> None:
        self.cut_at: int | None = None
        self._lines = self._read(text)

    def _read(self, text: TextIO) -> Iterator[txt.Line]:
        for number, line in enumerate(text, 1):
            words = txt.words_of(line)
            if words and (line.endswith("\n") or words == ["end"]):
                yield number, words
            elif words:
                self.cut_at = number

    def __iter__(self) -> Iterator[txt.Line]:
        return self._lines

    def within_a_record(self) -> Iterator[txt.Line]:
        """The same lines, but their end raises `_CutShort`."""
        # Closing this generator must not close the one beneath, as ``yield from`` on that itself would.
        yield from itertools.chain(self._lines)
        raise _CutShort


def _check_call(line: int, words: list[str], is_first: bool) -> None:
    call = words[0]
    if is_first and call != "start":
        raise InputError(f"line {line}: a log begins with the word 'start', and this has {call[:40]!r}")
    if call not in _NEEDED:
        known = ", ".join(_NEEDED)
        raise InputError(f"line {line}: {call[:40]!r} is not one of {known}{suggestion(call, _NEEDED)}")
    if len(words) > 1:
        raise InputError(f"line {line}: {call} stands alone on its line, and each argument starts a new one")
    if call == "start" and not is_first:
        raise InputError(f"line {line}: a second start; a log holds one run, so begin a new file for each")


def _record(call: str, start: int, lines: Iterator[txt.Line]) -> Record:
    arguments: dict[str, Any] = {}
    places = {}
    known = (*_NEEDED[call], *_OPTIONAL[call])
    for line, words in lines:
        if words == ["end"]:
            break
        key = words[0]
        if key in _NEEDED:
            raise InputError(f"line {line}: {key} begins, but the {call} of line {start} has had no 'end'")
        arguments[key] = txt.value_of(line, words, lines, arguments)
        places[key] = line
        if key not in known:
            hint = suggestion(key, known) or f"; it takes {', '.join(known)}"
            raise InputError(f"line {line}: {key}: is no argument of {call}{hint}")
        if key == "format_version":
            _check_version(line, arguments[key])
    for key in _NEEDED[call]:
        if key not in arguments:
            raise InputError(f"line {start}: {key}: missing, but {call} needs it")
    arguments.pop("format_version", None)
    record = Record(call, arguments, start, places)
    try:
        if "name" in arguments:
            arguments["name"] = " ".join(texts_of("name", arguments["name"]))
    except InputError as error:
        raise record.located(error) from None
    return record


def _check_version(line: int, version: Any) -> None:
    stated = version.item() if getattr(version, "size", 0) == 1 else 0.0
    if stated.is_integer() and stated > LOG_VERSION:
        raise InputError(
            f"line {line}: format_version: is {stated:g}, a newer log than this srifcheck reads "
            f"({LOG_VERSION}); upgrade srifcheck"
        )
    if stated != LOG_VERSION:
        raise InputError(f"line {line}: format_version: must be {LOG_VERSION}")

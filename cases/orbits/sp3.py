"""Read one satellite's Earth-fixed positions from an SP3-c or SP3-d file."""

import gzip
import json
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from ..errors import InputError
from ..files.damage import parsing
from ..files.paths import PathLike, opened
from ..shapes import Array

Line = tuple[int, str]
"""A line's number and text."""
Epoch = tuple[datetime, float]
"""The minute and the seconds since, which stand apart because UTC has a 61st."""

_MAX_BYTES = 200_000_000
_HEADER = ("#", "+", "%", "/*")
_VELOCITIES_CORRELATIONS_COMMENTS = ("V", "EP", "EV", "/*")
_EPOCH = re.compile(r"\*\s+(\d{4})" + r"\s+(\d\d?)" * 4 + r"\s+(\d\d?(?:\.\d*)?)", re.ASCII)
_COORDINATE = re.compile(r" *[-+]?\d*\.\d+", re.ASCII)


@dataclass(frozen=True)
class Track:
    """One satellite's N epochs, and its N×3 Earth-fixed positions in kilometres."""

    satellite: str
    time_system: str
    epochs: list[Epoch]
    positions: Array


def read_track(path: PathLike, satellite: str) -> Track:
    """One satellite's positions, but for those that the file marks as missing.

    Args:
        path: An SP3-c or SP3-d file, gzipped or not.
        satellite: Its identifier there, such as ``"G05"``.
    """
    header, sections = _sections(_lines(path))
    wanted = _identifier(satellite)
    present = set()
    positions: dict[Epoch, list[float] | None] = {}
    for epoch, records in sections.items():
        for number, text in records:
            name = _identifier(text[1:4])
            present.add(name)
            if name == wanted and epoch in positions:
                raise InputError(f"line {number}: a second position of {wanted} at one epoch")
            if name == wanted:
                positions[epoch] = _position(number, text)
    if wanted not in present:
        raise InputError(f"has no satellite {satellite!r}; it has {', '.join(sorted(present)) or 'none'}")
    epochs = sorted(epoch for epoch, position in positions.items() if position)
    system = next((text[9:12].upper() for text in header if text.startswith("%c")), "")
    return Track(wanted, system, epochs, np.array([positions[epoch] for epoch in epochs]).reshape(-1, 3))


def _lines(path: PathLike) -> list[Line]:
    """The lines that are not blank. Comments may be in any code page, since they are not read."""
    with opened(path) as file:
        magic = file.read(2)
        file.seek(0)
        if magic == b"\x1f\x9d":
            raise InputError("is in the Unix compress format (.Z); unpack it first, with gzip -d")
        with parsing("a gzip file"):
            data = (gzip.GzipFile(fileobj=file) if magic == b"\x1f\x8b" else file).read(_MAX_BYTES + 1)
    if len(data) > _MAX_BYTES:
        raise InputError(f"holds more than the limit of {_MAX_BYTES:,} bytes of text")
    text = data.decode(json.detect_encoding(data), "replace").lstrip("\ufeff").removesuffix("\x1a")
    return [(k, line.rstrip()) for k, line in enumerate(re.split("\r*\n|\r", text), 1) if line.strip()]


def _sections(lines: list[Line]) -> tuple[list[str], dict[Epoch, list[Line]]]:
    """The header's lines, and each epoch's position records."""
    first = lines[0][1] if lines else ""
    if not re.match("#[cd][PV]", first):
        found = f"is SP3-{first[1]}" if re.match("#[a-z][PV ]", first) else "is not an SP3 file"
        raise InputError(f"{found}; the first line must start with #cP, #cV, #dP or #dV")
    end = next((k for k, (_, text) in enumerate(lines) if text == "EOF"), len(lines))
    header = []
    sections = {}
    records = []
    for number, text in lines[:end]:
        if text.startswith("*"):
            records = sections.setdefault(_epoch(number, text), [])
        elif sections and text.startswith("P"):
            records.append((number, text))
        elif not sections and text.startswith(_HEADER):
            header.append(text)
        elif not sections or not text.startswith(_VELOCITIES_CORRELATIONS_COMMENTS):
            raise InputError(f"line {number}: {text[:30]!r} is not an SP3 record")
    if end == len(lines):
        _require_whole(first, list(sections.values()))
    elif any(text.startswith(("#", "*", "P")) for _, text in lines[end:]):
        raise InputError(f"line {lines[end][0]}: records follow EOF; import joined files one by one")
    return header, sections


def _require_whole(first: str, sections: list[list[Line]]) -> None:
    """Some producers leave out the EOF line, so its absence alone does not show that a file was cut."""
    stated = first[32:39].strip()
    has_every_epoch = str(len(sections)) == stated.lstrip("0")
    if len(sections) < 2 or not has_every_epoch or len(sections[-1]) < len(sections[0]):
        raise InputError(f"is truncated: it ends without EOF, in epoch {len(sections)} of {stated or '?'}")


def _identifier(text: str) -> str:
    """``g5``, ``G 5`` and, as in the format's first version, a bare ``5`` are all ``G05``."""
    match = re.fullmatch(r"([A-Z]?) *(\d\d?)", text.strip().upper(), re.ASCII)
    return f"{match[1] or 'G'}{match[2]:0>2}" if match else text.strip()


def _epoch(number: int, text: str) -> Epoch:
    if (match := _EPOCH.fullmatch(text)) and float(match[6]) < 61:
        year, month, day, hour, minute = map(int, match.groups()[:5])
        with suppress(ValueError):
            return datetime(year, month, day, hour, minute), float(match[6])
    raise InputError(f"line {number}: {text[:40]!r} is not a date and time")


def _position(number: int, text: str) -> list[float] | None:
    fields = [text[start : start + 14] for start in (4, 18, 32)]
    if len(text) < 46 or not all(map(_COORDINATE.fullmatch, fields)):
        raise InputError(f"line {number}: {text[:46]!r} does not hold three coordinates in columns 5 to 46")
    position = list(map(float, fields))
    is_missing = not any(position) or max(map(abs, position)) >= 999_999
    return None if is_missing else position

"""Read one satellite's positions from an SP3 file, of any version from a to d."""

import json
import re
from dataclasses import dataclass, field

import numpy as np

from ..files.paths import PathLike
from ..support.arrays import Array
from ..support.errors import InputError
from .epochs import Epoch, Line, read_epochs
from .unpacking import unpacked

Section = tuple[Line, list[Line]]
"""An epoch line, and the position records that follow it."""

_HEADER = ("#", "+", "%", "/*")
_VELOCITIES_CORRELATIONS_COMMENTS = ("V", "EP", "EV", "/*")
# The earliest files leave the version and the P blank.
_FIRST_LINE = re.compile(r"#[a-d][PV]|#[a ][PV ]\d{4} ", re.ASCII)
_COORDINATE = re.compile(r" *[-+]?\d*\.\d+", re.ASCII)


@dataclass(frozen=True)
class Track:
    """What a file says of one satellite. Every list of epochs is in order of time.

    Attributes:
        satellite: Its identifier, such as ``"G05"``.
        time_system: That of the epochs, such as ``"GPS"``.
        epochs: The N epochs that have a position.
        positions: N×3, in kilometres.
        missing: The epochs whose position is marked as bad or absent.
        predicted: Those of `epochs` whose position is flagged as a prediction.
        manoeuvres: The epochs that are flagged for a manoeuvre since the epoch before.
        frame: The header's name for the frame of the positions, such as ``"IGS14"``.
    """

    satellite: str
    time_system: str
    epochs: list[Epoch]
    positions: Array
    missing: list[Epoch] = field(default_factory=list)
    predicted: list[Epoch] = field(default_factory=list)
    manoeuvres: list[Epoch] = field(default_factory=list)
    frame: str = ""


def read_track(path: PathLike, satellite: str) -> Track:
    """One satellite's positions, but for those that the file marks as missing.

    Args:
        path: An SP3 file: plain, gzipped or in the Unix compress format.
        satellite: Its identifier there, such as ``"G05"``.
    """
    header, sections = _sections(_lines(path))
    system = _time_system(header)
    records = _records(sections, system, satellite)
    positions = {epoch: _position(*records[epoch]) for epoch in sorted(records)}
    epochs = [epoch for epoch, position in positions.items() if position]
    # Columns 61 to 80 hold standard deviations, the clock's flags E and P, and the orbit's flags M and P.
    flags = {epoch: text[60:80].ljust(20) for epoch, (_, text) in records.items()}
    return Track(
        satellite=_identifier(satellite),
        time_system=system,
        epochs=epochs,
        positions=np.array([positions[epoch] for epoch in epochs]).reshape(-1, 3),
        missing=[epoch for epoch, position in positions.items() if not position],
        predicted=[epoch for epoch in epochs if flags[epoch].endswith("P")],
        manoeuvres=[epoch for epoch in positions if "M" in flags[epoch]],
        frame=header[0][45:52].strip().upper(),
    )


def _lines(path: PathLike) -> list[Line]:
    """The lines that are not blank. Comments may be in any code page, since they are not read."""
    data = unpacked(path)
    text = data.decode(json.detect_encoding(data), "replace").lstrip("\ufeff").removesuffix("\x1a")
    return [(k, line.rstrip()) for k, line in enumerate(re.split("\r*\n|\r", text), 1) if line.strip()]


def _sections(lines: list[Line]) -> tuple[list[str], list[Section]]:
    """The header's lines, and the rest by epoch."""
    first = lines[0][1] if lines else ""
    if not _FIRST_LINE.match(first):
        found = f"is SP3-{first[1]}" if re.match("#[e-z][PV]", first) else "is not an SP3 file"
        raise InputError(f"{found}; the first line must start with #a, #b, #c or #d, and then P or V")
    end = next((k for k, (_, text) in enumerate(lines) if text == "EOF"), len(lines))
    header = []
    sections: list[Section] = []
    records = []
    for number, text in lines[:end]:
        if text.startswith("*"):
            records = []
            sections.append(((number, text), records))
        elif sections and text.startswith("P"):
            records.append((number, text))
        elif not sections and text.startswith(_HEADER):
            header.append(text)
        elif not sections or not text.startswith(_VELOCITIES_CORRELATIONS_COMMENTS):
            raise InputError(f"line {number}: {text[:30]!r} is not an SP3 record")
    if end == len(lines):
        _require_whole(first, [records for _, records in sections])
    elif any(text.startswith(("#", "*", "P")) for _, text in lines[end:]):
        raise InputError(f"line {lines[end][0]}: records follow EOF; import joined files one by one")
    return header, sections


def _time_system(header: list[str]) -> str:
    """Before version c, its field held a placeholder and every file was in GPS time."""
    stated = next((text[9:12].upper() for text in header if text.startswith("%c")), "")
    is_early = header[0][1] in " ab"
    return "GPS" if is_early and stated.strip() in ("", "CCC") else stated


def _records(sections: list[Section], time_system: str, satellite: str) -> dict[Epoch, Line]:
    """One satellite's position record at each epoch that has one."""
    epochs = read_epochs([line for line, _ in sections], has_leap_seconds=time_system in ("UTC", "GLO"))
    wanted = _identifier(satellite)
    present = set()
    found = {}
    for epoch, (_, records) in zip(epochs, sections, strict=True):
        for number, text in records:
            name = _identifier(text[1:4])
            present.add(name)
            if name == wanted and epoch in found:
                raise InputError(f"line {number}: a second position of {wanted} at one epoch")
            if name == wanted:
                found[epoch] = (number, text)
    if not found:
        raise InputError(f"has no satellite {satellite!r}; it has {', '.join(sorted(present)) or 'none'}")
    return found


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


def _position(number: int, text: str) -> list[float] | None:
    fields = [text[start : start + 14] for start in (4, 18, 32)]
    if len(text) < 46 or not all(map(_COORDINATE.fullmatch, fields)):
        raise InputError(f"line {number}: {text[:46]!r} does not hold three coordinates in columns 5 to 46")
    position = list(map(float, fields))
    is_missing = not any(position) or max(map(abs, position)) >= 999_999
    return None if is_missing else position

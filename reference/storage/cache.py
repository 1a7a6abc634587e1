"""Arrays kept in the user's cache folder. A damaged or unwritable cache costs time and nothing else.

An entry is a line of JSON, with its notes and the shapes of its arrays; then their numbers; then a digest.
"""

import contextlib
import functools
import hashlib
import importlib
import json
import math
import os
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import platformdirs

from ...cases.files.atomic import replacing
from .disk import ByEpoch, NoRoom, spans, zeros_by_epoch
from .rounding import repeatable_rounding, way_of_rounding

MOST_BYTES = 2 * 10**9
"""Beyond this the entries that were used longest ago are deleted. One of over half this is not kept."""
_BYTES_BETWEEN_TRIMS = MOST_BYTES // 100
_ENTRY_NAME = re.compile(r"[0-9a-f]{64}\.bin|\.srifcheck-[0-9a-f]{16}\.tmp")
"""The file name of an entry, or of a temporary file that an interrupted write left behind."""
_DIGEST_SIZE = 32
_FLOAT_BYTES = 8
_UNHASHED_PACKAGES = ("generators", "orbits", "files")
"""The parts of `cases` that only make or read a case. The case's checksum covers what they do."""

_untrimmed: dict[Path, int] = {}
"""The bytes that this process has added to each cache folder since it last trimmed it."""


@dataclass(frozen=True)
class CacheEntry:
    """Arrays of floats by name, and `notes` that JSON can hold. It is kept only if it `is_repeatable`."""

    arrays: dict[str, ByEpoch]
    notes: dict[str, Any] = field(default_factory=dict)
    is_repeatable: bool = True


@functools.cache
def reference_version() -> str:
    """A hash of the code behind an answer, so that no change to it can leave a stale answer in use."""
    digest = hashlib.sha256()
    for path in source_files():
        digest.update(path.read_bytes())
    return digest.hexdigest()


def source_files() -> list[Path]:
    """The files that an answer can depend on: all of `reference`, and most of `cases`."""
    reference, cases = (
        Path(importlib.import_module(f"srifcheck.{name}").__path__[0]) for name in ("reference", "cases")
    )
    of_cases = [
        path for path in cases.rglob("*.py") if path.relative_to(cases).parts[0] not in _UNHASHED_PACKAGES
    ]
    return [*sorted(reference.rglob("*.py")), *sorted(of_cases)]


def cached(key: str | None, compute: Callable[[], CacheEntry]) -> CacheEntry:
    """The entry stored under `key`, or else ``compute()``, which is then stored. No key means no cache."""
    compute = repeatable_rounding()(compute)
    if key is None:
        return compute()
    name = hashlib.sha256(f"{reference_version()} {way_of_rounding()} {key}".encode()).hexdigest()
    folder = Path(
        os.path.expanduser(os.environ.get("SRIFCHECK_CACHE") or platformdirs.user_cache_dir("srifcheck"))
    )
    path = folder / f"{name}.bin"
    with contextlib.suppress(OSError), path.open("rb") as file:
        if _is_intact(file, name):
            with contextlib.suppress(OSError):
                os.utime(path)
            return _read(file)
    entry = compute()
    size = _FLOAT_BYTES * sum(array.size for array in entry.arrays.values())
    if entry.is_repeatable and size <= MOST_BYTES // 2:
        with contextlib.suppress(OSError, NoRoom):
            folder.mkdir(parents=True, exist_ok=True)
            with replacing(path) as file:
                _write(file, entry, name)
            _note_growth(folder, size)
    return entry


def _is_intact(file: BinaryIO, name: str) -> bool:
    """Whether the file's digest is right. It covers the name too, so a misplaced entry is rejected."""
    digest = hashlib.sha256(name.encode())
    left = os.fstat(file.fileno()).st_size - _DIGEST_SIZE
    while left > 0 and (piece := file.read(min(left, 2**20))):
        digest.update(piece)
        left -= len(piece)
    return file.read() == digest.digest()


def _read(file: BinaryIO) -> CacheEntry:
    file.seek(0)
    header = json.loads(file.readline())
    arrays = {name: zeros_by_epoch(tuple(shape)) for name, shape in header["shapes"].items()}
    for array in arrays.values():
        for span in spans(array.shape):
            shape = (span.stop - span.start, *array.shape[1:])
            array[span] = np.frombuffer(file.read(_FLOAT_BYTES * math.prod(shape)), "<f8").reshape(shape)
    return CacheEntry(arrays, header["notes"])


def _write(file: BinaryIO, entry: CacheEntry, name: str) -> None:
    digest = hashlib.sha256(name.encode())
    for piece in _pieces(entry):
        digest.update(piece)
        file.write(piece)
    file.write(digest.digest())


def _pieces(entry: CacheEntry) -> Iterator[bytes]:
    shapes = {name: array.shape for name, array in entry.arrays.items()}
    yield json.dumps({"notes": entry.notes, "shapes": shapes}).encode() + b"\n"
    for array in entry.arrays.values():
        for span in spans(array.shape):
            yield np.asarray(array[span], "<f8").tobytes()


def _note_growth(folder: Path, size: int) -> None:
    """Count `size` new bytes, and trim the folder when enough have been added.

    Listing the folder is slow, so it is trimmed only at a process's first entry and at intervals after that.
    """
    _untrimmed[folder] = _untrimmed.get(folder, _BYTES_BETWEEN_TRIMS) + size
    if _untrimmed[folder] >= _BYTES_BETWEEN_TRIMS:
        _untrimmed[folder] = 0
        _trim(folder)


def _trim(folder: Path) -> None:
    """Delete the least recently used entries until the cache fits. Other files in the folder are kept."""
    entries = []
    for found in os.scandir(folder):
        if _ENTRY_NAME.fullmatch(found.name):
            with contextlib.suppress(OSError):  # Another process may be trimming too.
                entries.append((found.stat().st_mtime, found.stat().st_size, found.path))
    total = 0
    for _, size, path in sorted(entries, reverse=True):
        total += size
        if total > MOST_BYTES:
            with contextlib.suppress(OSError):
                os.remove(path)

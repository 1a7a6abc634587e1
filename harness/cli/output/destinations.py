"""Refuse a file that cannot or must not be written, before the work that was to go into it."""

import contextlib
import glob
import json
import os
import re
import shlex
from collections.abc import Iterable, Iterator
from fnmatch import fnmatchcase
from pathlib import Path

_SOURCE_SUFFIXES = (".py", ".m", ".c", ".cpp", ".h", ".f", ".f90", ".jl", ".rs", ".java")
_Identity = tuple[int, int] | str


def check_destinations(
    *paths: Path | None,
    inputs: Iterable[str | Path | None] = (),
    implementations: Iterable[str | None] = (),
) -> None:
    """Every command calls this before it writes. ``None`` stands for an option that was not given.

    Args:
        paths: The files to be written.
        inputs: The arguments that name what is read: files, folders, globs and library cases.
        implementations: Those of ``--impl`` and ``--exec``. Any file that they mention is read too.
    """
    from ....cases.support.errors import InputError

    given = [path for path in paths if path is not None]
    if not given:
        return
    read = {_identity(file): file for file in _files_read(inputs, implementations)}
    written: set[_Identity] = set()
    for path in given:
        identity = _identity(path)
        if os.path.isdir(path):
            raise InputError(f"{path}: cannot be written: it is a folder")
        if not os.path.isdir(path.parent):
            raise InputError(f"{path}: cannot be written: the folder {path.parent} does not exist")
        if path.suffix.lower() in _SOURCE_SUFFIXES:
            raise InputError(f"{path}: will not be written: that is the name of a source file")
        if identity in written:
            raise InputError(f"{path}: is named twice, and one use would overwrite the other")
        if identity in read and read[identity].is_at_risk():
            raise InputError(
                f"{path}: will not be overwritten: {read[identity].reason}; name a file that it may overwrite"
            )
        written.add(identity)


class _Input:
    """A file that the `argument` of a command reads. One that is `in_a_folder` may be passed over."""

    def __init__(self, path: str | Path, argument: str | Path, *, in_a_folder: bool = False) -> None:
        self.path = path
        self.in_a_folder = in_a_folder
        self.reason = "this command reads it" + (f", through {argument}" if path != argument else "")

    def __fspath__(self) -> str:
        return os.fspath(self.path)

    def is_at_risk(self) -> bool:
        return not self.in_a_folder or _may_be_data(Path(self.path))


def _files_read(inputs: Iterable[str | Path | None], implementations: Iterable[str | None]) -> list[_Input]:
    """Those that are certainly read come last, so that they prevail over the same file in a folder."""
    from ....cases import library

    files = [_Input(file, "the case library", in_a_folder=True) for file in _entries(library.FOLDER)]
    for argument in filter(None, inputs):
        for path in _matches(argument):
            if os.path.isdir(path):
                files += [_Input(file, argument, in_a_folder=True) for file in _entries(path)]
            else:
                files.append(_Input(path, argument))
    for command in filter(None, implementations):
        files += [_Input(word, command) for word in _words(command) if os.path.isfile(word)]
    return sorted(files, key=lambda file: not file.in_a_folder)


def _matches(argument: str | Path) -> list[str | Path]:
    """As ``--case`` reads its argument: a path, or else a glob over the library's names, or over paths."""
    from ....cases import library

    if os.path.exists(argument):
        return [argument]
    if any(fnmatchcase(name, str(argument)) for name in library.names()):
        return []
    return [*glob.glob(str(argument))]


def _entries(folder: str | Path) -> list[Path]:
    """A folder that cannot be listed is refused where it is read."""
    with contextlib.suppress(OSError):
        return list(Path(folder).iterdir())
    return []


def _words(command: str) -> Iterator[str]:
    """All that could be a file's name, as in ``run 'my model.json' --tuning=gains.txt``."""
    with contextlib.suppress(ValueError):
        yield from shlex.split(command)
    yield from re.split(r"""[\s'"=,;()]+""", command)


def _identity(path: os.PathLike[str]) -> _Identity:
    """The same for two names of one file: through a link, or in other capitals where they do not count."""
    with contextlib.suppress(OSError, ValueError):
        if os.path.isfile(path):
            status = os.stat(path)
            return status.st_dev, status.st_ino
    return os.path.realpath(path)


def _may_be_data(path: Path) -> bool:
    """Whether a file in a folder may be a case or a result, even a damaged one. An earlier report is not."""
    from ....cases.files.formats import CASE_SUFFIXES, read_keys
    from ....cases.support.errors import InputError

    suffix = path.suffix.lower()
    if suffix == ".json":
        return not _is_a_report(path)
    if suffix == ".txt":
        try:
            read_keys(path)
        except InputError:
            return False
    return suffix in CASE_SUFFIXES


def _is_a_report(path: Path) -> bool:
    """Reports and baselines hold objects, where the keys of cases and results are flat."""
    with contextlib.suppress(OSError, ValueError, RecursionError):
        report = json.loads(path.read_bytes())
        values = report.values() if isinstance(report, dict) and "format_version" in report else []
        return any(isinstance(value, dict) for value in values)
    return False

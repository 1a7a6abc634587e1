"""Turn names, globs, files and folders into cases."""

import glob
import os
import re
import warnings
from collections import Counter
from collections.abc import Collection, Iterable
from fnmatch import fnmatchcase
from pathlib import Path

from . import library
from .case import Case
from .files import read_case
from .files.csv.case import columns_at_start
from .files.formats import CASE_SUFFIXES, CSV_SUFFIX
from .sized.size import ANY_SIZE, Size, split_name
from .support.errors import Caveat, InputError, suggestion

Spec = Case | str | os.PathLike[str]
Source = Case | str | Path
"""A case as it is, a library case as its name, or a file as its path."""
Selection = list[tuple[Case, str | None]]
"""Cases, each with the ``--case`` argument that selects it alone, if there is one."""
_CASE_MARKS = {".txt": rb"^\W*(format_version|A|H|R0|P0)\s+\d", ".dat": rb"(?i)StRD|Certified Values"}


def select(
    specs: Spec | Iterable[Spec] | None = None,
    tier: str | Iterable[str] | None = None,
    sizes: Collection[Size] = (ANY_SIZE,),
) -> list[Case]:
    """The cases of `select_with_sources`, which describes the arguments."""
    return [case for case, _ in select_with_sources(specs, tier, sizes)]


def select_with_sources(
    specs: Spec | Iterable[Spec] | None,
    tier: str | Iterable[str] | None,
    sizes: Collection[Size] = (ANY_SIZE,),
) -> Selection:
    """Each case, under a name of its own, with the ``--case`` argument that selects it alone.

    Args:
        specs: One or several of: a case, a library name, a glob over names or paths, a file, a folder.
            With ``None`` and no tier, it is the whole library.
        tier: One or several tiers. They narrow the library cases that `specs` name, and where those name none
            they add their own.
        sizes: Those of the implementations, as for `at_sizes`.
    """
    tiers = [tier] if isinstance(tier, str) else list(tier or [])
    in_tiers = [name for one in tiers or [None] for name in library.names(one)]
    listed = [specs] if isinstance(specs, Case | str | os.PathLike) else list(specs or [])
    if specs is not None and not listed and not tiers:
        raise InputError("no case was given")
    found = [source for spec in listed for source in _expand(spec)]
    if any(isinstance(source, str) for source in found):
        found = [source for source in found if not isinstance(source, str) or _is_in(source, in_tiers)]
    elif tiers or not listed:
        found = [*in_tiers, *found]
    if not found:
        raise InputError(f"none of the cases named is in the tier {' or '.join(tiers)}")
    unique = {source.resolve() if isinstance(source, Path) else source: source for source in found}
    return at_sizes(_with_distinct_names([_load(source) for source in unique.values()]), sizes, listed)


def at_sizes(selected: Selection, sizes: Collection[Size], specs: object) -> Selection:
    """The selection with each library case at each of the `sizes` that it can have.

    One that can have none is left out. If `specs` spell out its name it stays, so that the report says why it
    was not run.
    """
    if all(size == ANY_SIZE for size in sizes):
        return selected
    from_library = {source for case, source in selected if source == case.name and library.has(case.name)}
    for size in sizes:
        library.check_room_for([name for name in from_library if name], size)
    spelt_out = specs if isinstance(specs, list | tuple | set) else [specs]
    sized: Selection = []
    for case, source in selected:
        if source not in from_library:
            sized.append((case, source))
        elif names := [name for size in sizes if (name := library.at_size(case.name, size))]:
            sized += [(library.load(name), name) for name in names]
        elif source in spelt_out:
            sized.append((case, source))
    if not sized:
        wanted = ", or with ".join(map(str, sizes))
        raise InputError(f"none of the cases selected has a version with {wanted}")
    return _with_distinct_names(list(dict.fromkeys(sized)))


def _is_in(name: str, frozen_names: Collection[str]) -> bool:
    return name in frozen_names or (library.size_of(name) != ANY_SIZE and split_name(name)[0] in frozen_names)


def _expand(spec: Spec) -> list[Source]:
    if isinstance(spec, Case):
        return [spec]
    if not isinstance(spec, str | os.PathLike) or not os.fspath(spec):
        raise InputError(f"{spec!r} is not a case, a case's name or a path")
    text = os.fspath(spec)
    names = library.names()
    if isinstance(spec, str) and text in names:
        return [text]
    if os.path.exists(text):
        return [*_files(Path(text))]
    if matches := [name for name in names if fnmatchcase(name, text)]:
        return [*matches]
    if isinstance(spec, str) and (matches := library.sized_matches(text)):
        return [*matches]
    if paths := sorted(glob.glob(text)):
        return [file for path in paths for file in _files(Path(path))]
    if os.sep in text or Path(text).suffix.lower() in CASE_SUFFIXES:
        raise InputError(f"{text}: no such file or folder")
    hint = suggestion(text, names) or "; `srifcheck cases list` names the library's cases"
    raise InputError(f"{text}: no library case, file or folder has this name{hint}")


def _files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    try:
        files = sorted(filter(_is_case_file, path.iterdir()))
    except OSError as error:
        raise InputError(f"{error.filename}: cannot be read: {error.strerror}") from None
    if not files:
        raise InputError(f"{path}: the folder holds no case files ({', '.join(CASE_SUFFIXES)})")
    return files


def _is_case_file(path: Path) -> bool:
    if path.name.startswith(".") or path.is_dir():
        return False
    return path.suffix.lower() in CASE_SUFFIXES and not _is_other_text(path)


def _is_other_text(path: Path) -> bool:
    """Whether this is a note or a table that merely shares its suffix with a case format."""
    suffix = path.suffix.lower()
    if suffix not in (*_CASE_MARKS, CSV_SUFFIX) or not path.is_file():
        return False
    with path.open("rb") as file:
        head = file.read(1 << 20)
    if suffix == CSV_SUFFIX:
        return _is_other_table(path, head)
    head = head.replace(b"\0", b"")
    return bool(head.strip()) and not re.search(_CASE_MARKS[suffix], head, re.MULTILINE)


def _is_other_table(path: Path, head: bytes) -> bool:
    try:
        columns = columns_at_start(head)
    except InputError:
        return False  # Reading the case names the fault.
    if columns is not None and columns.z_may_be_a_coordinate:
        text = "passed over, as a table of x, y and z. If it is a case, name its column of residuals residual"
        warnings.warn(f"{path}: {text}; if not, move it out of the folder", Caveat, stacklevel=1)
        return True
    return columns is None


def _load(source: Source) -> tuple[Case, str | None]:
    if isinstance(source, Case):
        return source, None
    if isinstance(source, str):
        return library.load(source), source
    return read_case(source), str(source)


def _with_distinct_names(cases: Selection) -> Selection:
    """Rename cases that share a name, by path or by number, since results and baselines are keyed on it."""
    count = Counter(case.name for case, _ in cases)
    named = []
    for number, (case, source) in enumerate(cases, 1):
        if count[case.name] > 1 and source != case.name:
            case = case.replace(name=source or f"{case.name} ({number})")
        named.append((case, source))
    return named

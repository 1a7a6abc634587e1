"""Results that were made elsewhere, in the place of an implementation: one file, or a folder of them."""

import contextlib
import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from ...cases import library
from ...cases.case import Case
from ...cases.files.form_files import FORMS, NORMAL, check_form, why_no_form
from ...cases.files.formats import FORMATS, read_keys
from ...cases.files.labels import file_stem, texts_of
from ...cases.files.results import ResultFile, read_result_file
from ...cases.support.errors import InputError
from ..records.text import count, shortened
from .declarations import withheld
from .outcome import Outcome, outcome_of
from .result_files import read_for

Selected = Sequence[tuple[Case, str | None]]
"""Each case, with the ``--case`` argument that selects it."""
_SHOWN_OF_A_CHECKSUM = 12
_LONGEST_LIST = 200


@dataclass(frozen=True)
class _Match:
    """A case as it was selected, the file that it came from, if any, and the files that are its result."""

    case: Case
    case_file: str | None
    results: list[Path]


@dataclass(frozen=True)
class StoredResults:
    """`form` is the one in which the cases were exported. `matched` must be called before it is run."""

    path: str
    form: str = NORMAL
    matches: Mapping[str, _Match] = field(default_factory=dict, compare=False)

    def __post_init__(self) -> None:
        check_form(self.form)
        if not os.path.exists(self.path):
            raise InputError(f"--result: {self.path}: no such file or folder")

    @property
    def arguments(self) -> list[str]:
        """The command-line arguments that select it."""
        return ["--result", self.path, *(["--exec-form", self.form] if self.form != NORMAL else [])]

    def matched(self, selected: Selected) -> "StoredResults":
        """A copy that knows which file goes with each case.

        A single file that cannot be judged is bad input. In a folder it spoils its own case alone.
        """
        if not self.is_folder and len(selected) > 1:
            raise InputError(
                f"{self.path}: is the result of one case, but {len(selected)} are selected; name that one "
                "with --case, or give a folder of results"
            )
        found = self._search(selected) if self.is_folder else {selected[0][0].name: [Path(self.path)]}
        matches = {case.name: _Match(case, _case_file(source), found[case.name]) for case, source in selected}
        if not self.is_folder:
            _read(*matches.values())
        return replace(self, matches=matches)

    @property
    def is_folder(self) -> bool:
        return os.path.isdir(self.path)

    def not_run(self, case: Case, accepted: frozenset[str]) -> Outcome | None:
        """What stands for a case that a program would not have been given, or whose result is missing."""
        if not self.is_folder:
            return None
        if (unasked := withheld(case, accepted)) is not None:
            return unasked
        if self.matches[case.name].results:
            return None
        if (reason := why_no_form(case, self.form)) is not None:
            return Outcome(unsupported=reason)
        wanted = Path(self.path, file_stem(case.name))
        message = f"its result is missing: there is no {wanted}{', '.join(FORMATS)}"
        if self.form == NORMAL and any(why_no_form(case, form) for form in ("covariance", "information")):
            message += "; if the cases were exported with --exec-form, give that here too"
        return Outcome(error=message, lacks_result=True)

    def outcome(self, case: Case) -> Outcome:
        """That of a case which has a result file."""
        try:
            file = _read(self.matches[case.name])
        except InputError as error:
            return Outcome(error=str(error), lacks_result=True)
        given_covariances = file.metadata.get("form", self.form) == "covariance"
        return replace(outcome_of(file, case), given_covariances=given_covariances)

    def doubts(self, failing: Collection[str]) -> list[str]:
        """Files that went unjudged, and results of `failing` cases that may be of another problem."""
        notes = [note for name in failing if (note := _doubt(self.matches[name])) is not None]
        if self.is_folder:
            used = {file for match in self.matches.values() for file in match.results}
            strays = [file.name for file in self._files() if file not in used]
            strays = [name for name in strays if not library.has(Path(name).stem)]
            if strays:
                names = shortened(", ".join(strays), _LONGEST_LIST)
                notes.append(f"{self.path}: no selected case goes with {count(len(strays), 'file')}: {names}")
        return notes

    def _files(self) -> list[Path]:
        try:
            files = sorted(Path(self.path).iterdir())
        except OSError as error:
            raise InputError(f"{self.path}: cannot be read: {error.strerror}") from None
        visible = [file for file in files if not file.name.startswith(".") and file.is_file()]
        return [file for file in visible if file.suffix.lower() in FORMATS]

    def _search(self, selected: Selected) -> dict[str, list[Path]]:
        """A file goes with the case whose name or file it is called after, or else with the one it names."""
        case_files = {Path(path).resolve() for _, source in selected if (path := _case_file(source))}
        files = [file for file in self._files() if file.resolve() not in case_files]
        if not files:
            raise InputError(f"{self.path}: the folder holds no result files ({', '.join(FORMATS)})")
        by_stem: dict[str, list[Path]] = {}
        for file in files:
            by_stem.setdefault(file.stem, []).append(file)
        found = {case.name: by_stem.pop(file_stem(case.name), []) for case, _ in selected}
        for case, source in selected:
            if not found[case.name] and (path := _case_file(source)):
                found[case.name] = by_stem.pop(Path(path).stem, [])
        missing = {name for name, results in found.items() if not results}
        others = [file for file in files if file.stem in by_stem and not library.has(file.stem)]
        for file in others if missing else []:
            if (name := _named_case(file)) in missing:
                found[name].append(file)
        return found


def _case_file(source: str | None) -> str | None:
    return None if source is None or library.has(source) else source


def _named_case(path: Path) -> str:
    """The case that a file says it is the result of, or nothing."""
    with contextlib.suppress(InputError):
        return read_result_file(path).metadata.get("case", "")
    return ""


def _read(match: _Match) -> ResultFile:
    path, *others = match.results
    if others:
        raise InputError(f"{path} and {others[0]} are both results of {match.case.name}; remove one")
    file = read_for(match.case, path)
    if not file.outputs and "unsupported" not in file.metadata:
        raise InputError(f"{path}: holds no output; to decline a case, say why in the text 'unsupported'")
    if (form := file.metadata.get("form", NORMAL)) not in FORMS:
        raise InputError(f"{path}: form: {form!r} is not one of {', '.join(FORMS)}")
    stated = file.metadata.get("case_checksum", match.case.checksum).lower()
    if stated != match.case.checksum and stated != _exported_checksum(match):
        other = file.metadata.get("case", match.case.name)
        made_from = "other numbers" if other == match.case.name else f"the case {other}"
        raise InputError(
            f"{path}: case_checksum: the result is stale: it was made from {made_from} "
            f"({stated[:_SHOWN_OF_A_CHECKSUM]}), and not from {match.case.name} as it is now "
            f"({match.case.checksum[:_SHOWN_OF_A_CHECKSUM]}); make it again"
        )
    return file


def _exported_checksum(match: _Match) -> str | None:
    """A case file in one of the forms has the checksum of the case that it was exported from."""
    if match.case_file is None or Path(match.case_file).suffix.lower() not in FORMATS:
        return None
    return "".join(texts_of("case_checksum", read_keys(match.case_file).get("case_checksum", [])))


def _doubt(match: _Match) -> str | None:
    """Without a checksum, only a name or a date can show that a result is stale."""
    if len(match.results) != 1:
        return None
    path = match.results[0]
    try:
        metadata = read_result_file(path).metadata
    except InputError:
        return None
    if "case_checksum" in metadata:
        return None
    if metadata.get("case", match.case.name) != match.case.name:
        return f"{path} says that it is the result of {metadata['case']}, and not of {match.case.name}"
    if match.case_file is not None and path.stat().st_mtime < os.path.getmtime(match.case_file):
        return f"{path} is older than {match.case_file}, so it may be stale"
    return None

"""The cases of a run, each checked to have an answer, and room for it, before any work starts."""

import contextlib
from collections.abc import Iterable, Mapping
from dataclasses import replace

from ...cases.case import Case
from ...cases.files.paths import PathLike, naming
from ...cases.recording.replay import read_log
from ...cases.select import Selection, Spec, at_sizes, select_with_sources
from ...cases.sized.size import Size
from ...reference.measures.structure import first_determined
from ...reference.storage.resources import check_room
from ..running.logged_run import LoggedRun
from ..running.subject import Subject


def select_solvable(
    specs: Spec | Iterable[Spec] | None, tier: str | Iterable[str] | None
) -> list[tuple[Case, str | None]]:
    """As `select_with_sources`, but it refuses, by its file, a case that is too large or undetermined."""
    selected = select_with_sources(specs, tier)
    for case, source in selected:
        with naming(source) if source and source != case.name else contextlib.nullcontext():
            check_solvable(case)
    return selected


def with_sizes(
    subjects: Mapping[str, Subject], sizes: Mapping[str, Size], selected: Selection, specs: object
) -> tuple[dict[str, Subject], Selection]:
    """Give each subject its size, and take the cases that `specs` have selected at all those sizes."""
    sized = at_sizes(selected, list(dict.fromkeys(sizes.values())), specs)
    for case, _ in set(sized) - set(selected):
        check_solvable(case)
    return {name: replace(subject, size=sizes[name]) for name, subject in subjects.items()}, sized


def select_logged(path: PathLike) -> tuple[dict[str, Subject], list[tuple[Case, str | None]]]:
    """The one implementation, by its name, and the one case that are in the log at `path`."""
    logged = LoggedRun.read(path)
    with naming(path):
        check_solvable(logged.run.case)
    subject = Subject(logged)
    return {subject.name: subject}, [(logged.run.case, logged.path)]


def logged_deviations(path: PathLike) -> Case:
    """The case of a log without its nominal, whose rounding would limit every algorithm alike."""
    recorder = read_log(path)
    with naming(path):
        case = recorder.case(in_deviations=True)
        check_solvable(case)
    return case


def check_solvable(case: Case) -> None:
    """Refuse a case that is too large for this machine, or whose state is never determined."""
    check_room(case)
    first_determined(case)

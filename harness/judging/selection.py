"""The cases of a run, each checked to have an answer, and room for it, before any work starts."""

import contextlib
from collections.abc import Iterable

from ...cases.case import Case
from ...cases.files.paths import naming
from ...cases.select import Spec, select_with_sources
from ...reference.measures.structure import first_determined
from ...reference.storage.resources import check_room


def select_solvable(
    specs: Spec | Iterable[Spec] | None, tier: str | Iterable[str] | None
) -> list[tuple[Case, str | None]]:
    """As `select_with_sources`, but it refuses, by its file, a case that is too large or undetermined."""
    selected = select_with_sources(specs, tier)
    for case, source in selected:
        with naming(source) if source and source != case.name else contextlib.nullcontext():
            check_room(case)
            first_determined(case)
    return selected

"""What follows from the pattern of a case alone, decided exactly: no tolerance is involved."""

from typing import Any

import numpy as np

from ...cases.case import Case
from ...cases.linalg import exact
from ...cases.model.determinacy import Determinacy, determinacy_of
from ...cases.support.errors import InputError


def solvable(case: Case, determinacy: Determinacy) -> Determinacy:
    """Return `determinacy`, or raise `InputError` if it shows that the case has no answer."""
    if determinacy.fault is not None:
        raise InputError(f"{case.name}: {determinacy.fault}")
    return determinacy


def first_determined(case: Case) -> int:
    """The first epoch at which the data so far determine the whole state. Refuses a case with no answer."""
    return int(solvable(case, determinacy_of(case)).filtered.argmax())


def y_prior_columns(case: Case) -> list[int]:
    """The columns of `R0` whose elimination gives y's own prior: independent ones of p and x, then y."""
    return [*exact.independent_columns(case.R0[:, : case.q]), *range(case.q, case.n)]


def actual_prior(case: Case) -> tuple[Any, Any] | None:
    """``(R, Ra)`` with ``Λ = R Ra⁻¹`` (Eq. 5-2) and `Ra` square, or ``None`` where Λ is the identity."""
    if case.actual_R0 is None or np.array_equal(case.actual_R0, case.R0) or not case.actual_R0.any():
        return None
    rows = case.actual_R0[case.actual_R0.any(axis=1)]
    columns = exact.independent_columns(rows)
    return case.R0[:, columns], rows[:, columns]

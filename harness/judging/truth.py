"""Everything that an implementation's outputs are judged against."""

from dataclasses import dataclass

import numpy as np

from ...cases.case import Case
from ...cases.errors import InputError
from ...cases.normal_form import ARRAYS
from ...reference.answer import Answer, solve
from ...reference.budget import PRECISIONS, Budget, budget
from ...reference.standards import DEFAULT_STANDARD, Standard
from ...reference.structure import first_determined
from ..records.result import Settings


@dataclass(frozen=True)
class Truth:
    answer: Answer
    standard: Standard
    budget: Budget


def truth_of(
    case: Case, settings: Settings, standard: Standard = DEFAULT_STANDARD, *, cache: bool = True
) -> Truth:
    answer = solve(case, settings.reference, cache=cache)
    return Truth(answer, standard, budget(case, answer, settings.precision, standard, cache=cache))


def in_precision(case: Case, precision: str) -> Case | None:
    """The case with its numbers rounded to `precision`, or ``None`` if it does not survive that."""
    if precision == "double":
        return case
    arrays = {key: array for key, array in case.arrays().items() if key in ARRAYS and key != "epoch"}
    with np.errstate(over="ignore"):
        rounded = {key: array.astype(PRECISIONS[precision]) for key, array in arrays.items()}
    try:
        narrow = case.replace(**rounded)
        first_determined(narrow, narrow.arrays())
    except InputError:
        return None
    return narrow

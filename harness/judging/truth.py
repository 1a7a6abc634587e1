"""Everything that an implementation's outputs are judged against."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from ...cases.case import Case
from ...cases.errors import InputError
from ...cases.normal_form import ARRAYS
from ...reference.answer import Answer, solve
from ...reference.budget import PRECISIONS, Budget, budget
from ...reference.standards import DEFAULT_STANDARD, Standard
from ...reference.structure import first_determined
from ..records.result import Settings

Need = tuple[Standard, bool]
"""A standard, and whether the implementation was given the covariance form."""


@dataclass(frozen=True)
class Truth:
    """A case's answer, and its budgets as they are asked for. Copies for other standards share those."""

    case: Case
    answer: Answer
    precision: str
    standard: Standard
    cache: bool
    budgets: dict[Need, Budget] = field(default_factory=dict)

    def under(self, standard: Standard) -> "Truth":
        return replace(self, standard=standard)

    def budget(self, given_covariances: bool = False) -> Budget:
        need = (self.standard, given_covariances)
        if need not in self.budgets:
            self.budgets[need] = budget(
                self.case,
                self.answer,
                self.precision,
                self.standard,
                given_covariances=given_covariances,
                cache=self.cache,
            )
        return self.budgets[need]


def truth_of(
    case: Case, settings: Settings, standard: Standard = DEFAULT_STANDARD, *, cache: bool = True
) -> Truth:
    return Truth(case, solve(case, settings.reference, cache=cache), settings.precision, standard, cache)


def truth_with_budgets(case: Case, settings: Settings, needs: Iterable[Need]) -> Truth:
    """The truth with these budgets made already, so that a worker process can bear their cost."""
    truth = truth_of(case, settings)
    for standard, given_covariances in needs:
        truth.under(standard).budget(given_covariances)
    return truth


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

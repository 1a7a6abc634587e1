"""Everything that an implementation's outputs are judged against."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...cases.case import Case, stored_arrays
from ...cases.keys.names import ARRAYS
from ...cases.outputs import EVERY_OUTPUT, OUTPUTS
from ...cases.support.errors import InputError
from ...reference.algorithms.standards import DEFAULT_STANDARD, Standard
from ...reference.answer import solved
from ...reference.budget import PRECISIONS, Budget, Extent, budget
from ...reference.measures.solved import ONE_CORE, Cores, Solved
from ...reference.measures.structure import first_determined
from ...reference.storage.size import is_large
from ..records.result import Settings

Need = tuple[Standard, bool]
"""A standard, and whether the implementation was given the covariance form."""


@dataclass(frozen=True)
class Truth:
    """A case's answer, confirmed for the `wanted` outputs, and the standard whose budgets it gives."""

    answer: Solved
    precision: str
    standard: Standard = DEFAULT_STANDARD
    wanted: frozenset[str] = EVERY_OUTPUT
    thorough: bool = False
    extent: Extent = Extent.WHOLE
    _budgets: dict[tuple[Any, ...], Budget] = field(default_factory=dict)

    def under(self, standard: Standard) -> "Truth":
        return replace(self, standard=standard)

    def with_all_runs(self, outputs: Iterable[str]) -> "Truth":
        """For a second look at some outputs of a large case."""
        return replace(self, wanted=frozenset(outputs), thorough=True)

    def budget(self, given_covariances: bool = False, output: str = "estimate") -> Budget:
        """The budget that `output` is compared with. It serves for every output of the same pass."""
        standard = self.standard.budgeted(OUTPUTS[output])
        given_covariances &= not self.standard.is_own(
            OUTPUTS[output]
        )  # Its own noise takes that rounding in.
        key = (standard, given_covariances, self.wanted, self.thorough, self.extent)
        if key not in self._budgets:
            self._budgets[key] = budget(
                self.answer,
                self.precision,
                standard,
                given_covariances=given_covariances,
                wanted=self.wanted,
                thorough=self.thorough,
                extent=self.extent,
            )
        return self._budgets[key]


def truth_of(
    case: Case,
    settings: Settings,
    standard: Standard = DEFAULT_STANDARD,
    *,
    wanted: frozenset[str] = EVERY_OUTPUT,
    cache: bool = True,
    cores: Cores = ONE_CORE,
) -> Truth:
    answer = solved(case, settings.reference, wanted=wanted, cache=cache, cores=cores)
    return Truth(answer, settings.precision, standard, wanted)


def truth_with_budgets(
    case: Case, settings: Settings, wanted: frozenset[str], needs: Iterable[Need]
) -> Truth:
    """The truth with these budgets made already, so that a worker process can bear their cost.

    Of a large case's, it has the parts that as a rule suffice.
    """
    truth = truth_of(case, settings, wanted=wanted)
    extents = (Extent.SRIF_PART, Extent.FIRST_VARIANT) if is_large(case) else (Extent.WHOLE,)
    for (standard, given_covariances), extent in itertools.product(needs, extents):
        replace(truth, standard=standard, extent=extent).budget(given_covariances)
    truth.answer.measured.clear()  # It is in the cache, and would take long to send.
    return truth


def in_precision(case: Case, precision: str) -> Case | None:
    """The case with its numbers rounded to `precision`, or ``None`` if it does not survive that."""
    if precision == "double":
        return case
    arrays = {
        key: array
        for key, array in stored_arrays(case).items()
        if key in ARRAYS and key not in ("epoch", "active")
    }
    with np.errstate(over="ignore"):
        rounded = {key: array.astype(PRECISIONS[precision]) for key, array in arrays.items()}
    try:
        narrow = case.replace(**rounded)
        first_determined(narrow)
    except InputError:
        return None
    return narrow

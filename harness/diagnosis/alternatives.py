"""The digits that other algorithms would keep on one run, and the smallest change that would keep more.

They are read from each algorithm's own budget, so a code may keep a digit or so more.
"""

import functools
from dataclasses import dataclass

import numpy as np

from ...cases.case import Case
from ...cases.support.arrays import Array
from ...implementations import numpy
from ...reference.algorithms.standards import ALGORITHMS, USUAL_STANDARDS, parse_standard
from ...reference.budget import NO_DIGIT, rounding_unit
from ...reference.storage.disk import ByEpoch
from ...reference.storage.size import is_large
from ..judging.criteria.remedy import CHANGES_TO_A_COVARIANCE_FILTER
from ..judging.errors import Errors
from ..judging.examination import COVARIANCE_FILTERS
from ..judging.truth import Truth, truth_of
from ..records.result import Row, Settings
from ..records.traits import NO_PRIOR_ON_ENTRY, SINGULAR_PRIOR, features
from ..running.outcome import attempt

WORTHWHILE_DIGITS = 2.0
"""A smaller gain is within the scatter of the budgets, and not worth a change of code."""
_SHOWN = ("srif", "ud", "joseph", "short-form", "kalman", "normal-equations")
_ON_A_LARGE_CASE = ("srif", "joseph")
"""Each takes as long as the verdict did."""


@dataclass(frozen=True)
class Gain:
    """Another `algorithm`, and the `digits` that it would keep at its worst epoch."""

    algorithm: str
    digits: float


def digits_by_algorithm(case: Case, settings: Settings, output: str) -> dict[str, Array]:
    """The digits of `output` by epoch, under a label for each algorithm that can take the case."""
    budgets = {f"{name} budget": _digits(case, settings, name, output) for name in _able(case)}
    values = _by_the_built_in_srif(case, settings).get(output, "")
    if isinstance(values, str):
        return budgets
    errors = Errors.of(output, values, _truth(case, settings).answer.outputs).entries
    digits = -np.log10(np.clip(errors, rounding_unit(settings.precision), 1.0))
    return {"an SRIF, as run": np.where(np.isnan(budgets.pop("srif budget")), np.nan, digits), **budgets}


@functools.lru_cache(maxsize=1)
def _by_the_built_in_srif(case: Case, settings: Settings) -> dict[str, ByEpoch | str]:
    """An SRIF often keeps far more than its budget, which would make the code look better than one."""
    if settings.precision != "double" or is_large(case):
        return {}
    return attempt(numpy.run, case).outputs


def gains(case: Case, settings: Settings, row: Row) -> list[Gain]:
    """The smallest change that is worthwhile for the output of `row`, and then an SRIF if that is again."""
    kept = max(row.digits or 0.0, 0.0)
    is_of_a_covariance = parse_standard(row.algorithm).algorithm in COVARIANCE_FILTERS
    made_already = row.evidence.steps_fit if row.evidence is not None else ()
    found: list[Gain] = []
    for name in CHANGES_TO_A_COVARIANCE_FILTER if is_of_a_covariance else ["srif"]:
        is_candidate = name in _able(case) and name not in made_already and (name == "srif" or not found)
        if is_candidate and kept + WORTHWHILE_DIGITS <= (row.srif_digits or 0.0):
            digits = float(np.nanmin(_digits(case, settings, name, row.output)))
            if digits >= kept + WORTHWHILE_DIGITS:
                found.append(Gain(name, digits))
                kept = digits
    return found


def _able(case: Case) -> list[str]:
    names = _ON_A_LARGE_CASE if is_large(case) else _SHOWN
    has_covariance = not {SINGULAR_PRIOR, NO_PRIOR_ON_ENTRY} & set(features(case))
    return [name for name in names if has_covariance or not ALGORITHMS[name].needs_prior]


def _digits(case: Case, settings: Settings, algorithm: str, output: str) -> Array:
    wanted = frozenset({"estimate", "covariance", output})
    answer = _truth(case, settings).answer
    errors = Truth(answer, settings.precision, USUAL_STANDARDS[algorithm], wanted).budget().alone[output]
    with np.errstate(divide="ignore"):
        return np.where(errors >= NO_DIGIT, 0.0, -np.log10(errors))


@functools.lru_cache(maxsize=1)
def _truth(case: Case, settings: Settings) -> Truth:
    """The verdict has left the answer in the cache on disk. This keeps its budgets from call to call."""
    return truth_of(case, settings)

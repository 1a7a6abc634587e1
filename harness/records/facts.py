"""What reports and diagnoses need to know about a case. What takes work is worked out on first use."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...cases import library
from ...cases.case import Case
from ...cases.recording.linear_case import RECORDED_TIER
from ...cases.support.arrays import Array
from .real_run import Fit
from .traits import features, sizes


@dataclass(frozen=True)
class CaseFacts:
    """`family` is a library case's family, if it has one. `method` says how its true answer was made.

    Only a case of the user's own has a `fit`.
    """

    name: str
    description: str
    tier: str
    family: str | None
    checksum: str
    method: str
    case: Case
    fit: Fit | None = None

    @cached_property
    def features(self) -> tuple[str, ...]:
        return features(self.case)

    @cached_property
    def sizes(self) -> dict[str, int]:
        return sizes(self.case)

    @property
    def is_recorded(self) -> bool:
        """Each run of the filter makes such a case anew, and any change to it changes the last bits."""
        return self.tier == RECORDED_TIER

    @property
    def complexity(self) -> tuple[int, int, int]:
        """It sorts the cases that are easiest to debug first: by tier, by features and then by size."""
        case = self.case
        tier = library.TIERS.index(self.tier) if self.tier in library.TIERS else len(library.TIERS)
        return tier, len(case.features), case.n * (case.n * case.n_epochs + len(case.z))

    @property
    def follows(self) -> str | None:
        """The name of the library case that an implementation is given just before this one."""
        predecessor = library.predecessor(self.case)
        return predecessor and predecessor.name

    @cached_property
    def condition(self) -> float:
        """The condition number of the prior over the whitened rows so far, at the epoch where it is largest.

        It is meant for the families, which have no dynamics and give every state the same unit.
        """
        rows = [self.case.R0, *self.case.information_form().A]
        return max(float(np.linalg.cond(np.vstack(rows[: j + 2]))) for j in range(self.case.n_epochs))

    @cached_property
    def decades(self) -> float:
        """How many powers of ten the weights, rows and columns stray from 1, at most."""
        case = self.case
        stacked = _stacked(case)
        sizes = [case.sigma, _largest(stacked), _largest(stacked.T)]
        sizes += [_largest(array) for array in (case.Phi, case.G) if array is not None]
        if case.Rw is not None:
            sizes.append(np.abs(case.Rw) if case.Rw.ndim == 2 else _largest(case.Rw))
        if case.Vp is not None:
            sizes.append(np.maximum(np.abs(case.Vp), 1.0))
        values = np.concatenate([size.ravel() for size in sizes])
        return float(np.abs(np.log10(values[values > 0])).max(initial=0.0))

    @cached_property
    def unit_free(self) -> int:
        """A hash shared by cases that differ only by powers of two in the units of states and rows."""
        return hash(tuple((array.shape, array.tobytes()) for array in _without_units(self.case)))


def case_facts(case: Case, method: str, fit: Fit | None = None) -> CaseFacts:
    """`method` says how the case's true answer was made."""
    family = library.family(case.name)
    return CaseFacts(case.name, case.description, case.tier, family, case.checksum, method, case, fit)


def _stacked(case: Case) -> Array:
    return np.vstack([case.R0, case.A / _units_of_rows(case)[:, None]])


def _units_of_rows(case: Case) -> Array:
    """An exact row is taken as it is."""
    return np.where(case.sigma > 0, case.sigma, 1.0)


def _largest(array: Array) -> Array:
    return np.abs(array).max(axis=-1, initial=0.0)


def _without_units(case: Case) -> list[Array]:
    """The case's numbers, with each state in the unit that makes its largest partial or prior weight 1."""
    stacked = _stacked(case)
    scale = _largest(stacked.T)
    scale[scale == 0] = 1.0
    scale_p = scale[: case.n_p]
    scale_x = scale[case.n_p : case.q]
    scale_w = 1.0 if case.M is None else scale_p
    with np.errstate(all="ignore"):
        factors = {
            "Phi": scale[:, None] / scale,
            "G": scale[:, None],
            "Vp": scale_x[:, None] / scale_p,
            "Rw": 1 / scale_w,
            "offset": scale,
            "z": 1 / _units_of_rows(case),
            "actual_R0": 1 / scale,
            "actual_Rw": 1 / scale_w,
            "actual_sigma": 1 / _units_of_rows(case),
        }
        others = {key: array for key, array in case.arrays().items() if key not in ("R0", "A", "sigma")}
        return [stacked / scale, *(array * factors.get(key, 1.0) for key, array in others.items())]

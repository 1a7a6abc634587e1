"""What reports and diagnoses need to know about a case."""

from dataclasses import dataclass

import numpy as np

from ..cases import exact, library
from ..cases.case import Case


@dataclass(frozen=True)
class CaseFacts:
    name: str
    description: str
    tier: str
    family: str | None
    checksum: str
    method: str
    features: tuple[str, ...]


def case_facts(case: Case, method: str) -> CaseFacts:
    """`method` says how the case's true answer was made."""
    family = library.family(case.name)
    return CaseFacts(case.name, case.description, case.tier, family, case.checksum, method, features(case))


def features(case: Case) -> tuple[str, ...]:
    """The structures in `case` that a filter could get wrong, as phrases to follow "cases with"."""
    counts = np.bincount(case.epoch, minlength=case.n_epochs)
    steps = case.n_epochs > 1
    present = {
        "more than one epoch": steps,
        "epoch-state dynamics": steps and case.M is not None and case.n_p > 0,
        "general dynamics": steps and case.Phi is not None,
        "process noise": case.Rw is not None and case.Rw.size > 0,
        "a non-zero noise mean": case.zw is not None and case.zw.any(),
        "white noise states (M = 0)": case.M is not None and (case.M == 0).any(),
        "more than one noise state p": steps and case.M is not None and case.n_p > 1,
        "constant parameters y": case.n_y > 0,
        "correlated measurements": case.corr is not None and np.count_nonzero(case.corr) > len(case.corr),
        "an epoch without data": (counts == 0).any(),
        "a changing number of measurements": len(set(counts)) > 1,
        "more than one measurement in an epoch": counts.max() > 1,
        "more measurements than states in an epoch": counts.max() > case.n,
        "a prior": case.R0.any(),
        "a dense prior": np.count_nonzero(case.R0) > np.count_nonzero(np.diag(case.R0)),
        "a singular prior": exact.rank(case.R0) < case.n,
        "actual statistics": case.has_actual_statistics,
    }
    return tuple(name for name, has in present.items() if has)

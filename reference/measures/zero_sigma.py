"""What an error is measured against where the true standard deviation is zero.

A filter finds a zero variance as a difference of terms, so it errs by a rounding of those. Their size is the
deviation that the state would have had after the last step, had the errors that made it been independent. It
has the state's own unit, as any stand-in must.
"""

from collections.abc import Mapping

import numpy as np

from ...cases.case import Case
from ...cases.model.transitions import transition
from ...cases.support.arrays import Array
from ..arithmetic.batched import column_norms
from ..storage.disk import ByEpoch


@np.errstate(all="ignore")
def stand_ins(case: Case, true: Mapping[str, ByEpoch]) -> Array:
    """N×n positive scales, for use where a standard deviation is zero.

    At an epoch where a state has no such terms, it takes its latest earlier scale, or else its first later
    one.
    """
    filtered = true["standard_deviation"][:]
    deviations = np.where(np.isnan(filtered), true["smoothed_standard_deviation"][:], filtered)
    sizes = np.zeros((case.n_epochs, case.n))
    if "predicted_covariance" in true:
        sizes[0] = np.sqrt(np.nan_to_num(true["predicted_covariance"][0].diagonal()))
    sizes[0] = np.maximum(sizes[0], deviations[0])
    for j in range(1, case.n_epochs):
        terms = _size_of_terms(case, j - 1, deviations[j - 1])
        sizes[j] = np.where(terms > 0, terms, sizes[j - 1])
    for j in reversed(range(case.n_epochs - 1)):
        sizes[j] = np.where(sizes[j] > 0, sizes[j], sizes[j + 1])
    if sizes.all():
        return sizes
    return np.where(sizes > 0, sizes, _unit_of_a_constant(case, true, sizes.max(axis=0)))


def _size_of_terms(case: Case, j: int, deviations: Array) -> Array:
    Phi, G, Rw, _ = transition(case, j)
    weights = Rw if Rw.ndim == 1 else column_norms(Rw)[0]
    bounded = weights > 0
    terms = np.hstack([Phi * deviations, G[:, bounded] / weights[bounded]])
    return column_norms(terms.T)[0]


def _unit_of_a_constant(case: Case, true: Mapping[str, ByEpoch], others: Array) -> Array:
    """The scale of a state that is never uncertain: the least of its size and a noticeable change in it.

    A change is noticeable if it moves a measurement or another state by one σ. With neither, the scale is 1.
    """
    candidates = [
        np.abs(true["smoothed_estimate"][:]).max(axis=0, keepdims=True),
        case.sigma[:, None] / np.abs(case.A),
    ]
    for j in range(case.n_epochs - 1):
        candidates.append(_least(others[:, None] / np.abs(transition(case, j)[0]))[None])
    least = _least(np.vstack(candidates))
    return np.where(np.isfinite(least), least, 1.0)


def _least(rows: Array) -> Array:
    """Each column's smallest positive entry, or infinity."""
    return np.where(rows > 0, rows, np.inf).min(axis=0)

"""The memorandum's residual analysis (Eqs. 2-12 and 2-14): is Σ near its degrees of freedom?

Where the model is right, Σ is χ². Real weights are seldom that good: RTKLIB's are so cautious that Σ is a
tenth of its mean. So a misfit must be both beyond chance and beyond what a rough choice of σ explains.
"""

import numpy as np
from numpy.typing import NDArray

from ....cases.case import Case
from ....cases.linalg import exact
from ....cases.model.free_states import free_states_of
from ....cases.support.arrays import Array
from ....reference.measures.solved import Solved
from ...records.real_run import Fit, Misfit

_TOO_LARGE = 10.0
_TOO_SMALL = 1 / 30
"""Of Σ over its degrees of freedom: residuals over 3 times their σ, or under a fifth of it."""
_CHANCE = 1e-6
_FEWEST_IN_A_TAIL = 30
"""The degrees of freedom with which the end of a run is a misfit by itself, whatever came before."""
_NEARLY_ALL = 0.9


def fit_of(answer: Solved) -> Fit:
    """How well the true solution fits the data of its case."""
    case = answer.case
    sums = np.asarray(answer.outputs["residual_sum"][:])
    degrees = _degrees_of_freedom(case)
    is_determined = ~np.isnan(sums)
    is_determined[-1] = True
    epochs = np.flatnonzero(is_determined)
    are_residuals = "innovation" not in answer.outputs
    with np.errstate(all="ignore"):
        if are_residuals:
            normalised = answer.outputs["smoothed_residual"][:] / case.sigma
        else:
            normalised = answer.outputs["innovation"][:] / np.sqrt(answer.outputs["innovation_variance"][:])
        misfit = _misfit(epochs, sums[epochs], degrees[epochs])
        by_epoch = np.sqrt(np.diff(sums, prepend=0.0) / np.diff(degrees, prepend=0))
    normalised, by_epoch = (np.where(np.isfinite(one), one, np.nan) for one in (normalised, by_epoch))
    return Fit(float(sums[-1]), int(degrees[-1]), misfit, normalised, by_epoch, are_residuals)


def _degrees_of_freedom(case: Case) -> NDArray[np.int64]:
    """So far, at each epoch: the rows, less one for each unknown with no prior that they had to determine."""
    added = np.bincount(case.epoch[case.sigma > 0], minlength=case.n_epochs)
    for j, exact_rows in free_states_of(case).binding.items():
        added[j] += len(exact_rows)
    added[0] -= np.count_nonzero(case.slots(0)) - exact.rank(case.R0)
    if case.Rw is not None and case.Rw.ndim == 2:
        added[1:] -= np.count_nonzero(case.Rw == 0, axis=1)
    return np.cumsum(added)


def _misfit(epochs: NDArray[np.intp], sums: Array, degrees: NDArray[np.int64]) -> Misfit | None:
    """The tail of the run that is least likely under the model, among those that are far out.

    `sums` and `degrees` are Σ and its degrees of freedom so far, at each of the `epochs`.
    """
    from scipy.special import chdtr, chdtrc  # A run on the library alone never waits for this.

    shares = np.maximum(np.diff(sums, prepend=0.0), 0.0)
    tail_sums = np.cumsum(shares[::-1])[::-1]
    tail_degrees = degrees[-1] - np.concatenate([[0], degrees[:-1]])
    ratios = tail_sums / tail_degrees
    is_large = (ratios > _TOO_LARGE) & (chdtrc(tail_degrees, tail_sums) < _CHANCE)
    is_small = (ratios < _TOO_SMALL) & (chdtr(tail_degrees, tail_sums) < _CHANCE)
    is_enough = tail_degrees >= min(_FEWEST_IN_A_TAIL, max(degrees[-1], 1))
    is_far_out = is_large if (is_large & is_enough).any() else is_small
    if not (is_far_out & is_enough).any():
        return None
    # Twice the logarithm of the likelihood ratio, for a change of variance at the start of each tail.
    surprise = tail_degrees * (ratios - 1 - np.log(np.maximum(ratios, np.finfo(float).tiny)))
    has_rows = np.diff(degrees, prepend=0) > 0
    start = int(np.where(is_far_out & has_rows, surprise, -1.0).argmax())
    largest = start + int(shares[start:].argmax())
    is_outlier = is_large[start] and len(epochs) > 1 and shares[largest] > _NEARLY_ALL * tail_sums[start]
    return Misfit(
        epoch=int(epochs[start]),
        residual_sum=float(tail_sums[start]),
        degrees_of_freedom=int(tail_degrees[start]),
        outlier_epoch=int(epochs[largest]) if is_outlier else None,
    )

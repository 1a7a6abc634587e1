"""Problems in which a filter settles, and must then notice that the model has changed."""

import numpy as np

from ..case import Case
from ..synthetic.changes import time_invariant
from .problems import problem
from .recipe import single

_FIRST_STRETCH = 130
_STRETCH = 60


@single("structure")
def general_change_after_steady_state() -> Case:
    """After each long steady state one thing changes: an entry of Q, R, Φ or H, a correlation, or the rows.

    Exposes a gain that is frozen once it has converged, and is not thawed by every kind of change.
    """
    starts = [_FIRST_STRETCH + _STRETCH * k for k in range(7)]
    new_Q, new_R, new_Phi, new_H, new_correlation, empty_epoch, one_row = starts
    n_epochs = one_row + 5
    case = time_invariant(problem(301, "general", n_x=2, rows=(2,) * n_epochs, correlated=True))
    keys = case.arrays()
    keys["Phi"] /= 2  # The covariance then converges to its last bit in some 15 epochs.
    keys["G"] = np.tril(keys["G"])  # The last input then reaches only the last entry of Q.
    keys["Rw"][new_Q:, -1] /= 2
    keys["sigma"][2 * new_R + 1 :: 2] /= 2
    keys["Phi"][new_Phi:, 1, 0] += 0.25
    keys["A"][2 * new_H + 1 :: 2, 0] *= -1
    keys["corr"][2 * new_correlation :] *= np.tile([[1, -1], [-1, 1]], (n_epochs - new_correlation, 1))
    keys["z"][case.rows(empty_epoch)] = np.nan
    keys["z"][2 * one_row + 1 :: 2] = np.nan
    return case.replace(**keys)

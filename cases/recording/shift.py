"""The same problem with its state measured from another origin, as between deviations and whole states."""

import numpy as np

from ..case import Case
from ..linalg import roots
from ..model.transitions import known_input, transition
from ..support.arrays import Array


def shifted(case: Case, shift: Array) -> Case:
    """The case whose state is ``X + shift``. Each of its numbers is right but for one rounding.

    Args:
        case: One with no y, or else with the same shift of y at every epoch.
        shift: N×n. It is 0 in a slot that is not active.
    """
    z = [roots.affine(case.A[case.rows(j)], [shift[j]], case.z[case.rows(j)]) for j in range(case.n_epochs)]
    changes = {"z0": roots.affine(case.R0, [shift[0]], case.z0), "z": np.concatenate(z)}
    if case.n_epochs > 1:
        changes["offset"] = np.array([_offset(case, j, shift) for j in range(case.n_epochs - 1)])
    return case.replace(**changes)


def _offset(case: Case, j: int, shift: Array) -> Array:
    Phi, *_ = transition(case, j)
    both_ends = np.hstack([-Phi, np.eye(case.n)])
    return roots.affine(both_ends, [shift[j : j + 2].ravel()], known_input(case, j))

"""Any linear step: one that changes the number of states, or has a known input, a full Rw or a singular Φ.

The step ``X' = Φ X + offset + G w`` is solved for as many of ``v = [X; w]`` as it has equations, each for its
largest term (see `pivoting`). That leaves v as a function of the other unknowns u, and of X'.
"""

from dataclasses import dataclass

import numpy as np

from ...cases.support.arrays import Array
from .information import InformationArray
from .linalg import back_substitute
from .pivoting import eliminate


@dataclass(frozen=True, eq=False)
class Substitution:
    """``[X; w] = mapping @ [u; X'] + origin``, with the noise equation ``Rw w = zw − ν`` for a full `Rw`.

    Attributes:
        names: The parameters of X'.
        n_constant: How many at the end of X' are those at the end of X, unchanged.
    """

    names: tuple[str, ...]
    mapping: Array
    origin: Array
    Rw: Array
    zw: Array
    n_constant: int

    @property
    def q(self) -> int:
        """The number of later states before the constant ones."""
        return len(self.names) - self.n_constant

    @property
    def n_before(self) -> int:
        return len(self.mapping) - len(self.zw)

    def stacked(self, info: InformationArray) -> Array:
        """Eq. 3-8 and, below it, the data equation, on ``[u, X', z]``."""
        n = self.n_before
        both = np.column_stack([self.mapping, -self.origin])
        rows = np.vstack([self.Rw @ both[n:], info.R @ both[:n]])
        rows[:, -1] += np.concatenate([self.zw, info.z])
        return rows

    def earlier(self, later: Array, u: Array) -> Array:
        """The change in X, for each column of changes in X' and in `u`."""
        return self.mapping[: self.n_before] @ np.vstack([u, later])


def substitution(
    info: InformationArray, names: tuple[str, ...], columns: Array, offset: Array, Rw: Array, zw: Array
) -> Substitution:
    """Solve a step.

    Args:
        info: The array before it, on n parameters.
        names: The r parameters after it.
        columns: ``[Φ G]``, (r, n + k), with independent rows.
        offset: The known input, (r,).
        Rw: The weights of the noise, (k, k). A column of zeros is an input without bound.
        zw: Their right-hand side, (k,).
    """
    r, unknowns = columns.shape
    n = len(info.names)
    weights = np.concatenate([np.abs(matrix).max(axis=0, initial=0.0) for matrix in (info.R, Rw)])
    # Constants are last. Their equations go first, so that each is solved for its own state.
    equations = np.column_stack([columns, -np.eye(r), offset])[::-1]
    solved = solved_for_largest(equations, weights)
    is_constant = (
        ~(columns != np.eye(r, unknowns, n - r)).any(axis=1) & (offset == 0) & (np.arange(r) >= r - n)
    )
    n_constant = r - 1 - int(np.flatnonzero(~is_constant).max(initial=-1))
    return Substitution(names, solved[:, :-1], solved[:, -1], Rw, zw, n_constant)


@np.errstate(all="ignore")  # An unknown may have no information.
def solved_for_largest(equations: Array, weights: Array) -> Array:
    """The unknowns as functions of those that are left free, and of the other variables.

    Args:
        equations: Rows whose products with ``[unknowns; other variables]`` are zero.
        weights: The information on each unknown.
    """
    pivots, rows = eliminate(equations, weights)
    others = [k for k in range(equations.shape[1]) if k not in pivots]
    solved = np.eye(len(weights), equations.shape[1])[:, others]
    solved[pivots] = -back_substitute(rows[:, pivots], rows[:, others])
    return solved

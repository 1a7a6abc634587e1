"""The epochs at which the prior and the data so far determine the whole state, decided exactly.

The directions of unbounded variance start as the null space of the prior. Each measurement removes those
that it sees. The transition carries the rest on, and a noise input whose `Rw` is 0 adds one.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..linalg import exact
from .problem import Problem, once_per_problem
from .transitions import transition

_MOST_NAMES = 6


@dataclass(frozen=True)
class Determinacy:
    """Where the state is determined.

    Attributes:
        predicted, filtered: N each. Whether it is determined before an epoch's measurements, and after them.
        fault: A message that says what is left undetermined, if all the data together are not enough.
    """

    predicted: NDArray[np.bool_]
    filtered: NDArray[np.bool_]
    fault: str | None = None


@once_per_problem
def determinacy_of(case: Problem) -> Determinacy:
    return determinacy_with(case, case.R0, case.A)


def determinacy_with(case: Problem, R0: NDArray[Any], A: NDArray[Any]) -> Determinacy:
    """As `determinacy_of`, where `R0` and `A` may hold exact fractions in place of the case's own numbers."""
    predicted = np.ones(case.n_epochs, bool)
    filtered = np.ones(case.n_epochs, bool)
    empty_slots = np.eye(case.n)[~case.slots(0)]
    unbounded = exact.null_space(exact.residues(np.vstack([R0, empty_slots])))
    for j in range(case.n_epochs):
        if not unbounded.ncols() and case.active is None:
            break
        predicted[j] = not unbounded.ncols()
        unbounded = _unseen(unbounded, A[case.rows(j)])
        filtered[j] = not unbounded.ncols()
        if j < case.n_epochs - 1:
            carried = _carried(case, j, unbounded)
            if carried.rank() < carried.ncols():
                return Determinacy(predicted, filtered, _forgotten(case, j, unbounded, carried))
            unbounded = carried
    if not unbounded.ncols():
        return Determinacy(predicted, filtered)
    size = int(case.slots(-1).sum())
    fault = (
        f"the state is never determined: the prior and all the measurements fix only "
        f"{size - unbounded.ncols()} of its {size} directions and leave {_names(case, unbounded)} free; "
        "add a prior or measurements"
    )
    return Determinacy(predicted, filtered, fault)


def _unseen(directions: Any, rows: NDArray[Any]) -> Any:
    """The combinations of `directions` that none of the `rows` observes."""
    at_once = 2 * directions.nrows()
    for start in range(0, len(rows), at_once):
        if not directions.ncols():
            break
        directions = directions * exact.null_space(exact.residues(rows[start : start + at_once]) * directions)
    return directions


def _carried(case: Problem, j: int, directions: Any) -> Any:
    """The undetermined directions after step j: Φ times `directions`, and the inputs with no prior."""
    Phi, G, Rw, _ = transition(case, j)
    if directions.ncols():
        directions = exact.residues(Phi) * directions
    if Rw.ndim == 1 and not Rw.all():
        directions = exact.side_by_side(directions, exact.residues(G[:, Rw == 0]))
    return directions


def _forgotten(case: Problem, j: int, directions: Any, carried: Any) -> str:
    """The message for a step that loses a direction before the data have determined it."""
    combinations = exact.null_space(carried)
    lost = directions * exact.part(combinations, range(directions.ncols()))
    if not lost.rank():
        return f"Rw: at step {j} the inputs that have no prior are not independent in G; leave one out"
    how = " (M = 0)" if case.M is not None and not case.M[j].all() else ""
    return (
        f"the state at epoch {j} is never determined: neither the prior nor the data fix "
        f"{_names(case, lost)}, and the step from that epoch forgets it{how}; give it a prior"
    )


def _names(case: Problem, directions: Any) -> str:
    involved = np.flatnonzero(exact.pattern(directions).any(axis=1))
    names = [case.parameters[k] for k in involved]
    listed = ", ".join(names[:_MOST_NAMES]) + (", …" if len(names) > _MOST_NAMES else "")
    return listed if len(names) == directions.ncols() else f"a combination of {listed}"

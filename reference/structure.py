"""What follows from the pattern of a case alone, decided exactly: no tolerance is involved."""

from collections.abc import Mapping
from typing import Any

import flint
import numpy as np

from ..cases import exact
from ..cases.case import Case, stored_arrays
from ..cases.errors import InputError
from ..cases.forms import transition


def first_determined(case: Case, arrays: Mapping[str, Any] | None = None) -> int:
    """The first epoch at which the prior and the data so far determine the whole state.

    The directions of unbounded variance start as the null space of the prior. Each measurement removes
    those it sees, and the transition carries the rest on; process noise is finite and adds none. `arrays` may
    give exact fractions in place of the case's own numbers.
    """
    arrays = arrays or stored_arrays(case)
    free = _null_space(exact.residues(arrays["R0"]))
    if not free.ncols():
        return 0
    for j in range(case.n_epochs):
        rows = arrays["A"][case.rows(j)]
        for start in range(0, len(rows), 2 * case.n):
            free = free * _null_space(exact.residues(rows[start : start + 2 * case.n]) * free)
            if not free.ncols():
                return j
        if j < case.n_epochs - 1:
            carried = exact.residues(transition(case, j)[0]) * free
            if carried.rank() < free.ncols():
                lost = _names(case, free * _null_space(carried))
                raise InputError(
                    f"{case.name}: the state at epoch {j} is never determined: neither the prior nor the "
                    f"data fix {lost}, and the step from that epoch forgets it (M = 0); give it a prior"
                )
            free = carried
    raise InputError(
        f"{case.name}: the state is never determined: the prior and all the measurements fix only "
        f"{case.n - free.ncols()} of its {case.n} directions and leave {_names(case, free)} free; "
        "add a prior or measurements"
    )


def y_prior_columns(case: Case) -> list[int]:
    """The columns of `R0` whose elimination gives y's own prior: independent ones of p and x, then y."""
    return [*exact.independent_columns(case.R0[:, : case.q]), *range(case.q, case.n)]


def actual_prior(case: Case) -> tuple[Any, Any] | None:
    """``(R, Ra)`` with ``Λ = R Ra⁻¹`` (Eq. 5-2) and `Ra` square, or ``None`` where Λ is the identity."""
    if case.actual_R0 is None or np.array_equal(case.actual_R0, case.R0) or not case.actual_R0.any():
        return None
    rows = case.actual_R0[case.actual_R0.any(axis=1)]
    columns = exact.independent_columns(rows)
    return case.R0[:, columns], rows[:, columns]


def _null_space(matrix: Any) -> Any:
    basis, size = matrix.nullspace()
    return flint.nmod_mat(basis.nrows(), size, [e for row in basis.tolist() for e in row[:size]], exact.PRIME)


def _names(case: Case, directions: Any) -> str:
    names = [
        name for name, row in zip(case.parameters, directions.tolist(), strict=True) if any(map(int, row))
    ]
    listed = ", ".join(names[:6]) + (", …" if len(names) > 6 else "")
    return listed if len(names) == directions.ncols() else f"a combination of {listed}"

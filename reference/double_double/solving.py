"""Run the memorandum's filter and smoother in double-double."""

from collections.abc import Iterator

import numpy as np

from ...cases.activity import doing
from ...cases.case import Case, stored_arrays
from ...cases.shapes import Array
from ..basis import pivoted
from ..disk import ByEpoch, belongs_on_disk
from ..model import Model
from ..precise import blank_outputs
from ..solution import triangular_roots
from ..srif import filter_and_smooth
from .pairs import DoubleDouble


def solve(case: Case, first: int) -> dict[str, ByEpoch]:
    """Every output, rounded to floats. `first` is the epoch from which the state is determined."""
    outputs = blank_outputs(case, first)
    with np.errstate(all="ignore"):
        for name, j, parts in results(case, first):
            outputs[name][j] = parts[0]
    return outputs


def results(case: Case, first: int) -> Iterator[tuple[str, int, Array]]:
    """The name of an output, an epoch, and the high and low parts of its value there."""
    ops = DoubleDouble()
    on_disk = belongs_on_disk((case.n_epochs, case.n, case.n))
    model = Model(case, stored_arrays(case), ops, on_disk=on_disk)
    with doing(f"{case.name}: the reference", 2 * case.n_epochs - first) as activity:
        for j, outputs in filter_and_smooth(model, first, pivoted):
            for name, value in (outputs | triangular_roots(outputs, ops)).items():
                yield name, j, DoubleDouble.parts_of(value)
            activity.done += 1

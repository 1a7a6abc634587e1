"""Run the memorandum's filter and smoother in double-double."""

from collections.abc import Iterator

import numpy as np

from ...cases.case import Case, stored_arrays
from ...cases.support.arrays import Array
from ...cases.support.progress import doing
from ..arithmetic.double_double import DoubleDouble
from ..measures.true_outputs import blank_outputs, put
from ..srif.model import Model
from ..srif.outputs import filter_and_smooth
from ..srif.pivoting import pivoted
from ..srif.solution import finished
from ..storage.disk import ByEpoch, belongs_on_disk


def solve(case: Case) -> dict[str, ByEpoch]:
    """Every output, rounded to floats."""
    outputs = blank_outputs(case)
    with np.errstate(all="ignore"):
        for name, j, parts in results(case):
            put(outputs, case, name, j, parts[0])
    return outputs


def results(case: Case) -> Iterator[tuple[str, int, Array]]:
    """Yield an output's name, an epoch, and the high and low parts of its value there."""
    on_disk = belongs_on_disk((case.n_epochs, case.n, case.n))
    model = Model(case, stored_arrays(case), DoubleDouble(), on_disk=on_disk)
    with doing(f"{case.name}: the reference", case.n_epochs + model.determinacy.filtered.sum()) as activity:
        for j, outputs in filter_and_smooth(model, pivoted):
            for name, value in finished(outputs, model, j).items():
                yield name, j, DoubleDouble.parts_of(value)
            activity.done += 1

"""Run the memorandum's filter and smoother in double-double."""

from collections.abc import Iterator

import numpy as np

from ...cases.case import Case, stored_arrays
from ...cases.outputs import EVERY_OUTPUT, OUTPUTS
from ...cases.support.arrays import Array
from ...cases.support.progress import doing
from ..arithmetic.double_double import DoubleDouble
from ..batches.windows import window_length
from ..srif.model import Model
from ..srif.outputs import true_outputs
from ..srif.pivoting import pivoted
from ..storage.arriving import Part
from ..storage.disk import belongs_on_disk


def rounded_results(case: Case, wanted: frozenset[str]) -> Iterator[Part]:
    """The `results`, rounded to floats."""
    with np.errstate(all="ignore"):
        for name, part, (high, _) in results(case, wanted):
            yield name, part, high


def results(case: Case, wanted: frozenset[str] = EVERY_OUTPUT) -> Iterator[tuple[str, slice, Array]]:
    """Yield an output's name, a part of its first axis, and the high and low parts of its value there.

    The `wanted` outputs include both roots of each pass that is wanted.
    """
    model = Model(
        case,
        stored_arrays(case),
        DoubleDouble(),
        wanted,
        on_disk=belongs_on_disk((case.n_epochs, case.n, case.n)),
        window=window_length(case, runs=2),
    )
    steps = model.determinacy.filtered.sum() + model.smooths * case.n_epochs
    with doing(f"{case.name}: the reference", steps) as activity:
        for epochs, outputs in true_outputs(model, pivoted):
            for name, parts in outputs.items():
                yield name, OUTPUTS[name].part(case, epochs), parts
            activity.done += epochs.stop - epochs.start

"""Run the memorandum's filter and smoother in double-double."""

from collections.abc import Iterator

import numpy as np

from ...cases.case import Case, stored_arrays
from ...cases.outputs import EVERY_OUTPUT, OUTPUTS
from ...cases.support.arrays import Array
from ...cases.support.progress import doing
from ..arithmetic.double_double import DoubleDouble
from ..batches.windows import window_length
from ..measures.true_outputs import blank_outputs
from ..srif.model import Model
from ..srif.outputs import true_outputs
from ..srif.pivoting import pivoted
from ..storage.disk import ByEpoch, belongs_on_disk


def solve(case: Case, wanted: frozenset[str] = EVERY_OUTPUT, threads: int = 1) -> dict[str, ByEpoch]:
    """The `wanted` outputs, which include both roots of each pass that is wanted, rounded to floats."""
    outputs = blank_outputs(case, wanted=wanted)
    with np.errstate(all="ignore"):
        for name, part, (high, _) in results(case, wanted, threads):
            outputs[name][part] = high
    return outputs


def results(
    case: Case, wanted: frozenset[str] = EVERY_OUTPUT, threads: int = 1
) -> Iterator[tuple[str, slice, Array]]:
    """Yield an output's name, a part of its first axis, and the high and low parts of its value there."""
    model = Model(
        case,
        stored_arrays(case),
        DoubleDouble(),
        wanted,
        on_disk=belongs_on_disk((case.n_epochs, case.n, case.n)),
        window=window_length(case, runs=2),
        has_thread=threads > 1,
    )
    steps = model.determinacy.filtered.sum() + model.smooths * case.n_epochs
    with doing(f"{case.name}: the reference", steps) as activity:
        for epochs, outputs in true_outputs(model, pivoted):
            for name, parts in outputs.items():
                yield name, OUTPUTS[name].part(case, epochs), parts
            activity.done += epochs.stop - epochs.start

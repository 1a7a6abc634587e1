"""Prefetch an epoch's arrays, so that they reach the processor's cache during the step before it."""

from ....cases.support.arrays import Array
from .jit import inlined
from .lanes import prefetch
from .work import LINE, Dynamics, Nominal, Record

_MOST_ENTRIES = 1024


@inlined
def fetch(array: Array, j: int) -> None:
    """Prefetch ``array[j]``, if it exists and is small."""
    size = array.strides[0] >> 3  # From bytes to entries.
    if 0 <= j < len(array) and size <= _MOST_ENTRIES:
        for offset in range(j * size, (j + 1) * size, LINE):
            prefetch(array, offset)


@inlined
def fetch_epoch(out: Record, dynamics: Dynamics, nominal: Nominal, j: int) -> None:
    """Prefetch what epoch `j` reads and writes."""
    fetch(out.covariance, j)
    fetch(out.estimate, j)
    if len(out.sensitivity):
        fetch(out.computed_covariance, j)
        fetch(out.sensitivity, j)
        fetch(out.consider_covariance, j)
        fetch(out.perturbation, j)
        fetch(out.information_root, j)
        fetch(out.covariance_root, j)
    fetch(nominal.X, j)
    fetch(nominal.defect, j)
    fetch(dynamics.Vp, j)

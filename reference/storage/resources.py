"""The memory and the disk that a case's reference and budget need, and whether this machine has them."""

import contextlib
import math
import shutil
from collections.abc import Iterator

from ...cases.case import Case, stored_arrays
from ...cases.outputs import output_shapes
from ...cases.support.memory import LESS_MEMORY, gigabytes, memory_available, memory_for_all
from .disk import NoRoom, belongs_on_disk, scratch_folder
from .size import is_large, largest_array, noise_inputs

_FLOAT_BYTES = 8
_LIBRARY_BYTES = 300e6
_COPIES_OF_THE_LARGEST_ARRAY = 8
_ERRORS_OF_AN_EPOCH = 200
"""Numbers held for each epoch: every run's error in every output and measure, and their summaries."""
_RECORDS_OF_A_STEP = 7
"""Copies of a step's smoother rows that the budget's runs store, with the factors that they share."""


def memory_needed(case: Case, holds_outputs: bool = False) -> float:
    """The rough peak memory in bytes. With `holds_outputs`, every output ends up in memory."""
    shapes = [shape for shape in output_shapes(case).values() if holds_outputs or not belongs_on_disk(shape)]
    entries = sum(map(math.prod, shapes))
    entries += sum(array.size for array in stored_arrays(case).values())
    entries += _COPIES_OF_THE_LARGEST_ARRAY * largest_array(case)
    entries += _ERRORS_OF_AN_EPOCH * case.n_epochs
    return _LIBRARY_BYTES + _FLOAT_BYTES * entries


def disk_needed(case: Case) -> float:
    """The rough size of the temporary files, in bytes."""
    k = noise_inputs(case)
    entries = sum(math.prod(shape) for shape in output_shapes(case).values() if belongs_on_disk(shape))
    entries += _RECORDS_OF_A_STEP * case.n_epochs * k * (k + case.n)
    return _FLOAT_BYTES * entries


def has_room_twice(case: Case) -> bool:
    """Whether there is memory for the reference and the budget in a process each."""
    return 2 * memory_needed(case) < memory_for_all()


def check_room(case: Case, holds_outputs: bool = False) -> None:
    """Refuse a case that will not fit, before any time is spent on it."""
    if not is_large(case):
        return
    needed = memory_needed(case, holds_outputs)
    available = memory_available()
    if needed > available:
        raise NoRoom(f"{_needs(case, needed)} of memory, but there is {gigabytes(available)}; {LESS_MEMORY}")
    folder = scratch_folder()
    free = shutil.disk_usage(folder).free
    if disk_needed(case) > free:
        raise NoRoom(
            f"{_needs(case, disk_needed(case))} of temporary files, but {folder} has {gigabytes(free)}; "
            "set TMPDIR to a folder with more room, or use fewer epochs or states"
        )


@contextlib.contextmanager
def memory_errors_reported(case: Case) -> Iterator[None]:
    """Turn running out of memory into a message."""
    try:
        yield
    except MemoryError:
        raise NoRoom(f"{case.name}: srifcheck ran out of memory; {LESS_MEMORY}") from None


def _needs(case: Case, size: float) -> str:
    sizes = f"states: {case.n:,}; epochs: {case.n_epochs:,}; rows: {len(case.z):,}"
    return f"{case.name} ({sizes}) needs about {gigabytes(size)}"

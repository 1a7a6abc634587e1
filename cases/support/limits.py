"""Size limits, checked before anything of that size is allocated."""

import math
from collections.abc import Iterable, Mapping, Sequence

from .errors import InputError
from .memory import LESS_MEMORY, gigabytes, memory_left

MAX_STATES = 2_000
MAX_EPOCHS = 1_000_000
MAX_ROWS = 10_000_000
MAX_ENTRIES = 100_000_000
"""Numbers in any one array, of a case or of a result."""
MAX_FILE_ENTRIES = 1_000_000_000
MAX_TEXT_BYTES = 1_000_000_000
MAX_DIMENSIONS = 32

_FLOAT_BYTES = 8
_FEWEST_ENTRIES_TO_WEIGH = 1_000_000

_ENTRIES_OF = {
    **dict.fromkeys(("z", "sigma", "actual_sigma", "epoch"), MAX_ROWS),
    **dict.fromkeys(("R0", "P0", "actual_R0"), MAX_STATES**2),
    **dict.fromkeys(("z0", "x0", "sigma0"), MAX_STATES),
}


def check_size(what: str, size: int, limit: int) -> None:
    """Refuse a `size` above `limit`. The message starts with `what`, which says what was counted."""
    if size > limit:
        shown = f"{size:,}" if size < 10**18 else "over 1e18"
        raise InputError(f"{what} is {shown}, beyond the limit of {limit:,}")


def check_shapes(shapes: Mapping[str, Sequence[int]]) -> None:
    """Refuse arrays from their `shapes`, by key. A file's headers give these before any array is read."""
    for key, shape in shapes.items():
        if min(shape, default=0) < 0 or len(shape) > MAX_DIMENSIONS:
            raise InputError(f"{key}: {tuple(shape)!s:.60} is not a possible shape")
        limit = _ENTRIES_OF.get(key, MAX_ENTRIES)
        check_size(f"{key}: the number of entries", math.prod(shape), limit)
        check_size(f"{key}: the longest dimension", max(shape, default=0), MAX_ENTRIES)
    check_size("the number of entries in all", sum(map(math.prod, shapes.values())), MAX_FILE_ENTRIES)


def check_memory(shapes: Iterable[Sequence[int]]) -> None:
    """Refuse arrays of these `shapes`, before they are made, if there is too little memory to check them."""
    sizes = list(map(math.prod, shapes))
    entries = sum(sizes)
    needed = _FLOAT_BYTES * (entries + max(sizes, default=0))  # Any one array may have to be copied.
    if entries >= _FEWEST_ENTRIES_TO_WEIGH and needed > (available := memory_left()):
        raise InputError(
            f"its {entries:,} numbers need about {gigabytes(needed)} of memory, but there is "
            f"{gigabytes(available)}; {LESS_MEMORY}"
        )

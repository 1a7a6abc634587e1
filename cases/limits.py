"""Size limits, checked before anything of that size is allocated."""

from .errors import InputError

MAX_STATES = 2_000
MAX_EPOCHS = 1_000_000
MAX_ROWS = 10_000_000
MAX_ENTRIES = 100_000_000
"""Numbers in any one array, of a case or of a result."""


def check_size(what: str, size: int, limit: int) -> None:
    if size > limit:
        raise InputError(f"{what} is {size:,}, beyond the limit of {limit:,}")

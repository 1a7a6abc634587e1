"""What a reader raises for a damaged file, and for a value that is neither numbers nor text."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from ..support.errors import InputError


class UnreadableValue(InputError):
    """The value of `key` is of a kind that no case or result holds, such as a cell array."""

    def __init__(self, key: str, cause: str) -> None:
        super().__init__(f"{key}: {cause}")
        self.key = key


@contextmanager
def parsing(kind: str) -> Iterator[None]:
    """Report any exception as damage. NumPy, SciPy and h5py do not list those that bad bytes can cause.

    Args:
        kind: What the file should be, such as ``"a MATLAB file"``.
    """
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        cause = f"{str(error) or type(error).__name__:.200}"
        raise InputError(f"is truncated, damaged or not {kind} ({cause})") from error

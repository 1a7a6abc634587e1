"""Turn whatever a library raises on a damaged file into one message."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from ..support.errors import InputError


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

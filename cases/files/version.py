"""The version of the file formats. Readers check it first, since a newer file may hold anything."""

from typing import Any

import numpy as np

from ..support.arrays import numbers
from ..support.errors import InputError

FIRST_VERSION = 1
"""Of a result, and of a case that has none of the `features`."""
FORMAT_VERSION = 2


def check_version(value: Any) -> None:
    """Refuse a file unless the `value` of its ``format_version`` is one that can be read."""
    version = numbers("format_version", value)
    whole = version.size == 1 and version.item().is_integer() and np.asarray(value).dtype != bool
    if not whole or version.item() < 1:
        raise InputError(f"format_version: must be one whole number; the current version is {FORMAT_VERSION}")
    if version.item() > FORMAT_VERSION:
        raise InputError(
            f"format_version: is {version.item():g}, a newer format than this srifcheck reads "
            f"({FORMAT_VERSION}); upgrade srifcheck"
        )

"""Make the calls of a log on a `Recorder`."""

import os
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..files.paths import PathLike, naming
from ..support.errors import Caveat, InputError
from .log import Record, read_records
from .recorder import Recorder
from .result import OF_A_STATE


def read_log(path: PathLike) -> Recorder:
    """A recorder that has been given the calls in a log, so that its `case` and `write` can be used.

    Args:
        path: The log.

    Raises:
        InputError: A record is wrong. The message has its line, the argument and the cause.

    Warns:
        Caveat: The last record is cut short, or the filter's outputs have turned to NaN. The log is read
            up to there.
    """
    with naming(path):
        records = read_records(path)
        latest = next(records)
        try:
            recorder = Recorder(**latest.arguments)
        except InputError as error:
            raise latest.located(error) from None
        for record in records:
            try:
                getattr(recorder, record.call)(**record.arguments)
            except InputError as error:
                if not _has_diverged(latest, record):
                    raise record.located(error) from None
                text = f"the filter's outputs at line {latest.line} are not finite, so the rest is not read"
                warnings.warn(f"{os.fspath(path)}: {text}", Caveat, stacklevel=2)
                break
            latest = record
    return recorder


def _has_diverged(latest: Record, following: Record) -> bool:
    """A NaN in a filter's outputs spreads to all that it logs later. That is a failure, and not a bad log."""
    outputs = [value for key, value in latest.arguments.items() if key in ("state", *OF_A_STATE)]
    return not _are_finite(outputs) and not _are_finite(following.arguments.values())


def _are_finite(values: Iterable[Any]) -> bool:
    return all(np.isfinite(value).all() for value in values if isinstance(value, np.ndarray))

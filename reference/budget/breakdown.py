"""The epoch from which a filter has no digit left. Nothing later is judged by it, so nothing later runs."""

import threading
from typing import Any

import numpy as np

from ...cases.outputs import OUTPUTS
from ...cases.support.arrays import Array
from ..arithmetic.noisy import NO_DIGIT
from .runs import Key

_ENTRIES = Key("covariance", "entries")
_THIN = Key("covariance_root", "thin")


def lost_epochs(errors: dict[Key, Array]) -> Any:
    """Once a filter's covariance has no digit, if only in one direction, all its later gains are wrong.

    `errors` goes by epoch. If it is a smoother's alone, nothing is lost.
    """
    if _ENTRIES not in errors:
        return np.False_
    lost = errors[_ENTRIES] >= NO_DIGIT
    lost[1:] |= errors[_THIN][:-1] >= NO_DIGIT
    return np.logical_or.accumulate(lost)


class BreakdownWatch:
    """Watches the runs of every variant of one algorithm.

    Attributes:
        nominal: Which of the runs have plain noise.
        epoch: The earliest at which any variant has been seen to be lost, or else the number of epochs.
    """

    def __init__(self, n_epochs: int, nominal: slice) -> None:
        self.nominal = nominal
        self.epoch = n_epochs
        self._n_epochs = n_epochs
        self._lock = threading.Lock()

    @property
    def has_happened(self) -> bool:
        return self.epoch < self._n_epochs

    def is_reached(self, errors: dict[Key, Array], epochs: slice) -> bool:
        """Whether to stop, now that `errors`, by run and epoch, has been filled in at `epochs`.

        A run that is still to come counts as having no error, so a collapse is never seen too early.
        """
        if _ENTRIES not in errors or _THIN not in errors:
            return False
        span = slice(epochs.start, epochs.stop + 1)
        so_far = {}
        for key in (_ENTRIES, _THIN):
            measured = np.nan_to_num(errors[key][self.nominal, span], posinf=np.inf)
            so_far[key] = np.sqrt((measured**2).mean(axis=0))
        lost = lost_epochs(so_far)
        if lost.any():
            with self._lock:
                self.epoch = min(self.epoch, span.start + int(lost.argmax()))
        return self.has_happened and epochs.stop >= self.epoch

    def completed(self, errors: dict[Key, Array]) -> dict[Key, Array]:
        """`errors`, infinite where the runs were stopped: in the filter from here on, and in the smoother."""
        if not self.has_happened:
            return errors
        completed = {}
        for key, by_run in errors.items():
            if not OUTPUTS[key.output].is_smoothed:
                completed[key] = by_run.copy()
                completed[key][:, self.epoch :] = np.inf
            for output in OUTPUTS.values():
                if output.smooths == key.output and (key.way == "entries" or output.has_thin_measure):
                    completed[Key(output.name, key.way)] = np.full_like(by_run, np.inf)
        return completed

"""One epoch of a recorded run, and the store that keeps a long run's epochs out of memory."""

import os
import pickle
import tempfile
import weakref
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import IO, Any

import numpy as np

from ..support.arrays import Array
from ..support.errors import InputError

Outputs = dict[str, Array]

_MOST_NUMBERS_IN_MEMORY = 1_000_000
_OVERHEAD_OF_AN_EPOCH = 500
"""The Python objects of one epoch take as much memory as this many numbers."""


@dataclass
class RecordedEpoch:
    """A time update, the m measurements after it, and the filter's outputs. The filter then has n states.

    Attributes:
        states: Their n names.
        Phi: n × the number of states before. The first epoch's is not used.
        G, Rw: n×n_w and n_w. The independent noise inputs of the time update, and 1/σ of each.
        nominal: n. The nominal state, or zeros if it is not recorded.
        H, prefit: m×n and m.
        R: m×m, or its diagonal if the errors are independent.
        before, after: The outputs before and after the measurements. `before` is ``None`` where no time
            update was recorded, and `after` where the filter took no measurement.
        resets: What was added to the nominal after these measurements, each n.
        resumed: The `estimate` and `covariance` that the filter went on from, as it held them, if they are
            given and do not follow from the epoch before.
    """

    states: tuple[str, ...]
    Phi: Array
    G: Array
    Rw: Array
    nominal: Array
    H: Array
    R: Array
    prefit: Array
    before: Outputs | None = None
    after: Outputs | None = None
    resets: list[Array] = field(default_factory=list)
    resumed: Outputs | None = None

    @staticmethod
    def standstill(states: tuple[str, ...], nominal: Array) -> "RecordedEpoch":
        """An epoch whose time update changes nothing, and that has no measurements yet."""
        n = len(states)
        return RecordedEpoch(
            states=states,
            Phi=np.eye(n),
            G=np.zeros((n, 0)),
            Rw=np.zeros(0),
            nominal=nominal,
            H=np.zeros((0, n)),
            R=np.zeros(0),
            prefit=np.zeros(0),
        )

    @property
    def outputs(self) -> Outputs | None:
        """What the filter had at the end of the epoch, if it said."""
        return self.before if self.after is None else self.after


class Epochs:
    """The epochs of a run, in order. Only the `last` can change, and older ones move to a temporary file."""

    def __init__(self, first: RecordedEpoch) -> None:
        self.first = first
        self._recent = [first]
        self._numbers = 0
        self._length = 1
        self._file: IO[bytes] | None = None
        self._starts: list[int] = []

    @property
    def last(self) -> RecordedEpoch:
        return self._recent[-1]

    def append(self, epoch: RecordedEpoch) -> None:
        self._numbers += _OVERHEAD_OF_AN_EPOCH + 4 * self.last.Phi.size + self.last.H.size + self.last.R.size
        if self._numbers > _MOST_NUMBERS_IN_MEMORY:
            self._move_to_disk()
        self._recent.append(epoch)
        self._length += 1

    def __len__(self) -> int:
        return self._length

    def __iter__(self) -> Iterator[RecordedEpoch]:
        for start in self._starts:
            assert self._file is not None
            self._file.seek(start)
            yield from pickle.load(self._file)
        yield from self._recent

    def __getstate__(self) -> dict[str, Any]:
        """An open file cannot be copied or pickled, so a copy starts with every epoch in memory."""
        return vars(self) | {"_recent": list(self), "_file": None, "_starts": []}

    def _move_to_disk(self) -> None:
        try:
            if self._file is None:
                self._file = tempfile.TemporaryFile()  # noqa: SIM115
                weakref.finalize(self, self._file.close)
            start = self._file.seek(0, os.SEEK_END)
            pickle.dump(self._recent, self._file, pickle.HIGHEST_PROTOCOL)
            self._file.flush()
        except OSError as error:
            raise InputError(f"the run cannot be kept in {tempfile.gettempdir()}: {error.strerror}") from None
        self._starts.append(start)
        self._recent = []
        self._numbers = 0

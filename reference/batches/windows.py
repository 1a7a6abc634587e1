"""Gather a recursion's epochs into batches, and lay the batches' outputs out by epoch again."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...cases.case import Case
from ...cases.model.determinacy import Determinacy
from ...cases.outputs import OUTPUTS, Index
from ...cases.support.arrays import Shape
from ..arithmetic.protocol import Arithmetic, Numbers
from .joining import Record

_ENTRIES_OF_A_WINDOW = 50_000


class Batch(NamedTuple):
    """The `outputs` of some `epochs`, which rise, in the arithmetic `ops` over that many."""

    epochs: list[int]
    ops: Arithmetic
    outputs: dict[str, Numbers]


Window = list[Batch]
"""Neighbouring epochs, each in one batch. An output that one has, all have that define it."""


def window_length(case: Case, runs: int) -> int:
    """How many epochs of so many `runs` make arrays that are worth a call, and still fit a fast cache."""
    per_epoch = runs * case.n * max(case.n, len(case.z) // case.n_epochs)
    return max(_ENTRIES_OF_A_WINDOW // per_epoch, 1)


def windows(
    records: Iterable[tuple[int, Record]], length: int, determinacy: Determinacy
) -> Iterator[dict[int, Record]]:
    """The `records` by epoch, up to `length` at a time. A window ends where other outputs become defined."""
    is_predicted = determinacy.predicted.tolist()
    window: dict[int, Record] = {}
    latest = 0
    for j, record in records:
        if window and (abs(j - latest) > 1 or is_predicted[j] != is_predicted[latest]):
            yield window
            window = {}
        window[j] = record
        latest = j
        if len(window) == length:
            yield window
            window = {}
    if window:
        yield window


def grouped(epochs: Iterable[int], kind: Callable[[int], Hashable]) -> list[list[int]]:
    """The `epochs` of each `kind`, in rising order."""
    groups: dict[Hashable, list[int]] = {}
    for j in sorted(epochs):
        groups.setdefault(kind(j), []).append(j)
    return list(groups.values())


def rows_of(case: Case, epochs: Any) -> NDArray[np.intp]:
    """For each of the `epochs`, which have equally many rows, the numbers of those."""
    first = case.rows(int(epochs[0]))
    return case.epoch.searchsorted(epochs)[:, None] + np.arange(first.stop - first.start)


def laid_out(window: Window, case: Case, names: frozenset[str]) -> tuple[slice, dict[str, NDArray[Any]]]:
    """A window's epochs, and its outputs among `names`: each by run, and then as a result has it."""
    span = slice(min(batch.epochs[0] for batch in window), max(batch.epochs[-1] for batch in window) + 1)
    arrays = {}
    for epochs, ops, outputs in window:
        for name in filter(names.__contains__, outputs):
            output = OUTPUTS[name]
            values = ops.by_run(outputs[name])
            own_shape: Shape = values.shape[values.ndim - len(output.axes) :]
            part = output.part(case, span)
            shape = (len(values), part.stop - part.start, *own_shape)
            if len(window) == 1:
                arrays[name] = values.reshape(shape)
                continue
            if name not in arrays:
                arrays[name] = np.empty(shape, values.dtype)
            places = rows_of(case, epochs) if output.index is Index.ROW else np.array(epochs)
            arrays[name][:, places - part.start] = values
    return span, arrays

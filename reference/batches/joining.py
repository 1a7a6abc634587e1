"""Join the arrays of several epochs, or split them again, wherever they lie in a record.

A record is an array, or a dataclass, dictionary or tuple of records. Anything else is the same at each epoch.
"""

import itertools
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, TypeVar

from ..arithmetic.protocol import Arithmetic

Record = TypeVar("Record")


def layout(record: Any) -> Hashable:
    """What two records must share to be joined."""
    if hasattr(record, "shape"):
        return record.shape
    if isinstance(record, list):
        return tuple(record)
    parts = _parts(record)
    return record if parts is None else (type(record), *map(layout, parts))


def joined(records: Sequence[Record], ops: Arithmetic) -> Record:
    """One record for all these epochs."""
    first: Any = records[0]
    if len(records) == 1:
        return first
    if hasattr(first, "shape"):
        arrays: Any = records
        joined_array: Any = ops.joined(arrays)
        return joined_array
    if _parts(first) is None:
        return first
    by_part = zip(*(_parts(record) or () for record in records), strict=True)
    return _made_of([joined(parts, ops) for parts in by_part], like=first)


def split(record: Any, ops: Arithmetic, count: int) -> Iterable[Any]:
    """A record for each of the `count` epochs that `ops` works on."""
    if count == 1:
        return [record]
    if hasattr(record, "shape"):
        return ops.split(record)
    parts = _parts(record)
    if parts is None:
        return itertools.repeat(record, count)
    by_part = [split(part, ops, count) for part in parts]
    if all(isinstance(part, itertools.repeat) for part in by_part):
        return itertools.repeat(record, count)
    by_epoch = zip(*by_part, strict=True)
    return [_made_of(parts, like=record) for parts in by_epoch]


def _parts(record: Any) -> Iterable[Any] | None:
    if hasattr(record, "__dataclass_fields__"):
        return vars(record).values()
    if isinstance(record, dict):
        return record.values()
    return record if isinstance(record, tuple) else None


def _made_of(parts: Sequence[Any], like: Any) -> Any:
    if isinstance(like, dict):
        return dict(zip(like, parts, strict=True))
    return tuple(parts) if type(like) is tuple else type(like)(*parts)

"""The size that a filter is compiled for, and its place in a case's name."""

import numbers
import re
from dataclasses import dataclass

import numpy as np

from ..case import Case
from ..support.errors import InputError
from ..support.limits import MAX_STATES, check_size

MAX_FIXED_ROWS = 2_000
_COUNT = "[1-9][0-9]{0,8}"
_SIZED_NAME = re.compile(rf"(.+)-(?:({_COUNT})x({_COUNT})|({_COUNT})-states|({_COUNT})-rows)")


@dataclass(frozen=True)
class Size:
    """The number of states, and of rows in each epoch that has any. ``None`` leaves a number free."""

    states: int | None = None
    rows: int | None = None

    def __str__(self) -> str:
        states = f"{self.states} state{'s' * (self.states > 1)}" if self.states else ""
        rows = f"{self.rows} row{'s' * (self.rows > 1)} an epoch" if self.rows else ""
        return " and ".join(filter(None, (states, rows))) or "any size"

    def fits(self, case: Case) -> bool:
        if self.states not in (None, case.n):
            return False
        return self.rows is None or bool(np.isin(np.bincount(case.epoch), (0, self.rows)).all())

    def typical_entries(self) -> int:
        """Roughly how many numbers a case of this size holds: Φ, G, A and `corr` at six epochs."""
        n = self.states or 0
        m = self.rows or 0
        return 6 * (2 * n * n + m * n + m * m)

    def overridden_by(self, other: "Size") -> "Size":
        return Size(other.states or self.states, other.rows or self.rows)

    def name_of(self, name: str) -> str:
        """What the library case `name` is called at this size."""
        if self.states and self.rows:
            return f"{name}-{self.states}x{self.rows}"
        return f"{name}-{self.states}-states" if self.states else f"{name}-{self.rows}-rows"


ANY_SIZE = Size()


def checked_size(states: object, rows: object, owner: str = "") -> Size:
    """The size that a user gives. A message about it starts with `owner`, if there is one."""
    prefix = f"{owner}: " if owner else ""
    return Size(_count(f"{prefix}states", states, MAX_STATES), _count(f"{prefix}rows", rows, MAX_FIXED_ROWS))


def split_name(name: str) -> tuple[str, Size]:
    """The inverse of `Size.name_of`. Any other name is returned whole, with no size."""
    if (match := _SIZED_NAME.fullmatch(name)) is None:
        return name, ANY_SIZE
    states = match[2] or match[4]
    rows = match[3] or match[5]
    return match[1], Size(int(states) if states else None, int(rows) if rows else None)


def _count(what: str, value: object, limit: int) -> int | None:
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < 1:
        raise InputError(f"{what}: must be a whole number of 1 or more, not {value!r}")
    check_size(f"{what}: the number", int(value), limit)
    return int(value)

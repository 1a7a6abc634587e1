"""The dates of an SP3 file's epoch lines.

Some producers round a time and forget to carry, and so write 16:60 for 17:00, or 0 January for 31 December.
Others carry and forget to clear: their midnight between 6 and 7 July is 24:00 on the 7th. Only the epochs
on either side can tell those two apart.
"""

import calendar
import re
from datetime import datetime, timedelta
from itertools import pairwise
from statistics import median_low
from typing import NamedTuple

from ..support.errors import InputError

Line = tuple[int, str]
"""A line's number and text."""
Epoch = tuple[datetime, float]
"""The minute and the seconds since, which stand apart because UTC has a 61st."""

_FIELDS = re.compile(r"\*\s+(\d{4})" + r"\s+(\d\d?)" * 4 + r"\s+(\d\d?(?:\.\d*)?|\.\d+)", re.ASCII)
_DAYS_OF_LEAP_SECONDS = ((6, 30), (12, 31))


class _Reading(NamedTuple):
    """What a line says, with a field that is out of its range either `carried` over or just `cleared`."""

    carried: Epoch
    cleared: Epoch
    rolls_over: bool


def read_epochs(lines: list[Line], has_leap_seconds: bool) -> list[Epoch]:
    """The epoch of each line. One that rolls over must fall between its neighbours.

    Args:
        lines: The file's epoch lines, in their order.
        has_leap_seconds: Whether its time system has a 23:59:60.
    """
    readings = [_reading(line, has_leap_seconds) for line in lines]
    carried = [instant(reading.carried) for reading in readings]
    intervals = [later - earlier for earlier, later in pairwise(carried) if later > earlier]
    usual = median_low(intervals or [timedelta(0)])
    epochs: list[Epoch] = []
    for k, reading in enumerate(readings):
        before = [instant(epoch) for epoch in epochs[-1:]]
        after = carried[k + 1 : k + 2]
        choices = (reading.carried, reading.cleared)
        merits = [_merit(instant(epoch), before, after, usual) for epoch in choices]
        epochs.append(choices[merits.index(max(merits))])
    for k, (number, text) in enumerate(lines):
        around = [instant(epoch) for epoch in epochs[max(k - 1, 0) : k + 2]]
        if readings[k].rolls_over and around != sorted(around):
            raise InputError(f"line {number}: {text[:40]!r} is not a date and time between its neighbours")
    return epochs


def instant(epoch: Epoch) -> datetime:
    """An `epoch` as one value, to a microsecond. A leap second reads as the second after it."""
    minute, seconds = epoch
    return minute + timedelta(seconds=seconds)


def spelled(time: datetime) -> str:
    """A `time` as messages give it and ``--start`` takes it, such as ``2015-05-05T01:30``."""
    return time.isoformat(timespec="auto" if time.second or time.microsecond else "minutes")


def _merit(time: datetime, before: list[datetime], after: list[datetime], usual: timedelta) -> list[bool]:
    """Whether `time` is in order, then whether it is the `usual` interval from each neighbour that it has."""
    intervals = [time - other for other in before] + [other - time for other in after]
    is_in_order = all(interval > timedelta(0) for interval in intervals)
    return [is_in_order, *(abs(interval - usual) < timedelta(milliseconds=1) for interval in intervals)]


def _reading(line: Line, has_leap_seconds: bool) -> _Reading:
    number, text = line
    match = _FIELDS.fullmatch(text)
    if not match or not _is_nearly_a_date(*map(float, match.groups())):
        raise InputError(f"line {number}: {text[:40]!r} is not a date and time")
    year, month, day, hour, minute = map(int, match.groups()[:5])
    seconds = float(match[6])
    date = datetime(year + (month == 13), 1 if month == 13 else month, 1) + timedelta(days=day - 1)
    is_last_minute = (month, day) in _DAYS_OF_LEAP_SECONDS and (hour, minute) == (23, 59)
    seconds_in_minute = 61 if has_leap_seconds and is_last_minute else 60
    extra_minute, seconds = divmod(seconds, seconds_in_minute)
    carried = date + timedelta(hours=hour, minutes=minute + extra_minute)
    cleared = date + timedelta(hours=hour % 24, minutes=minute % 60)
    rolls_over = carried.timetuple()[:5] != (year, month, day, hour, minute)
    return _Reading((carried, seconds), (cleared, seconds), rolls_over)


def _is_nearly_a_date(
    year: float, month: float, day: float, hour: float, minute: float, second: float
) -> bool:
    """A lost carry leaves a field just one step outside its range."""
    if not (1900 <= year < 9999 and hour <= 24 and minute <= 60 and second < 61):
        return False
    if month == 13:
        return day <= 1
    return 1 <= month <= 12 and day <= calendar.monthrange(int(year), int(month))[1] + 1

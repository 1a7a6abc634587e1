"""Numbers and times as spreadsheets show them, with a decimal point or a decimal comma."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime
from decimal import Decimal

from ...support.errors import InputError
from ..text import number

_MISSING = {"", "nan", "na", "n/a", "#n/a", "#nv", "<na>", "null", "none", "missing"}
_NAMES = {".": "point", ",": "comma"}
_OTHER_MARK = {".": ",", ",": "."}
_AS_TEXT = re.compile(r"""="(.*)"|'(.*)""")
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{other} '’])\d{{3}}(\1\d{{3}})*([{mark}]\d*)?", re.ASCII)
    for mark, other in _OTHER_MARK.items()
}
_DATE = re.compile(
    r"(\d{4})[-/](\d\d)[-/](\d\d)(?:([T ]\d\d:\d\d(?::\d\d)?)((?<=:\d\d:\d\d)[.,]\d+)? ?(Z|UTC|[+-][\d:]+)?)?"
)
_ORIGIN = datetime(2000, 1, 1, tzinfo=UTC)


def is_missing(cell: str) -> bool:
    """Whether a `cell` is empty, or has one of the usual words for no value."""
    return cell.lower() in _MISSING


def looks_like_a_number(cell: str) -> bool:
    """Whether a `cell` is a number with either decimal mark."""
    return any(_value(_bare(cell), mark) is not None for mark in _NAMES)


def decimal_mark(cells: Iterable[str], separator: str) -> str | None:
    """The mark of the first of the `cells` that can be read in only one way, or else the usual one, if any.

    A cell such as ``1,234`` settles nothing. Spreadsheets use the `separator` ``;`` with a decimal comma.
    """
    undecided = set()
    for cell in map(_bare, cells):
        if match := _EITHER_WAY.fullmatch(cell):
            undecided.add(match[1])
        elif "." in cell or "," in cell:
            marks = [mark for mark in _NAMES if _value(cell, mark) is not None]
            if marks:
                return marks[0]
    usual = "," if separator == ";" else "."
    return usual if undecided <= {usual} else None


def value_of(cell: str, mark: str | None) -> float:
    """The finite number in a `cell`, of a file whose `decimal_mark` is `mark`."""
    text = _bare(cell)
    either_way = _EITHER_WAY.fullmatch(text)
    if either_way and either_way[1] != mark:
        raise InputError(
            f"{cell!r} is ambiguous: its {_NAMES[either_way[1]]} may mark decimals or thousands; save the "
            "numbers in scientific format, with one decimal mark throughout"
        )
    value = _value(text, mark or ".")
    if value is None:
        raise InputError(_why_no_number(cell, mark or "."))
    if not abs(value) < float("inf"):
        raise InputError(f"{cell!r:.40} is not a finite number")
    return value


def instant_of(cell: str, mark: str | None) -> tuple[str, Decimal]:
    """The kind of time in a `cell`, and a number that puts times of that kind in order, without rounding."""
    date = _DATE.fullmatch(cell)
    if date is None:
        if is_missing(cell):
            raise InputError("has no value, though the row has a residual; give every row its time")
        if not looks_like_a_number(cell):
            raise InputError(f"{cell!r:.40} is neither a number nor a date such as 2025-01-31 12:00:00.5")
        value = value_of(cell, mark)
        digits = _bare(cell).replace(mark or ".", ".")
        return "a number", Decimal(digits if re.fullmatch(r"[+-]?\d+\.?\d*", digits) else repr(value))
    year, month, day, clock, fraction, zone = date.groups("")
    try:
        moment = datetime.fromisoformat(f"{year}-{month}-{day}{clock}{zone.replace('UTC', 'Z')}")
    except ValueError as error:
        raise InputError(f"{cell!r:.40} is not a date: {error}") from None
    seconds = (moment.replace(tzinfo=moment.tzinfo or UTC) - _ORIGIN).total_seconds()
    kind = "a date with a time zone" if zone else "a date without a time zone"
    return kind, int(seconds) + Decimal(f"0.{fraction[1:]}")


def _bare(cell: str) -> str:
    """Without what makes a spreadsheet keep a number as text, and with a plain minus sign."""
    match = _AS_TEXT.fullmatch(cell)
    text = (match[1] or match[2] or "") if match else cell
    return text.replace("−", "-")


def _value(text: str, mark: str) -> float | None:
    if grouped := _GROUPED[mark].fullmatch(text):
        text = text.replace(grouped[1], "")
    return None if _OTHER_MARK[mark] in text else number(text.replace(mark, "."))


def _why_no_number(cell: str, mark: str) -> str:
    if not cell:
        return "is empty, though the row has a residual; a zero is written as 0"
    if looks_like_a_number(cell):
        other = _NAMES[_OTHER_MARK[mark]]
        return f"{cell!r:.40} has a decimal {other}, but earlier numbers have a decimal {_NAMES[mark]}"
    return f"{cell!r:.40} is not a number; every column below the header holds plain numbers, without units"

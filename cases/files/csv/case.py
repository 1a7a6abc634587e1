"""A table of partials and residuals, as spreadsheets save it: a case with a constant state and no prior."""

import dataclasses
import itertools
import json
import math
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import numpy as np

from ...support.errors import InputError
from ...support.limits import check_memory, check_shapes
from ..paths import PathLike, naming, opened
from ..text import decoded
from .columns import Columns, columns_of, key_of
from .doubts import column_caveats, zero_sigma_caveats
from .numbers import decimal_mark, instant_of, is_missing, looks_like_a_number, value_of
from .table import Row, Table, table_in

T = TypeVar("T")
_IF_AN_INDEX = " (in pandas, to_csv(index=False))"
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_csv(path: PathLike) -> tuple[dict[str, Any], list[str]]:
    """The keys of the case in the file at `path`, and the caveats about its columns."""
    with naming(path), opened(path) as file:
        if file.read(4) in _WORKBOOK_MARKS:
            raise InputError("is a workbook, not text; save its sheet as CSV")
        file.seek(0)
        table = table_in(decoded(file))
        if table is None:
            raise InputError(
                "has no header row with a column named residual or z; name the columns, as in "
                "'residual,sigma,bias,drift', with commas, semicolons or tabs between them"
            )
        table.check_title()
        line, names = table.header
        try:
            columns = columns_of(names)
        except InputError as error:
            raise InputError(f"line {line}: {error}") from None
        rows = list(table.rows())
        _check_widths(rows, columns, table.separator)
        _check_unnamed(rows, columns)
        notes = _columns_of_notes(rows, columns)
        caveats = [
            f"{columns.label(place)} holds only words, and is left out. Delete it, or give it numbers"
            for place in notes
        ]
        columns = dataclasses.replace(columns, partials=[i for i in columns.partials if i not in notes])
        keys = _keys(table, rows, columns)
    is_measured = ~np.isnan(keys["z"])
    caveats += column_caveats(columns, keys["A"][is_measured])
    if "sigma" in keys:
        caveats += zero_sigma_caveats(columns, _measured(rows, columns), keys["sigma"][is_measured])
    return keys, caveats


def columns_at_start(head: bytes) -> Columns | None:
    """The columns of a file that starts with `head`, or ``None`` if it is plainly some other table.

    Raises:
        InputError: It looks like a case, but has a fault.
    """
    text = head.decode(json.detect_encoding(head), errors="replace")
    table = table_in(text.replace("\r\n", "\n").replace("\r", "\n"))
    if table is None:
        return None
    _, names = table.header
    rows = [cells for _, cells in itertools.islice(table.rows(), 100)]
    if not any(name and key_of(name) is None for name in names):
        return None
    columns = columns_of(names)
    partials = (cells[place] for cells in rows for place in columns.partials if place < len(cells))
    return columns if not rows or any(map(looks_like_a_number, partials)) else None


def _columns_of_notes(rows: list[Row], columns: Columns) -> list[int]:
    """Those with words, such as a station's name, and never a number. Some partials must be left."""
    notes = [place for place in columns.partials if _are_words(cells[place] for _, cells in rows)]
    return notes if len(notes) < len(columns.partials) else []


def _are_words(cells: Iterable[str]) -> bool:
    has_word = False
    for cell in itertools.filterfalse(is_missing, cells):
        if not cell[0].isalpha() or looks_like_a_number(cell):
            return False
        has_word = True
    return has_word


def _measured(rows: list[Row], columns: Columns) -> list[Row]:
    """The `rows` that have a residual."""
    return [(line, cells) for line, cells in rows if not is_missing(cells[columns.keys["z"]])]


def _keys(table: Table, rows: list[Row], columns: Columns) -> dict[str, Any]:
    shapes = {"z": (len(rows),), "A": (len(rows), len(columns.partials))}
    check_shapes(shapes)
    check_memory(shapes.values())
    mark = decimal_mark((cell for _, cells in rows for cell in cells), table.separator)
    residual = columns.keys["z"]
    measured = _measured(rows, columns)
    if not measured:
        raise InputError(f"line {table.header[0]}: no row below this header has a residual")

    # A row without a residual gives nothing but its epoch, if it has one.
    when = columns.keys.get("epoch", columns.keys.get("time"))
    if when is None:
        rows = measured
    else:
        rows = [row for row in rows if not (is_missing(row[1][residual]) and is_missing(row[1][when]))]
    is_measured = np.array([not is_missing(cells[residual]) for _, cells in rows])

    def numbers_at(place: int, read: Callable[[str, str | None], float] = value_of) -> Any:
        values = np.full(len(rows), math.nan)
        values[is_measured] = _column(measured, columns, place, lambda cell: read(cell, mark))
        return values

    keys = {"z": numbers_at(residual), "parameters": [columns.names[place] for place in columns.partials]}
    keys["A"] = np.column_stack([numbers_at(place) for place in columns.partials])
    if "sigma" in columns.keys:
        keys["sigma"] = numbers_at(columns.keys["sigma"], _sigma)
    if "epoch" in columns.keys:
        keys["epoch"] = _column(rows, columns, columns.keys["epoch"], lambda cell: _epoch(cell, mark))
    if "time" in columns.keys:
        keys["time"] = _times_in_order(rows, columns, mark)
    return keys


def _column(rows: list[Row], columns: Columns, place: int, read: Callable[[str], T]) -> list[T]:
    values = []
    for line, cells in rows:
        try:
            values.append(read(cells[place]))
        except InputError as error:
            raise InputError(f"line {line}, {columns.label(place)}: {error}") from None
    return values


def _check_widths(rows: list[Row], columns: Columns, separator: str) -> None:
    """A row may leave out, or add, empty cells beyond the last column that has a name."""
    width = max(*columns.keys.values(), *columns.partials) + 1
    for line, cells in rows:
        if len(cells) < width:
            raise InputError(
                f"line {line}, {columns.label(len(cells))}: the row ends after {len(cells)} of the header's "
                f"{width} cells; the file is truncated, or this line is not a row of the table"
            )
        for place in range(width, len(cells)):
            if cells[place]:
                hint = (
                    "; a decimal comma needs semicolons between cells, or quotes" if separator == "," else ""
                )
                raise InputError(
                    f"line {line}, column {place + 1}: holds {cells[place]!r:.40}, but the header names only "
                    f"{width} columns{hint}"
                )


def _check_unnamed(rows: list[Row], columns: Columns) -> None:
    """A column without a name is empty, or else it is the first and numbers the rows, as pandas and R do."""
    for place in range(max(*columns.keys.values(), *columns.partials)):
        if columns.names[place] or (place == 0 and _are_row_numbers([cells[0] for _, cells in rows])):
            continue
        for line, cells in rows:
            if cells[place]:
                raise InputError(
                    f"line {line}, column {place + 1}: holds {cells[place]!r:.40}, but has no name in the "
                    "header; name the column or delete it" + (_IF_AN_INDEX if place == 0 else "")
                )


def _are_row_numbers(cells: list[str]) -> bool:
    counted = [str(number) for number in range(len(cells) + 1)]
    return cells in (counted[:-1], counted[1:])


def _sigma(cell: str, mark: str | None) -> float:
    if not cell:
        raise InputError("is empty, though the row has a residual; give every row its standard deviation")
    sigma = value_of(cell, mark)
    if sigma < 0:
        raise InputError(f"is {cell}; a standard deviation must be positive, or 0")
    return sigma


def _epoch(cell: str, mark: str | None) -> float:
    if is_missing(cell):
        raise InputError("has no value, though the row has a residual; give every row its epoch")
    epoch = value_of(cell, mark) if looks_like_a_number(cell) else math.nan
    if not (epoch >= 0 and epoch.is_integer()):
        raise InputError(
            f"{cell!r:.40} is not an epoch, which is a whole number counted from 0; if the column holds "
            "times, name it time"
        )
    return epoch


def _times_in_order(rows: list[Row], columns: Columns, mark: str | None) -> list[int]:
    """Each row's place among the distinct times, which float64 might not tell apart."""
    place = columns.keys["time"]
    instants = _column(rows, columns, place, lambda cell: instant_of(cell, mark))
    first_kind, _ = instants[0]
    for (line, _), (kind, _) in zip(rows, instants, strict=True):
        if kind != first_kind:
            raise InputError(
                f"line {line}, {columns.label(place)}: is {kind}, but the first time is {first_kind}"
            )
    ranks = {instant: rank for rank, instant in enumerate(sorted(set(instants)))}
    return [ranks[instant] for instant in instants]

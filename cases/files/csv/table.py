"""Split a CSV file into its header and rows, whichever separator a spreadsheet chose."""

import csv
import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass

from ...support.errors import InputError
from .columns import is_header, key_of
from .numbers import looks_like_a_number

Row = tuple[int, list[str]]
"""The line on which a row starts, counted from 1, and its cells."""

_SEPARATORS = ",;\t|"
_LINES_TO_SEARCH = 200
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[,;\t ]*', re.IGNORECASE)
_SPREADSHEET_ERROR = re.compile(r"#+|#[^\s\d.+-][^\sa-z]*")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060"))


@dataclass(frozen=True)
class Table:
    """A table's `header` and `separator`, and the `lines` of its file."""

    header: Row
    separator: str
    lines: list[str]

    def rows(self) -> Iterator[Row]:
        """Those below the header, but for blank ones, comments and repeats of the header."""
        start, names = self.header
        below = itertools.islice(_rows(self.lines, self.separator, start, strict=True), 1, None)
        for line, cells in below:
            if any(cells) and not _is_comment(cells[0]) and cells != names:
                yield line, cells

    def check_title(self) -> None:
        """Refuse lines above the header that hold data, which would be lost."""
        start, _ = self.header
        for line, cells in _rows(self.lines[: start - 1], self.separator, 1, strict=False):
            words = [cell for cell in cells if cell]
            is_setting = len(words) == 2 and key_of(words[0].rstrip(":= ")) == "sigma"
            if _is_data(cells) or (is_setting and looks_like_a_number(words[1])):
                raise InputError(
                    f"line {line}: holds data, but is above the header, which is at line {start}"
                )


def table_in(text: str) -> Table | None:
    """The table in `text`, or ``None`` if no row near its start names a residual."""
    lines = text.translate(_INVISIBLE).split("\n")
    stated = _SEPARATOR_LINE.fullmatch(lines[0])
    separators = stated[1].replace('"', ",") if stated else _SEPARATORS
    headers = {separator: _header(lines, separator) for separator in separators}
    tables = [Table(header, separator, lines) for separator, header in headers.items() if header]
    # A title may look like a header too, but the real one is below it.
    return max(tables, key=lambda table: (table.header[0], len(table.header[1])), default=None)


def _header(lines: list[str], separator: str) -> Row | None:
    """The last row that names a residual before the data start."""
    found = None
    try:
        for line, cells in _rows(lines[:_LINES_TO_SEARCH], separator, 1, strict=False):
            if found and _is_data(cells):
                break
            names = _uncommented(cells)
            may_be_a_note = names != cells and found
            if is_header(names) and not may_be_a_note and not _is_data(names):
                found = (line, names)
    except InputError:
        pass  # Reading the rows meets the same fault, and names it.
    return found


def _rows(lines: list[str], separator: str, start: int, *, strict: bool) -> Iterator[Row]:
    """The rows from line `start` on. If `strict`, a quote that is out of place is refused."""
    padded_quote = re.compile(f'" +(?={re.escape(separator)}|$)')
    source = (padded_quote.sub('"', line) + "\n" for line in lines[start - 1 :])
    reader = csv.reader(source, delimiter=separator, skipinitialspace=True, strict=strict)
    line = start
    try:
        for cells in reader:
            yield line, [" ".join(cell.split()) for cell in cells]
            line = start + reader.line_num
    except csv.Error as error:
        raise InputError(
            f"line {line}: a quote is not closed or is out of place, or the file is truncated ({error})"
        ) from None


def _uncommented(cells: list[str]) -> list[str]:
    """NumPy and gnuplot put ``#`` before the header."""
    if cells and cells[0].startswith("#") and cells[0].strip("# "):
        return [cells[0].lstrip("# "), *cells[1:]]
    return cells


def _is_comment(cell: str) -> bool:
    return cell.startswith("#") and not _SPREADSHEET_ERROR.fullmatch(cell)


def _is_data(cells: list[str]) -> bool:
    """Whether at least two cells are numbers, and few are words. A header may number its parameters."""
    words = [cell for cell in cells if cell]
    numbers = sum(map(looks_like_a_number, words))
    return numbers >= max(2, len(words) - 1) and not any(map(key_of, words))

"""Columns that are read as they stand, but probably mean something else.

Any column that is not the residual, σ or the time is a parameter's partials. So a time under an unknown name
would silently become a state. No list of names is complete, and so the numbers are looked at too.
"""

import re
from collections.abc import Sequence

import numpy as np

from ...support.arrays import Array
from .columns import Columns, stem_of
from .table import Row

_NO_PARAMETER_ALONE = re.compile(
    r"#|t|r|res|var|row|sat|satellite|station|site|obs|observed|computed|measurement|elevation|azimuth"
    r"|unnamed \d+( \d+)?"
)
_NO_PARAMETER_AT_THE_END = re.compile(
    r"(.* )?(\w*(time|timetag|stamp|date|zeit|datum)s?|tags?|epochs?|utc|tai|tdb|gpst|m?jd|tow|sow"
    r"|sod|doy|year|month|week|day|hours?|minutes?|sec|secs|seconds?|elapsed|id|index|idx|no|nr|num|number"
    r"|count|counter|seq|prn|flag|err|errors?|noise|rms|accuracy|precision)( \d+)?"
)
_NO_PARAMETER_ANYWHERE = re.compile(
    r"\b(\w*sigmas?|sig|σ|sd|std\w*|deviation|residuals?|resid|weights?|variance|unc|uncert\w*|post ?fit)\b"
)
_PARTIALS = re.compile(r"\bpartials?\b|∂|\bd\w* ?/ ?d")
_MAY_RISE = re.compile(
    r"\b(bias|offset|drift|rate|slope|trend|scale|gain|ag(e)?ing|linear|quadratic|cubic|coef\w*|pos(ition)?"
    r"|vel(ocity)?|speed|acc(el\w*)?|drag|tropo\w*|iono\w*|d?[va]?[xyz](dot)?)\b|^[a-su-z]{1,5} \d+$"
)
"""The names of parameters whose partials often grow with time, and numbered ones such as ``c1``."""
_FEWEST_UNEVEN_RISES = 3


def column_caveats(columns: Columns, A: Array) -> list[str]:
    """A caveat for each of the `columns` whose name or numbers suggest that it is something else.

    Args:
        columns: Those of the table.
        A: m×n. The partials of the rows that have a residual, in the file's order.
    """
    caveats = []
    for place, values in zip(columns.partials, A.T, strict=True):
        reason = _reason_for_doubt(columns.names[place], values, is_alone=len(columns.partials) == 1)
        if reason:
            caveats.append(
                f"{columns.label(place)} is read as the partials for a parameter of that name, but {reason}. "
                "If it is something else, delete it, or name it residual, sigma or time; if not, add the "
                "word partial to its name"
            )
    if columns.z_may_be_a_coordinate:
        caveats.append(
            f"{columns.label(columns.keys['z'])} is read as the residual, though it stands beside x and y. "
            "Name the column of residuals residual"
        )
    return caveats


def zero_sigma_caveats(columns: Columns, rows: Sequence[Row], sigma: Array) -> list[str]:
    """A caveat if a σ is 0 in a format that shows any small number as 0.

    Args:
        columns: Those of a table that has a column of σ.
        rows: The m rows that have a residual.
        sigma: m. Their standard deviations.
    """
    place = columns.keys["sigma"]
    has_fractions = bool((sigma % 1).any())
    doubtful = [
        (line, cells[place])
        for (line, cells), value in zip(rows, sigma, strict=True)
        if value == 0 and "e" not in cells[place].lower() and not (cells[place] == "0" and has_fractions)
    ]
    if not doubtful:
        return []
    line, cell = doubtful[0]
    others = f", and so are {len(doubtful) - 1} more" if len(doubtful) > 1 else ""
    return [
        f"line {line}, {columns.label(place)}: {cell:.40} is read as an exact constraint{others}. If a "
        "spreadsheet rounded it to zero, save the column in scientific format; if it is meant, write 0e0"
    ]


def _reason_for_doubt(name: str, values: Array, *, is_alone: bool) -> str | None:
    if _PARTIALS.search(" ".join(name.lower().split("_"))):
        return None
    words = _words(name)
    if (
        _NO_PARAMETER_ALONE.fullmatch(words)
        or _NO_PARAMETER_AT_THE_END.fullmatch(words)
        or _NO_PARAMETER_ANYWHERE.search(words)
    ):
        return "its name is seldom a parameter's"
    if is_alone or _MAY_RISE.search(words):
        return None
    return _likeness_to_a_time(values)


def _words(name: str) -> str:
    """``GpsTime (s)``, ``gps-time`` and ``gps.time`` are all ``gps time``. A number is a word of its own."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return " ".join(re.findall(r"[^\W\d_]+|\d+|#", stem_of(spaced)))


def _likeness_to_a_time(values: Array) -> str | None:
    """Rows of one epoch share a time. A few numbers may rise by chance, and direction cosines often do."""
    with np.errstate(over="ignore", invalid="ignore"):
        steps = np.diff(values)
        steps = steps[steps != 0]
        is_even = len(steps) > 1 and np.allclose(steps, steps[0], rtol=1e-3, atol=0)
    if is_even:
        return f"it only {'rises' if steps[0] > 0 else 'falls'}, in equal steps, like a time or a counter"
    may_be_cosines = np.abs(values).max() <= 1 and values[0] != 0
    if len(steps) >= _FEWEST_UNEVEN_RISES and (steps > 0).all() and not may_be_cosines:
        return "it only rises, like a time or a counter"
    return None

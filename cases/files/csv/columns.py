"""What the columns of a table are, by the names in its header."""

import re
from dataclasses import dataclass

from ...support.errors import InputError
from ...support.limits import MAX_STATES, check_size

_KEYS = {
    **dict.fromkeys(("z", "residual", "residuals", "resid", "o-c", "omc"), "z"),
    **dict.fromkeys(("prefit", "pre-fit", "prefit residual", "pre-fit residual", "pre fit residual"), "z"),
    **dict.fromkeys(
        ("sigma", "sigmas", "σ", "std", "std dev", "stdev", "stddev", "standard deviation"), "sigma"
    ),
    **dict.fromkeys(("epoch", "epochs"), "epoch"),
    **dict.fromkeys(("time", "times", "timestamp", "date", "datetime"), "time"),
}
_MEANINGS = {"z": "the residual", "sigma": "sigma", "epoch": "the epoch", "time": "the epoch"}
_UNIT = re.compile(
    r"(.+?)(?: ?[(\[](.*)[)\]]| ([kcmµun]?m|[mµun]?s|sec|seconds|m?rad|deg|arcsec|hz|utc|gps))"
)


@dataclass(frozen=True)
class Columns:
    """The places of a table's columns, counted from 0.

    Attributes:
        names: The text of every header cell.
        keys: The place of the residual, under ``z``, and of any of ``sigma``, ``epoch`` and ``time``.
        partials: The places of the other columns that have a name.
    """

    names: list[str]
    keys: dict[str, int]
    partials: list[int]

    def label(self, place: int) -> str:
        """What a message calls the column at `place`."""
        name = self.names[place] if place < len(self.names) else ""
        return f"column {place + 1} ({name:.40})" if name else f"column {place + 1}"

    @property
    def z_may_be_a_coordinate(self) -> bool:
        return stem_of(self.names[self.keys["z"]]) == "z" and _has_x_and_y(self.names)


def key_of(name: str) -> str | None:
    """The case key that a column of this `name` gives, if it is not one of partials."""
    return _KEYS.get(stem_of(name))


def is_header(cells: list[str]) -> bool:
    """Whether the `cells` of a row name a residual and something else."""
    return sum(map(bool, cells)) > 1 and "z" in map(key_of, cells)


def columns_of(names: list[str]) -> Columns:
    """The columns under a header, for whose `names` `is_header` holds."""
    columns = Columns(names, {}, [])
    has_other_residual = any(key_of(name) == "z" and stem_of(name) != "z" for name in names)
    z_is_a_coordinate = has_other_residual and _has_x_and_y(names)
    first_places: dict[str, int] = {}
    for place, name in enumerate(names):
        if not name:
            continue
        key = None if z_is_a_coordinate and stem_of(name) == "z" else key_of(name)
        meaning = _MEANINGS[key] if key else f"the partials for {name!r:.40}"
        first = first_places.setdefault(meaning, place)
        if first != place:
            both = f"{columns.label(first)} and {columns.label(place)}"
            raise InputError(f"{both} both give {meaning}; delete or rename one")
        if key:
            columns.keys[key] = place
        else:
            columns.partials.append(place)
    if not columns.partials:
        raise InputError("there is no column of partials; give one for each parameter, under its name")
    check_size("the number of columns of partials", len(columns.partials), MAX_STATES)
    _check_units(columns)
    return columns


def _check_units(columns: Columns) -> None:
    places = [columns.keys[key] for key in ("z", "sigma") if key in columns.keys]
    units = {_stem_and_unit(columns.names[place])[1] for place in places} - {""}
    if len(units) > 1:
        both = " and ".join(map(columns.label, places))
        raise InputError(f"{both} name different units; nothing is converted, so give both in the same one")


def _has_x_and_y(names: list[str]) -> bool:
    return {"x", "y"} <= set(map(stem_of, names))


def stem_of(name: str) -> str:
    """A column's `name` in lower case, without its unit."""
    return _stem_and_unit(name)[0]


def _stem_and_unit(name: str) -> tuple[str, str]:
    """``Sigma (m)``, ``sigma [m]`` and ``sigma_m`` are all sigma, in m."""
    words = " ".join(name.lower().replace("_", " ").replace("−", "-").split())
    match = _UNIT.fullmatch(words)
    return (match[1], match[2] or match[3] or "") if match else (words, "")
